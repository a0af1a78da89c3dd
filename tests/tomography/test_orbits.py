from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pymap3d
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from compute.formats.sniff import read_file
from compute.tomography import orbits

XYZ = ["x_km", "y_km", "z_km"]


@pytest.fixture(scope="module")
def precise(shared):
    return read_file(shared / "data/hungary-2024/orbits/CDU23001_00.EPH.gz").auxiliary["orbits"]


def test_directions_agree_with_pymap3d(precise):
    satellites = precise[precise.time == precise.time.iloc[0]][XYZ].to_numpy()
    lat, lon, height = np.array([[47.5, 19.1, 180], [-33.9, 151.2, 40], [0, -179.9, 0], [78.9, 11.9, 3000]]).T
    azimuth, elevation = orbits.directions(lat, lon, height, satellites)
    for i, place in enumerate(zip(lat, lon, height, strict=True)):
        expected = pymap3d.ecef2aer(*(1000 * satellites.T), *place)
        assert azimuth[i] == approx(expected[0], abs=1e-7) and elevation[i] == approx(expected[1], abs=1e-7)


def test_positions_withheld_from_an_orbit_are_interpolated_to_a_few_metres(precise):
    times = precise.time.unique()
    coarse, withheld = precise[precise.time.isin(times[::3])], precise[precise.time == times[100]]
    found = orbits.interpolated(coarse, times[100].to_pydatetime())
    assert len(found) == 76 and np.median(np.linalg.norm(found - withheld[XYZ].to_numpy(), axis=1)) < 0.005


def test_an_orbit_is_not_used_far_past_its_end_or_across_a_satellites_gap(precise):
    end = precise.time.max()
    assert len(orbits.interpolated(precise, end + timedelta(minutes=20))) == 76
    assert len(orbits.interpolated(precise, end + timedelta(hours=1))) == 0
    gap = (precise.satellite == "G01") & (abs(precise.time - (end - timedelta(hours=9))) < timedelta(hours=1))
    assert len(orbits.interpolated(precise[~gap], end - timedelta(hours=9))) == 75


def test_an_almanac_flies_as_newtons_law_has_it_in_whichever_era(shared):
    almanacs = read_file(shared / "data/formats/yuma/test_input_yuma377.txt").auxiliary["almanacs"]
    start = almanacs.time.iloc[0].to_pydatetime()

    def inertial(seconds, era=timedelta(0)):
        x, y, z = orbits.from_almanacs(almanacs, start + era + timedelta(seconds=seconds))[0]
        turned = (x + 1j * y) * np.exp(1j * orbits.EARTH_RAD_S * seconds)
        return np.array([turned.real, turned.imag, z])

    def falling(_, state):
        return [*state[3:], *(-398_600.4418 * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    flown = solve_ivp(falling, (0, 10_000), [*inertial(0), *(inertial(1) - inertial(-1)) / 2], rtol=1e-10).y[:3, -1]
    assert np.linalg.norm(flown - inertial(10_000)) < 8  # The almanac's node also drifts, by some 2 km here.
    assert inertial(500, -orbits.ERA) == approx(inertial(500))
    assert len(orbits.from_almanacs(almanacs, start)) == 28  # Two are unhealthy.
    assert len(orbits.from_almanacs(almanacs, start + timedelta(days=400))) == 0


def test_an_almanacs_node_is_its_longitude_at_the_start_of_the_week():
    time = datetime(2024, 2, 4, 6, tzinfo=UTC)
    circle = {"eccentricity": 0, "inclination_rad": 1, "node_rate_rad_s": 0, "sqrt_a": 5000, "node_rad": 2}
    at_node = {"perigee_rad": 0.5, "mean_anomaly_rad": -0.5, "toa_s": 21_600, "healthy": True}
    ((x, y, z),) = orbits.from_almanacs(pd.DataFrame([{"satellite": "G01", "time": time, **circle, **at_node}]), time)
    assert [np.hypot(x, y), np.arctan2(y, x), z] == approx([25_000, 2 - 21_600 * 7.2921151467e-5, 0], abs=1e-6)


def test_the_nominal_constellation_is_in_view_everywhere_as_gps_is():
    lat, lon = (axis.ravel() for axis in np.meshgrid(np.linspace(-90, 90, 13), np.linspace(-180, 150, 12)))
    for hours in range(0, 24, 5):
        sky = orbits.nominal(datetime(1995, 3, 18, hours, tzinfo=UTC))
        in_view = np.sum(orbits.directions(lat, lon, 0 * lat, sky)[1] > 10, axis=1)
        assert in_view.min() >= 5 and in_view.max() <= 14
