import numpy as np
import pytest
from pytest import approx

from compute.products import fitting, mapping, points, variograms
from compute.products.request import Request
from compute.products.stations import station_table
from compute.products.workspace import Workspace
from tests.made_up import tidy_table
from webapp.cache import open_cache


def view(catalogue=None, **query):
    return (Workspace(catalogue) if catalogue else Workspace()).view(Request.parse({"dataset": "net"} | query))


def value_at(shown, lat, lon, **more):
    return points.point(shown, points.Place(lat=lat, lon=lon, **more))["value"]


def test_the_korean_variogram_matches_the_reference(real):
    shown = view(real, dataset="korea", variable="ztd_sea_level", method="kriging", time="2022-08-08T15:00")
    report = variograms.variogram(shown)
    assert report["window"] == {"start": "2022-08-08T12:00:00Z", "end": "2022-08-08T15:00:00Z", "epochs": 4}
    assert report["semivariance"] == approx(
        [276, 238, 274, 289, 308, 316, 346, 367, 446, 435, 407, 503, 510, 488, 498], rel=0.01
    )
    assert (report["fit"]["verdict"], report["fit"]["length_km"]) == ("range not identified", None)


def test_an_ellipsoidal_height_and_the_same_level_above_the_sea_agree(net):
    on_level = points.point(view(level=500), points.Place(lat=48, lon=11))
    assert on_level["height"] == approx(545.5, abs=1.5)
    assert value_at(view(), 48, 11, height=on_level["height"]) == approx(on_level["value"], abs=1e-3)
    assert value_at(view(), 48, 11, height=500) - on_level["value"] == approx(14, abs=1)


def test_delay_falls_from_the_sea_to_the_ground_to_the_sky(net):
    sea, ground, sky = (value_at(view(level=level), 47, 11) for level in ("sea", "terrain", 5000))
    assert sea > ground + 400 > sky + 800


@pytest.mark.parametrize("level", ["sea", "terrain", 2000])
def test_dots_agree_with_the_surface_at_every_level(net, level):
    shown = view(level=level, method="kriging")
    for dot in station_table(shown)[:5].itertuples():
        assert dot.value == approx(value_at(shown, dot.lat, dot.lon), abs=3)


def test_the_surface_fades_where_there_are_no_stations(net):
    field = mapping.field(view(bbox="-6,42,30,54", spacing=40))
    rows, columns = field.support.shape
    assert field.support[rows // 2, columns // 2] > 0.9
    assert field.support[:, 0].max() == 0


def test_a_threshold_keeps_the_stations_that_follow_the_reference(net):
    west = net.station[net.lon < 12].unique()
    dots = station_table(view(threshold=0.5, reference=west[0]))
    assert sorted(dots.station[dots.kept]) == sorted(west)


def test_a_threshold_equals_removing_the_dropped_stations(net, add):
    west = net[net.lon < 12]
    add(west, name="west")
    fixed = {"method": "kriging", "set": "length_km:200,sill:400,nugget:2,height_reduction:false"}
    alone = value_at(view(dataset="west", **fixed), 48, 10.5)
    assert value_at(view(threshold=0.5, reference=west.station.iloc[0], **fixed), 48, 10.5) == approx(alone, abs=1e-8)
    assert value_at(view(threshold=0.5, **fixed), 48, 10.5) == approx(alone, abs=1e-8)
    assert value_at(view(**fixed), 48, 10.5) != approx(alone, abs=0.01)


def test_cells_with_too_few_stations_are_blank_with_the_reason(net):
    field = mapping.field(view(threshold=1, spacing=30))
    assert np.isnan(field.value).all()
    assert "fewer than 3 stations correlate above 1" in field.notes[-1]


def test_later_data_never_changes_an_earlier_map(net, add):
    add(net[net.time <= "2024-02-04T12:00:00Z"], name="so-far")
    assert value_at(view(dataset="so-far"), 48, 11) == value_at(view(time="2024-02-04T12:00"), 48, 11)


def test_a_blank_observation_is_shown_as_dropped(net, add):
    net.loc[net.index[-1], "ztd_mm"] = np.nan
    add(net, name="gap")
    assert "1 dropped" in fitting.surface(view(dataset="gap")).notes[0]


def test_a_map_outlives_the_import_of_later_epochs_but_not_of_a_correction(add, home, monkeypatch):
    table, made, on_grid = tidy_table(hours=12), [], mapping.on_grid
    monkeypatch.setattr(mapping, "on_grid", lambda *arguments: made.append(1) or on_grid(*arguments))
    workspace, request = (
        Workspace(cache=open_cache(home)),
        {"dataset": "net", "time": "2024-02-04T06:00", "spacing": 40},
    )

    def values(**more):
        return mapping.field(workspace.view(Request.parse(request | more))).value

    add(table[table.time < "2024-02-04T09"])
    before = values()
    add(table)
    assert (values() == before).all() and len(made) == 1
    assert (values(level="sea") > before + 1).any() and values(spacing=60).size < before.size
    add(table[table.time == "2024-02-04T06:00:00Z"].assign(ztd_mm=lambda rows: rows.ztd_mm + 5))
    assert np.median(values() - before) == approx(5, abs=0.5)
