"""What users see of a weather model: a dataset of one alone, one beside stations, and the model's layers."""

import json

import numpy as np
import pytest
from pytest import approx

from compute import api
from compute.errors import BadParameterError, NotEnoughDataError
from compute.importing.pipeline import import_files
from compute.products import datasets, points, timeline
from compute.products.layer_options import LayerOptions
from compute.products.layers import available_layers
from compute.products.provenance import provenance
from compute.products.request import Request
from compute.products.stations import stations_on_layer
from compute.products.workspace import Workspace
from compute.rendering.styled_layer import StyledLayer
from compute.store.catalogue import Catalogue
from tests.made_up import tidy_table
from tests.made_up_models import HOUR, NOON, era5, grib, saved, true_zwd_mm

HERE = points.Place(lat=47, lon=9)


def add_model(tmp_path, name="net", **grid):
    """Valid at 12:00, 15:00 and 18:00."""
    return import_files(Catalogue(), name, [saved(era5((0, 3, 6), **grid), tmp_path / "model.nc")]).dataset


@pytest.fixture
def alone(tmp_path):
    return add_model(tmp_path)


@pytest.fixture
def both(add, tmp_path):
    """Stations from 10:00 to 13:00."""
    add(tidy_table(hours=4, start="2024-02-04T10:00")[["station", "time", "lat", "lon", "height", "ztd_mm"]])
    return add_model(tmp_path, lat=np.arange(60, 34.9, -1), lon=np.arange(-5, 25.1, 1))


def view_of(**asked):
    return Workspace().view(Request.parse({"dataset": "net", "spacing": 40, **asked}))


def layer_of(layer, **asked):
    return StyledLayer.of(view_of(**asked), LayerOptions(layer=layer))


def test_a_model_alone_is_listed_and_resolved(alone):
    about, view = datasets.describe(alone), view_of()
    assert about["variables"][:4] == ["ztd", "zwd", "zhd", "pwv"] and about["label"] == "modelled"
    assert (about["start"], about["end"]) == ("2024-02-04T12:00:00Z", "2024-02-04T18:00:00Z")
    assert about["bbox"] == list(view.frame) == [5, 44, 13, 50]
    assert (view.variable.name, view.time, view.epochs()) == ("ztd", NOON + 6 * HOUR, alone.model_times)
    assert available_layers(view) == ["value", "sigma", "change", "model", "chance"]


def test_any_time_within_the_models_reach_is_mapped(alone):
    view = view_of(variable="zwd", level="sea", time="2024-02-04T13:30Z")
    answer = points.point(view, HERE)
    assert answer["value"] == approx(true_zwd_mm(47, 9, 1.5), rel=0.01)
    assert answer["provenance"].startswith("modelled by ")
    assert timeline.mapped(view, HERE).run()["value"].tolist() == approx(true_zwd_mm(47, 9, np.r_[0, 3, 6]), rel=0.01)
    with pytest.raises(BadParameterError, match=r"does not reach.*nearest epoch is 2024-02-04T18"):
        view_of(time="2024-02-05T12:00Z")


def test_a_forecast_is_labelled_with_its_run(tmp_path):
    (path := tmp_path / "forecast.grib2").write_bytes(b"".join(grib(lead=6)))
    import_files(Catalogue(), "net", [path])
    assert "run of 2024-02-04T06:00:00Z" in provenance(view_of())
    assert "run of 2024-02-04T06:00:00Z" in api.grid("net", spacing=100).attrs["delay_source"]


@pytest.mark.parametrize("lon", [np.arange(0, 360, 10.0), np.arange(160, 201, 10.0)])
def test_the_frame_may_be_global_or_cross_the_dateline(tmp_path, lon):
    add_model(tmp_path, lat=np.arange(90, -90.1, -10), lon=lon)
    styled = layer_of("value", variable="zwd", level="sea", spacing=500)
    assert styled.view.frame.width == (360 if lon[0] == 0 else 40)
    assert styled.values.ravel() == approx(true_zwd_mm(*styled.view.grid.centres(), 6), rel=0.05)


