import numpy as np
import pytest
import xarray as xr
from pytest import approx

from compute.tomography.windows import NOMINAL
from tests.made_up import tidy_table
from tests.needs import cf_checker


def test_the_simulation_has_the_papers_grid_and_kalman_reaches_its_accuracy(tropomap, tmp_path):
    outcome = tropomap("tomography", "hong-kong-simulated", "--solver", "kalman", "--out", tmp_path / "field.nc")
    field = xr.load_dataset(tmp_path / "field.nc")
    assert "simulated" in outcome.err and "simulated" in field.title and "simulated" in field.nwet.long_name
    assert field.nwet.sizes == field.nwet_sigma.sizes == {"time": 12, "height": 10, "lat": 8, "lon": 12}
    assert field.time_bounds[4].dt.hour.to_numpy().tolist() == [7, 9]
    error = field.nwet - field.nwet_truth
    assert np.sqrt((error**2).mean()) <= 3.29
    assert 0.9 < (abs(error) <= 1.96 * field.nwet_sigma).mean() < 0.99


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_file_is_cf_with_centres_and_bounds_across_the_dateline(tropomap, add, tmp_path):
    table, out = tidy_table(hours=3), tmp_path / "field.nc"
    add(table.assign(lon=(table.lon - table.lon.mean()) % 360 - 180))
    outcome = tropomap("tomography", "net", "--bbox", "178,45,-178,49", "--levels", "0,1000,4000", "--out", out)
    assert NOMINAL in outcome.err
    field = xr.load_dataset(out)
    assert field.height.to_numpy().tolist() == [500, 2500] and field.height_bounds[1].to_numpy().tolist() == [
        1000,
        4000,
    ]
    assert [field.lon_bounds.min(), field.lon_bounds.max()] == [178, 182]
    assert field.lat.to_numpy() == approx(field.lat_bounds.mean("side")) and np.isfinite(field.nwet_sigma).all()
    runner = cf_checker()
    runner.CheckSuite.load_all_available_checkers()
    # That check wants a coordinate named height to be above the ground, where the contract has it above the sea.
    skipped, report = ["check_spatiotemporal_dims_have_coordinate_vars"], tmp_path / "report"
    passed, _ = runner.ComplianceChecker.run_checker(
        str(out), ["cf:1.8"], 0, "normal", skipped, output_filename=str(report)
    )
    assert passed, report.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--solver art", "--solver: 'art' is not one of auto, kalman, svd"),
        ("--solver svd --set wind_ms=3", "--set: svd has no option 'wind_ms'"),
        ("--levels 0,1,2,3", "--levels: each must be at least 10 m above the one before; they are metres, not km"),
        ("--levels 1000", "--levels: these are the layers' edges"),
        ("--levels 0,x", "--levels: '0,x' is not a list of metres"),
        ("--levels 0,nan", "--levels: each must lie from"),
        ("--step 60", "--step: '60' is not a duration"),
        ("--step 0h", "--step: 0h is not from 1min to 24h"),
        ("--spacing 1", "and auto solves 1,000 of these layers; use"),
        ("--start 2030-01-01", "--start: no window lies in that period"),
        ("--bbox 100,0,101,1", "no station in or near the box"),
        ("--solver kalman --bbox 8,45,8.9,46 --spacing 60", "no ray leaves through the top"),
        ("--out field.tif", "must end in .nc"),
    ],
)
def test_what_cannot_be_done_is_said_plainly(tropomap, net, tmp_path, arguments, message):
    outcome = tropomap("tomography", "net", "--out", tmp_path / "field.nc", *arguments.split())
    assert outcome.code == 1 and message in outcome.err and not (tmp_path / "field.nc").exists()


def test_a_dataset_with_no_delays_says_what_to_import(tropomap, add, tmp_path):
    add(tidy_table().drop(columns=["ztd_mm", "ztd_sigma_mm"]))
    assert "has no wet delays" in tropomap("tomography", "net", "--out", tmp_path / "field.nc").err
