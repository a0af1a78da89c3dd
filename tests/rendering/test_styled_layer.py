import numpy as np
import pytest
from pytest import approx

from compute.products import differences, points, timeline
from compute.products.layer_options import LayerOptions
from compute.products.request import Request
from compute.products.stations import stations_on_layer
from compute.products.workspace import Workspace
from compute.rendering.styled_layer import StyledLayer
from tests.made_up import tidy_table

WEST = points.Place(lat=48, lon=10)


def styled(**query):
    query = {"dataset": "net", "method": "kriging", "spacing": 20, "level": "sea"} | query
    return StyledLayer.of(Workspace().view(Request.parse(query)), LayerOptions.parse(query))


def answer(shown, place=WEST):
    return points.point(shown.view, place, shown.options)


@pytest.mark.parametrize(
    "query",
    [
        {"layer": "change", "since": "90min", "range": ",5", "contours": "2.5", "above": "-1"},
        {"layer": "change", "since": "2024-02-04T03:00:00Z", "range": "-5,5", "contours": "auto"},
        {"layer": "change", "since": "12d"},
        {},
    ],
)
def test_a_look_has_one_spelling(query):
    assert LayerOptions.parse(query).query() == query


def test_a_change_is_one_map_less_the_other(net):
    late, early = (styled(time=f"2024-02-04T{hour}:00").field.value for hour in ("09", "03"))
    for since in ("6h", "2024-02-04T03:00"):
        assert styled(time="2024-02-04T09:00", since=since).field.value == approx(late - early)


def test_lasting_station_offsets_cancel_in_a_change_and_its_sigma_knows(net, add):
    offsets = dict(zip(net.station.unique(), np.random.default_rng(1).normal(0, 15, 30), strict=True))
    add(net.assign(ztd_mm=net.ztd_mm + net.station.map(offsets)))
    now, change = answer(styled()), answer(styled(since="1h"))
    assert change["sigma"] < 0.35 * now["sigma"]
    assert "errors to correlate by 0.9" in change["notes"][-1]


def test_fresh_noise_does_not_cancel(add):
    table = tidy_table(100, 3)
    add(table.assign(ztd_mm=2400 + np.random.default_rng(1).normal(0, 10, len(table)), height=300))
    assert answer(styled(since="1h"))["sigma"] == approx(np.sqrt(2) * answer(styled())["sigma"], rel=0.15)


def test_an_anomaly_is_what_an_epoch_adds_to_the_mean(add):
    table = tidy_table(hours=1)
    hours = [
        table.assign(time=f"2024-02-04T0{hour}:00", ztd_mm=table.ztd_mm + up) for hour, up in enumerate((0, -9, 9))
    ]
    add(*hours)
    shown = styled(layer="anomaly", method="idw", set="height_reduction:false")
    assert shown.field.value == approx(9, abs=0.01)
    assert stations_on_layer(shown)["shown"].to_numpy() == approx(9)


def test_a_station_that_reports_only_in_wet_weather_does_not_seem_wet(add):
    table = tidy_table(hours=1)
    add(table[1:], table.assign(time="2024-02-04T01:00", ztd_mm=table.ztd_mm + 40))
    assert differences.station_means(styled().view).value == approx(table.ztd_mm.to_numpy() + 20, abs=0.01)


@pytest.mark.parametrize("options", [{"since": "3h"}, {"layer": "anomaly"}])
def test_the_scale_of_a_difference_holds_still_about_zero(net, options):
    legend = styled(**options).legend
    assert legend == styled(time="2024-02-04T07:00", **options).legend and legend.low == -legend.high < -5


def test_contours_lie_where_the_map_has_their_value(net):
    shown = styled(contours=10, spacing=5)
    found = shown.contours()
    assert len(found) > 4 and all(level % 10 == 0 for level in found)
    for level, lines in found.items():
        lon, lat = lines.geoms[0].coords[1]
        assert answer(shown, points.Place(lat=lat, lon=lon))["value"] == approx(level, abs=0.5)


def test_the_area_above_a_value_is_the_share_that_is_stated(net):
    everything, part = styled(above=0, spacing=5), styled(above=2410, spacing=5)
    assert everything.share_above() == approx(1) and everything.edge_above().is_empty
    assert part.share_above() == approx(part.area_above().area / everything.area_above().area, abs=0.02)
    assert 0.2 < part.share_above() < 0.8


def test_a_time_series_spans_a_day_around_any_time(add):
    add(tidy_table(5, 100))
    view = styled().view
    for time in view.epochs()[::9]:
        times = timeline.times(view.at(time))
        assert len(times) == 25 and times[0] <= time <= times[-1]