def test_colours_cover_the_model_and_hold_still(alone):
    first, last = (layer_of("value", variable="zwd", level="sea", time=f"2024-02-04T{h}:00Z") for h in (12, 18))
    assert first.legend == last.legend
    assert (first.legend.low, first.legend.high) == approx((first.values.min(), last.values.max()), abs=3)
    change = layer_of("change", variable="zwd", level="sea")
    assert change.values.mean() == approx(true_zwd_mm(47, 9, 3) - true_zwd_mm(47, 9), rel=0.02)
    assert change.legend.high == approx(change.values.mean(), rel=0.2)


@pytest.mark.parametrize("suffix", ["nc", "tif", "csv", "geojson", "png"])
def test_a_model_alone_is_exported(alone, tropomap, tmp_path, suffix):
    tropomap("grid", "net", "--spacing", "100", "--out", out := tmp_path / f"map.{suffix}")
    assert b"modelled by " in out.read_bytes()


def test_what_needs_stations_says_so(alone, tropomap, tmp_path):
    for asked in ({"method": "kriging"}, {"threshold": 0.5}):
        with pytest.raises(BadParameterError, match="net has ztd from a weather model alone"):
            view_of(**asked)
    for command in (["validate"], ["variogram"], ["export", "--out", tmp_path / "rows.csv"]):
        assert "weather model" in tropomap(command[0], "net", *command[1:]).err
    with pytest.raises(NotEnoughDataError, match="only a weather model"):
        api.observations("net")


def test_stations_keep_the_defaults_and_the_model_adds_times_and_variables(both):
    view = view_of()
    assert view.time == NOON + HOUR and view.frame.width < 20
    assert [epoch.hour for epoch in view.epochs()] == [10, 11, 12, 13, 15, 18]
    assert [epoch.hour for epoch in view.but(method="model").epochs()] == [10, 11, 12, 13, 15, 18]
    assert len(view.but(method="kriging").epochs()) == 4 and not provenance(view.but(method="kriging"))
    assert provenance(view).startswith("measured, fused with the weather model ")
    assert view_of(time="2024-02-04T16:00Z").origin == NOON + HOUR
    for only_modelled in (view_of(time="2024-02-04T19:30Z"), view_of(variable="temperature")):
        assert points.point(only_modelled, HERE)["provenance"].startswith("modelled by ")
    assert view_of(variable="temperature").time == view.time
    with pytest.raises(BadParameterError, match="nearest epoch is 2024-02-04T13"):
        view_of(time="2024-02-04T19:30Z", method="kriging")


def test_maps_with_no_stations_are_warmed(both, tropomap):
    for asked in (["--variable", "temperature"], ["--time", "2024-02-04T18:00Z"]):
        assert tropomap("warm", "net", "--time", "2024-02-04T12:00Z", *asked).code == 0


def test_scores_are_of_the_stations_epochs(both, tropomap):
    scores = json.loads(tropomap("validate", "net", "--method", "auto", "--method", "model", "--json").out)
    assert [(score["epochs"], score["notes"]) for score in scores] == [(4, [])] * 2


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_the_model_and_the_departure_add_up_to_the_map(both, method):
    value, model, departure = (layer_of(layer, method=method) for layer in ("value", "model", "departure"))
    assert model.values + departure.values == approx(value.values, abs=0.01)
    assert provenance(model.view).startswith("modelled by ") and departure.legend.low == -departure.legend.high
    assert "too dry" in departure.assumptions[0]
    dots = stations_on_layer(departure)
    modelled = both.model(value.view.time).at(dots["lat"], dots["lon"], dots["altitude"]).ztd_mm
    assert dots["shown"].to_numpy() == approx(dots["observed"].to_numpy() - modelled, abs=0.01)
    parts = [points.point(value.view, HERE, layer.options)["value"] for layer in (value, model, departure)]
    assert parts[0] == approx(parts[1] + parts[2])


def test_a_departure_needs_stations_and_a_model(net, tmp_path):
    with pytest.raises(BadParameterError, match="no weather model"):
        layer_of("departure")
    add_model(tmp_path)
    late = StyledLayer.of(view_of().at(NOON + 100 * HOUR), LayerOptions(layer="departure"))
    with pytest.raises(NotEnoughDataError, match="nothing to hold the model against"):
        _ = late.field
