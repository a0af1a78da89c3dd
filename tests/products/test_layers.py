import numpy as np
from pytest import approx

from compute.products import differences, points
from compute.products.layer_options import LayerOptions
from compute.products.layers import MapLayer
from compute.products.request import Request
from compute.products.stations import stations_on_layer
from compute.products.workspace import Workspace
from tests.made_up import tidy_table

WEST = points.Place(lat=48, lon=10)


def map_layer(**query):
    query = {"dataset": "net", "method": "kriging", "spacing": 20, "level": "sea"} | query
    return MapLayer.of(Workspace().view(Request.parse(query)), LayerOptions.parse(query))


def answer(shown, place=WEST):
    return points.point(shown.view, place, shown.options)


def test_a_change_is_one_map_less_the_other(net):
    late, early = (map_layer(time=f"2024-02-04T{hour}:00").field.value for hour in ("09", "03"))
    for since in ("6h", "2024-02-04T03:00"):
        assert map_layer(time="2024-02-04T09:00", since=since).field.value == approx(late - early)


def test_lasting_station_offsets_cancel_in_a_change_and_its_sigma_knows(net, add):
    offsets = dict(zip(net.station.unique(), np.random.default_rng(1).normal(0, 15, 30), strict=True))
    add(net.assign(ztd_mm=net.ztd_mm + net.station.map(offsets)))
    now, change = answer(map_layer()), answer(map_layer(since="1h"))
    assert change["sigma"] < 0.35 * now["sigma"]
    assert "errors to correlate by 0.9" in change["notes"][-1]


def test_fresh_noise_does_not_cancel(add):
    table = tidy_table(100, 3)
    add(table.assign(ztd_mm=2400 + np.random.default_rng(1).normal(0, 10, len(table)), height=300))
    assert answer(map_layer(since="1h"))["sigma"] == approx(np.sqrt(2) * answer(map_layer())["sigma"], rel=0.15)


def test_an_anomaly_is_what_an_epoch_adds_to_the_mean(add):
    table = tidy_table(hours=1)
    hours = [
        table.assign(time=f"2024-02-04T0{hour}:00", ztd_mm=table.ztd_mm + up) for hour, up in enumerate((0, -9, 9))
    ]
    add(*hours)
    shown = map_layer(layer="anomaly", method="idw", set="height_reduction:false")
    assert shown.field.value == approx(9, abs=0.01)
    assert stations_on_layer(shown)["shown"].to_numpy() == approx(9)


def test_a_station_that_reports_only_in_wet_weather_does_not_seem_wet(add):
    table = tidy_table(hours=1)
    add(table[1:], table.assign(time="2024-02-04T01:00", ztd_mm=table.ztd_mm + 40))
    assert differences.station_means(map_layer().view).value == approx(table.ztd_mm.to_numpy() + 20, abs=0.01)
