"""What was written for the first release still runs, and gives its values to within a tenth of their sigma."""

import json
import shutil

import pytest
from pytest import approx

from tests.released.uses import HERE, STORE, USES


@pytest.mark.parametrize("use", USES)
def test_it_gives_the_same_values_and_has_lost_no_name(home, tmp_path, use):
    shutil.copytree(STORE / "home", home)
    values, names = USES[use](tmp_path)
    released_values, released_names = json.loads((HERE / "answers.json").read_text())[use]
    for what, pairs in released_values.items():
        assert any(value is not None for value, _ in pairs)
        for (value, _), (released, sigma) in zip(values[what], pairs, strict=True):
            assert value == approx(released, abs=0.1 * (sigma or 0.1)), what
    assert [(what, name) for what, had in released_names.items() for name in had if name not in names[what]] == []
