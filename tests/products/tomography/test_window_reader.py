from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from compute.atmosphere import mapping_functions
from compute.exports import tomography
from compute.spatial.box import Box
from compute.store.dataset import Dataset
from compute.tomography.windows import NOMINAL
from tests.made_up import tidy_table
from tests.tomography.runs import tomography_run

SMALL = {"cell": 80, "levels": "0,1000,3000,10000"}


def sounding(table, time, factor=1.0):
    heights = np.arange(100.0, 12_000, 300)
    place = {"station": "SONDE", "time": time.isoformat(), "lat": table.lat.mean(), "lon": table.lon.mean()}
    return pd.DataFrame({**place, "height": heights, "nwet": factor * 50 * np.exp(-heights / 2000)})


def slants_of(table, **delay):
    skies = pd.DataFrame(
        {"azimuth_deg": [0, 120, 240, 60], "elevation_deg": [30, 45, 60, 90], "satellite": list("ABCD")}
    )
    rows = table[["station", "time", "lat", "lon", "height"]].merge(skies, how="cross")
    return rows.assign(**{name: make(rows) for name, make in delay.items()})


def wet(rows):
    return 100 * mapping_functions.wet(rows.elevation_deg, rows.lat)


def test_a_window_is_centred_on_a_multiple_of_the_step_and_holds_its_start_but_not_its_end(net):
    two_hourly = tomography_run("net", step="2h")
    assert [time.hour for time in two_hourly.times[:12]] == list(range(0, 24, 2))
    rows = two_hourly.dataset.read(two_hourly.dataset.variable("zwd"))
    expected = rows[rows.time.between("2024-02-04T03:00Z", "2024-02-04T04:00Z")].groupby("station").zwd_mm.mean()
    assert two_hourly.reader.window(two_hourly.times[2]).zenith.value == approx(expected.to_numpy())


@pytest.mark.parametrize("solver", ["auto", "kalman", "svd"])
def test_no_solver_looks_past_the_end_of_its_window(add, solver):
    table = tidy_table(hours=7).assign(gradient_north_mm=0.3, gradient_east_mm=lambda rows: np.sin(rows.index))
    end = pd.Timestamp("2024-02-04T03:30Z")
    add(table, sounding(table, end - timedelta(hours=2)), sounding(table, end, 1.5), name="all")
    add(table[pd.to_datetime(table.time) < end], sounding(table, end - timedelta(hours=2)), name="past")
    whole, past = (tomography_run(name, solver=solver, **SMALL) for name in ("all", "past"))
    later, earlier = (tomography.as_dataset(each, each.solve_all())[0].to_xarray() for each in (whole, past))
    assert len(earlier.time) == 4 < len(later.time)
    for name in ("nwet", "nwet_sigma"):
        assert later[name][:4].to_numpy() == approx(earlier[name].to_numpy(), abs=1e-4)


def test_a_sounding_shapes_auto_from_its_launch_on(net, add):
    before = tomography_run("net", **SMALL)
    add(sounding(net, before.times[4] + timedelta(minutes=10), 1.4))
    after = tomography_run("net", **SMALL)
    same, moved = (after.solution(time).nwet - before.solution(time).nwet for time in before.times[3:5])
    assert not same.any() and abs(moved).max() > 1
    assert "1 earlier sounding" in after.solution(after.times[4]).notes[-1]


def test_rebuilt_slants_are_the_mapped_zenith_delay_and_gradients_under_a_nominal_sky(add):
    add(tidy_table().assign(gradient_north_mm=1.0, gradient_east_mm=-2.0))
    window = tomography_run("net").reader.window(tomography_run("net").times[5])
    slants = window.slants[window.slants.station == window.zenith.station[0]]
    angle, azimuth = np.radians([slants.elevation, slants.azimuth])
    tilt = (np.cos(azimuth) - 2 * np.sin(azimuth)) / (np.sin(angle) * np.tan(angle) + 0.0032)
    assert slants.delay == approx(window.zenith.value[0] * slants.mapping + tilt)
    assert NOMINAL in window.notes and slants.elevation.min() >= 10


def test_gradients_that_only_interpolate_daily_ones_are_doubted(add):
    table, noise = tidy_table(), np.random.default_rng(0).normal(0, 0.3, len(tidy_table()))
    hours = pd.to_datetime(table.time).dt.hour
    sigmas = []
    for name, east in (("daily", 0.05 * hours), ("hourly", noise)):
        add(table.assign(gradient_north_mm=0.0, gradient_east_mm=east), name=name)
        sigmas.append(tomography_run(name).reader.window(tomography_run(name).times[9]).slants.gradient_sigma.max())
    assert sigmas == [3, 0]


def test_measured_slants_are_used_where_given_and_the_rest_are_rebuilt(net, add):
    zwd = tomography_run("net").reader.window(tomography_run("net").times[0]).zenith.value[0]
    add(slants_of(net[net.station == "S000"], swd_mm=lambda rows: wet(rows) * zwd / 100))
    window = tomography_run("net").reader.window(tomography_run("net").times[0])
    assert set(window.slants.station[~window.slants.rebuilt]) == {"S000"}
    assert sum(window.slants.station == "S000") == 4 and "Where none were measured" in window.notes[0]


def test_a_total_slant_loses_its_hydrostatic_part(add):
    table = tidy_table().assign(zhd_mm=lambda rows: rows.ztd_mm - 100, zwd_mm=100.0)
    dry = table.zhd_mm.repeat(4).to_numpy()

    def total(rows):
        return wet(rows) + dry * mapping_functions.hydrostatic(rows.elevation_deg, rows.lat, rows.height - 42, 35)

    add(table, slants_of(table, std_mm=total))
    slants = tomography_run("net").reader.window(tomography_run("net").times[0]).slants
    assert not slants.rebuilt.any() and slants.delay == approx(100 * slants.mapping, abs=0.05)


@pytest.mark.parametrize("with_weather", [False, True])
def test_box_and_windows_are_those_of_the_delays_and_found_without_reading_them_all(add, monkeypatch, with_weather):
    table = tidy_table(hours=6)
    weather = tidy_table(hours=9).drop(columns=["ztd_mm", "ztd_sigma_mm"])
    add(table, *[weather.assign(station="W" + weather.station, lon=weather.lon + 10)] * with_weather)
    read = Dataset.read
    monkeypatch.setattr(Dataset, "read", lambda self, variable, span: read(self, variable, span or pytest.fail("all")))
    found = tomography_run("net")
    assert found.voxels.box == Box.framing(table.lat.to_numpy()[:30], table.lon.to_numpy()[:30])
    assert [time.hour for time in found.times] == list(range(6))


def test_slants_alone_are_enough(add):
    add(slants_of(tidy_table(), swd_mm=wet))
    alone = tomography_run("net", **SMALL)
    assert alone.solution(alone.times[0]).slants == 120


def test_a_station_far_off_is_left_out_and_named(add):
    table = tidy_table()
    add(table.assign(ztd_mm=table.ztd_mm + 300 * (table.station == "S007")))
    window = tomography_run("net").reader.window(tomography_run("net").times[0])
    assert "S007" not in window.slants.station and "S007" in window.notes[-1]
