import numpy as np
import pytest

from compute import arrays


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
