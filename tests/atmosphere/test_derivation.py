import numpy as np
import pandas as pd
import pytest
from pytest import approx

from compute.atmosphere.water_vapour import water_per_delay
from compute.products import points
from compute.products.request import Request
from compute.products.workspace import Workspace
from tests.made_up import tidy_table

TABLE = """station,time,lat,lon,altitude,ztd_mm,ztd_sigma_mm,zwd_mm,pressure_hpa,temperature_k
A,2024-01-28,45,10,0,2400,2,111,1000,288.15
B,2024-01-28,45,11,0,2400,2,111,,
C,2024-01-28,45,12,0,2400,2,,,
"""


def test_bevis_factor_matches_the_reference():
    assert water_per_delay(np.array(288.15)) == approx(0.15832, abs=5e-6)


def test_the_split_takes_pressure_then_the_file_then_unb3m_and_says_which(add):
    rows = add(TABLE).dataset.read()
    assert rows.zhd_mm.tolist() == approx([2277, 2289, 2.277 * 1018])
    assert (rows.zhd_mm + rows.zwd_mm).tolist() == approx([2400] * 3)
    assert rows.delay_source.tolist() == ["split by measured pressure", "split as in the file", "split by UNB3m"]
    assert rows.zwd_sigma_mm.tolist() == approx(np.hypot(2, [1.5, 5, 2.277 * 9]))
    assert rows.pwv_mm[0] == approx(123 * 0.15832, abs=1e-3)
    assert rows.zwd_imported_mm[0] == 111


def test_a_files_own_water_vapour_is_left_alone(add):
    dataset = add(tidy_table(5, 1).assign(pwv_mm=12.5)).dataset
    assert set(dataset.read().pwv_mm) == {12.5} and "pwv_mm" not in dataset.derived


@pytest.mark.parametrize(("variable", "factor"), [("zwd", 1), ("zhd", 1), ("pwv", 0.155)])
def test_unb3ms_error_is_not_averaged_away_on_the_map(net, variable, factor):
    answer = points.point(
        Workspace().view(Request(dataset="net", variable=variable)), points.Place(lat=48, lon=11, height=400)
    )
    assert answer["sigma"] / factor == approx(2.277 * 9.6, rel=0.15)
    assert answer["provenance"].startswith("split by UNB3m")


def test_each_variable_falls_with_height_in_its_own_way(net):
    def ratio(variable):
        view = Workspace().view(Request(dataset="net", variable=variable))
        low, high = (points.point(view, points.Place(lat=48, lon=11, height=h))["value"] for h in (300, 2300))
        return high / low

    assert ratio("zhd") == approx(0.78, abs=0.01)
    assert ratio("zwd") < 0.55


def test_derived_columns_survive_export_and_import_as_derived(add, tropomap, tmp_path):
    first = add(TABLE.replace(",111,", ",,")).dataset.read()
    tropomap("export", "net", "--out", tmp_path / "out.csv")
    again = add((tmp_path / "out.csv").read_bytes(), name="copy").dataset.read()
    pd.testing.assert_frame_equal(
        again[["zwd_mm", "pwv_mm", "delay_source"]], first[["zwd_mm", "pwv_mm", "delay_source"]]
    )
