"""Archives, folders, and the limits on them."""

import bz2
import gzip
import lzma

import ncompress
import pandas as pd
import pytest

from compute.errors import BadFileError
from compute.formats import limits
from compute.importing.pipeline import import_files
from compute.store.catalogue import Catalogue
from tests.formats import written
from tests.formats.written import zipped

TIDY = written.TIDY.encode()


@pytest.mark.parametrize(
    "pack",
    [ncompress.compress, bz2.compress, lzma.compress, lambda data: gzip.compress(zipped({"a": gzip.compress(data)}))],
)
def test_packing_is_recognised_by_content(reading, pack):
    pd.testing.assert_frame_equal(reading(pack(TIDY)).rows, reading(TIDY).rows)


def test_a_zip_of_gzipped_days_is_read_in_order_and_what_else_it_holds_is_passed_over(add):
    days = {f"EQUA.2024.{day:03d}.trop.gz": gzip.compress(written.nevada(day).encode()) for day in range(65, 60, -1)}
    report = add(zipped(days | {"README.txt": "Five days.", "__MACOSX/._x": b"\0\5"}))
    assert [(file.name[10:], file.rows) for file in report.files][4:] == [
        ("EQUA.2024.065.trop.gz", 2),
        ("README.txt", 0),
    ]
    assert report.dataset.manifest.rows == 10
    assert sum("swapped" in warning for warning in report.warnings) == 1 and "passed over" in report.warnings[-1]


def test_a_folder_is_walked_but_a_bad_file_in_it_stops_the_import(tmp_path):
    for name, content in {"in/2024/a.txt": TIDY, "in/.hidden": b"x", "in/paper.pdf": b"%PDF-1.4"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    report = import_files(Catalogue(), "net", [tmp_path / "in"])
    assert [(file.name, file.format) for file in report.files] == [("2024/a.txt", "tidy table"), ("paper.pdf", "")]
    (tmp_path / "in/b.csv").write_bytes(TIDY.replace(b"2024-02-14", b"2024-02-30"))
    with pytest.raises(BadFileError, match=r"b\.csv, line 2"):
        import_files(Catalogue(), "net", [tmp_path / "in"])


def test_a_zip_writes_nothing_wherever_its_names_point(add, tmp_path, home):
    escaping = {"../../escaped.csv": TIDY, str(tmp_path / "absolute.csv"): TIDY}
    assert len(add(zipped(escaping)).files) == 2
    assert {path.name for path in tmp_path.rglob("*.csv")} == {"file1.csv"}
    assert not (tmp_path.parent / "escaped.csv").exists()


@pytest.mark.parametrize(
    ("lowered", "content", "said"),
    [
        ({"FILE_BYTES": 100}, TIDY, "over the limit"),
        ({"ROWS": 2}, TIDY, "limit of 2 lines"),
        ({"COLUMNS": 6}, TIDY, "limit of 6 columns"),
        ({"CELLS": 10}, TIDY, "limit of 10 cells"),
        ({"FILES": 2}, zipped(dict.fromkeys("abc", TIDY)), "limit of 2 files"),
        ({"ROWS": 5}, zipped(dict.fromkeys("abc", TIDY)), "one import takes up to 5 rows"),
        ({"ROWS": 1}, pd.DataFrame({"a": [1, 2]}).to_parquet(), "limit of 1 rows"),
        ({"ALWAYS_UNPACKED_BYTES": 1000}, gzip.compress(b"a\n" * 10**6), "unpacks to more than the limit"),
        ({"ALWAYS_UNPACKED_BYTES": 1000}, ncompress.compress(b"a\n" * 10**6), "unpacks to more than the limit"),
        ({"ALWAYS_UNPACKED_BYTES": 1000}, zipped({"a": b"a\n" * 10**6}), "unpacks to more than the limit"),
        ({"NESTING": 1}, gzip.compress(gzip.compress(TIDY)), "packed more than the limit"),
        ({}, b"a" * 2_000_000, "a line is over the limit"),
        ({}, zipped({"a": TIDY})[:-30], "damaged or cut off"),
        ({}, zipped({}), "holds no files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_over_a_limit_or_damaged_is_refused_by_name(add, monkeypatch, lowered, content, said):
    for name, value in lowered.items():
        monkeypatch.setattr(limits, name, value)
    with pytest.raises(BadFileError, match=f"^file1.csv.*{said}"):
        add(content)
