import re

import pandas as pd
import pytest
from pytest import approx

import compute
from tests.made_up import smooth_delay
from tests.needs import ROOT


def test_the_manual_names_exactly_what_is_public_and_its_examples_run():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)[(`]", manual, re.M)) == set(compute.__all__)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.S)), names)
    assert names["maps"].ztd.dims == ("time", "lat", "lon") and names["rays"].slant_mm.is_monotonic_decreasing


def test_datasets_and_observations_are_what_was_imported(net):
    listed = compute.datasets().loc["net"]
    assert (listed.stations, listed.start) == (30, pd.Timestamp("2024-02-04", tz="UTC"))
    assert compute.observations("net").ztd_mm.to_numpy() == approx(net.ztd_mm.to_numpy())


def test_predictions_keep_the_callers_rows_index_and_columns(net):
    times = pd.to_datetime(["2024-02-04T00:00", "2031-01-01T00:00", "2024-02-04T00:00"])
    asked = pd.DataFrame(
        {"time": times, "lat": [48, 48, 47], "lon": 11, "height": [347, 0, None], "id": "x"}, [7, 7, 2]
    )
    with pytest.warns(UserWarning, match="1 row left blank, from position 1"):
        result = compute.predict("net", asked, level="sea")
    pd.testing.assert_frame_equal(result[asked.columns], asked)
    expected = [smooth_delay(48, 11, 300), float("nan"), smooth_delay(47, 11)]
    assert list(result.ztd_mm) == approx(expected, abs=4, nan_ok=True)
    assert result.attrs.items() >= {"revision": 1, "provenance": "measured", "method": "auto"}.items()


def test_mistakes_are_named(net):
    with pytest.raises(compute.TropomapError, match="variable: net has no 'snow'"):
        compute.grid("net", variable="snow")
    with pytest.raises(compute.TropomapError, match="lon is required"):
        compute.predict("net", {"lat": [1, 2], "long": [3, 4]})
    with pytest.raises(TypeError, match="'metod'"):
        compute.grid("net", metod="idw")
