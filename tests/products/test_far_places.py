"""Every way of asking about a far place says how far the nearest station is."""

import re

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from pytest import approx

import compute
from compute.products.differences import cautious_correlation
from webapp.app import create_app

SINGAPORE, INSIDE = {"lat": 1.35, "lon": 103.8, "height": 30}, {"lat": 48, "lon": 12, "height": 300}


@pytest.fixture
def ask(net):
    client = create_app().server.test_client()
    return lambda route, **query: client.get(f"/api/v1/{route}", query_string={"dataset": "net"} | query).json


@pytest.fixture
def km(net):
    """To Singapore, on the ellipsoid."""
    metres = Geod(ellps="WGS84").inv(net.lon, net.lat, np.full(len(net), 103.8), np.full(len(net), 1.35))[2]
    return approx(metres.min() / 1000, rel=0.005)


def stated_km(*notes):
    (found,) = re.findall(r"nearest station is (?:over )?(\d+) km", " ".join(notes))
    return int(found)


@pytest.mark.parametrize(
    ("route", "more"),
    [
        ("point", {}),
        ("point", {"method": "idw"}),
        ("point", {"since": "3h"}),
        ("slant", {"azimuth": 0, "elevation": 30}),
        ("baseline", {"lat2": 48.1, "lon2": 12}),
        ("baseline-sigma", {}),
    ],
)
def test_the_api_gives_the_distance_for_a_far_place_only(ask, km, route, more):
    assert stated_km(*ask(route, **SINGAPORE, **{"method": "gpr"} | more)["notes"]) == km
    assert "nearest station" not in " ".join(ask(route, **INSIDE, **{"method": "gpr"} | more)["notes"])


def test_a_far_rover_is_noted_too(ask, km):
    assert stated_km(*ask("baseline", **INSIDE, lat2=1.35, lon2=103.8, height2=30)["notes"]) == km


def test_the_textbook_form_keeps_its_sigma_and_says_so(ask):
    answer = ask("point", **SINGAPORE, method="gpr", set="height_reduction:false,sill:400,nugget:0,length_km:100")
    assert answer["sigma"] == approx(20)
    assert "may be far too small" in answer["notes"][0]


def test_a_far_change_has_the_weathers_sigma_and_not_the_maps_bias(ask):
    whole, hour, day = (ask("point", **SINGAPORE, **more)["sigma"] for more in ({}, {"since": "1h"}, {"since": "24h"}))
    assert 10 < hour < day / 2 < day < whole / 2


def test_the_commands_warn_once(tropomap, net, km, write, tmp_path):
    rows = pd.DataFrame([INSIDE, SINGAPORE, SINGAPORE]).assign(time=net.time.unique()[:3])
    said = tropomap("predict", "net", "--method", "gpr", "--points", write(rows), "--out", tmp_path / "out.csv").err
    assert "2 rows extrapolated, from line 3" in said
    assert stated_km(said) == km

    grid = ("grid", "net", "--method", "gpr", "--spacing", "10", "--level", "sea", "--out", tmp_path / "map.nc")
    assert stated_km(tropomap(*grid, "--bbox", "103.6,1.2,104,1.5").err) == km
    assert "nearest station" not in tropomap(*grid).err


def test_python_warns_and_keeps_the_note(net, km):
    with pytest.warns(UserWarning, match="1 row extrapolated, from position 1"):
        result = compute.predict("net", [INSIDE, SINGAPORE], method="gpr")
    assert stated_km(*result.attrs["notes"]) == km


@pytest.mark.parametrize("correlation", [0.3, 0.9])
def test_a_correlation_measured_at_few_stations_gives_an_interval_that_holds(correlation):
    """The last pair of each draw is the new place."""
    a, b = np.random.default_rng(0).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], (4000, 13)).T
    measured = np.sum(a[:-1] * b[:-1], 0) / np.sqrt(np.sum(a[:-1] ** 2, 0) * np.sum(b[:-1] ** 2, 0))
    cautious = np.array([cautious_correlation(one, 12) for one in measured])
    plain, held = (np.mean(np.abs(a[-1] - b[-1]) < 1.96 * np.sqrt(2 - 2 * rho)) for rho in (measured, cautious))
    assert plain < 0.945 < held < 0.985
