import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from pytest import approx

import compute
from compute.atmosphere import mapping_functions
from compute.spatial.geodesy import travelled
from tests.made_up import network, tidy_table
from webapp.app import create_app

HERE = {"dataset": "net", "lat": 45, "lon": 12, "height": 45, "set": "height_reduction:false"}
NEAR = {"dataset": "net", "lat": 48, "lon": 11, "height": 400}


@pytest.fixture
def ask():
    client = create_app().server.test_client()
    return lambda route, **query: client.get(f"/api/v1/{route}", query_string=query).json


def level_network(**columns):
    """One epoch of stations at one height around 45°N 12°E."""
    stations = network(60)
    lat, lon = stations.lat - 3, stations.lon
    table = {"station": stations.station, "time": "2024-01-28", "lat": lat, "lon": lon, "height": 45, "ztd_mm": 2400}
    return pd.DataFrame(table).assign(**columns)


def test_travelling_agrees_with_proj():
    lat, lon, azimuth, km = np.random.default_rng(0).uniform([-89, -180, 0, 0], [89, 180, 360, 3000], (50, 4)).T
    their_lon, their_lat, _ = Geod(a=6371008.8, f=0).fwd(lon, lat, azimuth, km * 1000)
    assert np.array(travelled(lat, lon, azimuth, km)) == approx(np.array([their_lat, their_lon]), abs=1e-8)


def test_straight_up_a_slant_is_the_point(net, ask):
    slant, point = ask("slant", **NEAR, azimuth=10, elevation=90), ask("point", **NEAR)
    assert (slant["value"], slant["sigma"]) == approx((point["value"], point["sigma"]), rel=1e-3)
    assert slant["zhd"] + slant["zwd"] == approx(point["value"])


def test_hydrostatic_and_wet_delay_are_mapped_separately(add, ask):
    add(level_network(zhd_mm=2300, zwd_mm=100))
    total = ask("slant", **HERE, azimuth=0, elevation=5, method="plane")
    dry = mapping_functions.hydrostatic(*np.array([5, 45, total["altitude"], 28]))
    assert total["value"] == approx(2300 * dry + 100 * 10.75088, abs=0.5) and 10.1 < dry < 10.2
    wet = ask("slant", **HERE, azimuth=0, elevation=30, method="plane", variable="zwd")
    assert wet["value"] == approx(100 * 1.99654, abs=0.1)
    assert wet["sigma"] is None and "plane has no covariance" in wet["notes"][-1]


def test_observed_gradients_enter_by_chen_and_herrings_function(add, ask):
    add(level_network(gradient_north_mm=1.0, gradient_east_mm=-2.0))
    factor = 1 / (np.sin(np.radians(10)) * np.tan(np.radians(10)) + 0.0032)
    for azimuth, gradient in ((0, 1), (90, -2), (180, -1)):
        answer = ask("slant", **HERE, azimuth=azimuth, elevation=10, method="idw")
        assert answer["asymmetry"] == approx(gradient * factor, abs=0.01)


def test_without_gradients_the_maps_slope_stands_in_for_them(add, ask):
    """A slope of 0.1 mm/km in air with a scale height of 2.2 km is a gradient of 0.22 mm."""
    add(level_network(ztd_mm=lambda table: 2400 + 0.1 * 111.195 * (table.lat - 45)))
    north, east = (ask("slant", **HERE, azimuth=a, elevation=15, method="plane")["asymmetry"] for a in (0, 90))
    assert north == approx(0.22 / (np.sin(np.radians(15)) * np.tan(np.radians(15))), rel=0.05)
    assert abs(east) < 0.06 * north  # The map is only nearly a plane.


