import numpy as np
import pytest

from compute import arrays, prefetch


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([3, 1, 4, 1, 5, -9, 2], (-9, 5)),
        ([np.nan, np.nan, np.nan, 2, np.nan, 7, -np.inf], (-np.inf, 7)),
        ([np.nan], (np.inf, -np.inf)),
        ([], (np.inf, -np.inf)),
    ],
)
def test_extremes_pass_over_blanks_in_any_block(monkeypatch, values, expected):
    monkeypatch.setattr(arrays, "_BLOCK", 3)
    assert arrays.extremes(np.array(values, float)) == expected


def test_a_look_up_in_pieces_is_plain_indexing(monkeypatch):
    monkeypatch.setattr(prefetch, "_LOOK_UPS", 7)
    values, codes = np.arange(10).astype("M8[us]"), np.random.default_rng(0).integers(10, size=100, dtype="int8")
    np.testing.assert_array_equal(prefetch.looked_up(values, codes), values[codes], strict=True)
