"""A large file is read in pieces, here made small. The result must not depend on where they end."""

import pandas as pd
import pytest

from compute.formats import text
from compute.formats.sources import Source
from compute.formats.tables.delimited import Delimited
from tests.made_up import tidy_table


@pytest.fixture
def lines():
    return tidy_table(20, 10).to_csv(index=False).splitlines()


@pytest.fixture
def in_pieces(reading, monkeypatch):
    def read(content):
        with monkeypatch.context() as patch:
            patch.setattr(text, "HEAD", 700)
            patch.setattr(Source.blocks, "__defaults__", (1001,))
            return reading(content)

    return read


@pytest.mark.parametrize(
    "saved",
    [
        lambda lines: "\r\n".join(lines),
        lambda lines: "\n".join(lines).replace(",", ";").replace(".", ","),
        lambda lines: "\n".join(lines).replace(",", "  "),
        lambda lines: "\n".join([*lines[:90], "", "# a remark", lines[0], *lines[90:], "Total,,,,,5,,"]),
        lambda lines: "\n".join(lines).replace("S007", '"S0\n07"').encode("utf-16"),
        lambda lines: "\n".join([*lines[:-1], lines[-1].replace("S019", "Köln")]).encode("cp1252"),
        lambda lines: "\n".join([*lines[:150], lines[150].replace(",1.0,", ",#DIV/0!,"), *lines[151:]]),
    ],
)
def test_rows_and_their_line_numbers_are_the_same(reading, in_pieces, lines, saved):
    whole = reading(saved(lines))
    pd.testing.assert_frame_equal(in_pieces(saved(lines)).lines, whole.lines)
    assert len(whole.rows) == 200


def test_a_bad_cell_far_down_is_named(in_pieces, lines):
    lines[150] = lines[150].replace(",1.0,", ",1.O,")
    assert "line 151: 1 cell of ztd_sigma_mm left blank, for text such as '1.O'" in in_pieces("\n".join(lines)).said


def test_regular_text_never_goes_through_pythons_parser(in_pieces, lines, monkeypatch):
    monkeypatch.delattr(Delimited, "_irregular")
    assert len(in_pieces("\n".join(lines)).rows) == 200