def test_a_baseline_is_the_difference_of_its_ends_and_better_known_than_they_suggest(net, ask):
    rover = {"lat": 48.03, "lon": 11, "height": 430}
    base, end = ask("point", **NEAR), ask("point", **NEAR | rover)
    answer = ask("baseline", **NEAR, **{f"{name}2": value for name, value in rover.items()})
    assert answer["value"] == approx(end["value"] - base["value"], abs=1e-3)
    assert answer["length_km"] == approx(3.336, abs=0.001)
    assert answer["sigma_field"] < answer["sigma"] < 0.8 * np.hypot(base["sigma"], end["sigma"])


@pytest.mark.parametrize("satellite", [{}, {"azimuth": 40, "elevation": 20}])
def test_a_baseline_of_no_length_has_no_error(net, ask, satellite):
    answer = ask("baseline", **NEAR, lat2=48, lon2=11, height2=400, **satellite)
    assert (answer["value"], answer["sigma"]) == approx((0, 0), abs=0.05)


def test_a_slant_baseline_is_the_difference_of_two_slants(net, ask):
    base = ask("slant", **NEAR, azimuth=40, elevation=20)
    rover = ask("slant", **NEAR | {"lat": 48.3}, azimuth=40, elevation=20.2)
    answer = ask("baseline", **NEAR, lat2=48.3, lon2=11, height2=400, azimuth=40, elevation=20, elevation2=20.2)
    assert answer["value"] == approx(rover["value"] - base["value"], abs=0.01)


def test_uncorrected_sigma_follows_the_papers_variogram(net, ask):
    curves = ask("baseline-sigma", **NEAR, method="kriging", set="preset:rainy,height_reduction:false")
    length = np.array(curves["length_km"])
    assert curves["sigma_uncorrected"] == approx(np.sqrt(2 * (295.3 + 325 * (1 - np.exp(-length / 148.75)))), rel=1e-4)
    assert (np.array(curves["sigma"]) < curves["sigma_uncorrected"]).all()


def test_baseline_sigmas_cover_a_simulated_field(add):
    """Drawn from the very covariance that kriging is given, so 68% of the errors should lie within one sigma."""
    rng, stations = np.random.default_rng(3), network(40)
    lat, lon = rng.uniform(46.5, 49.5, 150), rng.uniform(10, 14, 150)
    ends = pd.DataFrame({"lat": lat, "lon": lon, "lat2": lat + 0.1, "lon2": lon})
    xy = np.column_stack([np.r_[stations.lat, lat, lat + 0.1] * 111.2, np.r_[stations.lon, lon, lon] * 74.4])
    covariance = 400 * np.exp(-np.linalg.norm(xy[:, None] - xy, axis=-1) / 100) + 4 * np.eye(len(xy))
    truth = 2400 + np.linalg.cholesky(covariance) @ rng.normal(size=len(xy))
    add(tidy_table(40, 1).assign(ztd_mm=truth[:40], ztd_sigma_mm=2))
    options = {"length_km": 100, "sill": 400, "nugget": 4, "height_reduction": False}
    answer = compute.baseline("net", ends, method="kriging", options=options)
    surprise = (answer.difference_mm - (truth[190:] - truth[40:190])) / answer.difference_sigma_mm
    assert surprise.std() == approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("route", "query", "parameter"),
    [
        ("slant", {"azimuth": 0, "elevation": 1}, "elevation"),
        ("slant", {"elevation": 30}, "azimuth"),
        ("slant", {"azimuth": 0, "elevation": 30, "variable": "temperature"}, "variable"),
        ("baseline", {"lat2": 48}, "lon2"),
        ("baseline", {"lat2": 48, "lon2": 12, "elevation": 30}, "azimuth"),
        ("baseline", {"lat2": 48, "lon2": 12, "elevation2": 30}, "elevation2"),
        ("baseline-sigma", {"method": "idw"}, "method"),
    ],
)
def test_a_bad_ray_or_baseline_is_refused_by_name(net, ask, route, query, parameter):
    assert ask(route, **NEAR, **query)["error"].startswith(f"{parameter}: ")
