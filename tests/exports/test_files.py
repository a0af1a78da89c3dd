import io
import json
import shlex
import subprocess
import sysconfig
from pathlib import Path
from urllib.parse import parse_qsl

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from PIL import Image
from pytest import approx

import compute
from compute.products.layer_options import LayerOptions
from compute.products.points import Place
from compute.products.request import Request
from compute.products.workspace import Workspace
from compute.rendering.styled_layer import StyledLayer
from tests.made_up import rewrite_manifest, tidy_table
from tests.needs import cf_checker
from webapp.app import create_app
from webapp.components import recipes

VIEW = {"dataset": "net", "method": "kriging", "level": "sea", "spacing": "15", "time": "2024-02-04T12:00:00Z"}
FLAGS = ["net", *(word for name, value in VIEW.items() if name != "dataset" for word in (f"--{name}", value))]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def get():
    client = create_app().server.test_client()
    return lambda route, **more: client.get(f"/api/v1/{route}", query_string=VIEW | more)


@pytest.mark.parametrize(("options", "name"), [({}, "ztd"), ({"since": "2024-02-04T03:00"}, "ztd_change")])
def test_at_a_stations_position_every_grid_agrees_with_the_point(net, get, options, name):
    fine = {"spacing": 2, "bbox": "11,47,13,49", **options}
    Path("map.nc").write_bytes(get("grid.nc", **fine).data)
    maps = xr.load_dataset("map.nc")
    table = pd.read_csv(io.BytesIO(get("grid.csv", **fine).data))
    inside = net[net.lon.between(11.1, 12.9) & net.lat.between(47.1, 48.9)].drop_duplicates("station")
    assert len(inside) >= 2
    with rasterio.MemoryFile(get("grid.tif", **fine).data) as file, file.open() as raster:
        for lat, lon in zip(inside.lat, inside.lon, strict=True):
            point = get("point", lat=lat, lon=lon, **options).json
            cell = maps.sel(lat=lat, lon=lon, method="nearest").isel(time=0)
            row = table.loc[np.hypot(table.lat - lat, table.lon - lon).idxmin()]
            in_netcdf = float(cell[name]), float(cell[f"{name}_sigma"])
            assert in_netcdf[0] == approx(point["value"], abs=1)
            point = get("point", lat=float(cell.lat), lon=float(cell.lon), **options).json
            assert in_netcdf == approx((point["value"], point["sigma"]), abs=0.05)
            assert tuple(next(raster.sample([(lon, lat)]))) == approx(in_netcdf)
            assert (row[f"{name}_mm"], row[f"{name}_sigma_mm"]) == approx(in_netcdf)


def test_the_netcdf_passes_the_cf_checker(net, tropomap):
    tropomap("grid", *FLAGS, "--end", "2024-02-04T14:00", "--out", "period.nc")
    tropomap("grid", *FLAGS, "--since", "3h", "--variable", "temperature", "--out", "change.nc")
    cf_checker()
    checker = Path(sysconfig.get_path("scripts"), "compliance-checker")
    command = [checker, "--test=cf:1.8", "--criteria=strict", "period.nc", "change.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.count("All tests passed") == 2, done.stdout + done.stderr


def record_of(path):
    if path.endswith("nc"):
        return xr.load_dataset(path).attrs
    if path.endswith("tif"):
        with rasterio.open(path) as raster:
            return raster.tags()
    if path.endswith("csv"):
        first = pd.read_csv(path).iloc[0]
        version, request = first.made_by.removeprefix("Tropomap ").split(": ")
        return {"version": version, "request": request, "revision": first.revision}
    if path.endswith("geojson"):
        return json.loads(Path(path).read_text())["tropomap"]
    with Image.open(path) as picture:
        return picture.info


@pytest.mark.parametrize("route", ["grid.nc", "grid.tif", "grid.csv", "grid.geojson", "figure.png"])
def test_a_files_record_makes_it_again_over_http_after_an_import(net, add, tropomap, get, route):
    options = ["--bbox", "9,47.5,15,48.5", "--above", 2400, "--contours", "auto"]
    assert tropomap("grid", *FLAGS, *options, "--out", route).code == 0
    record = record_of(route)
    assert (record["version"], int(record["revision"])) == (compute.__version__, 1)
    pin = get("revision").json["pin"]
    assert f"rev={pin}" in record["request"] and record.get("pin", pin) == pin
    add(net.assign(ztd_mm=net.ztd_mm + 50))
    again = get(route, **dict(parse_qsl(record["request"])))
    assert again.data == Path(route).read_bytes()
    assert "net-ztd-20240204T120000Z-r1." in again.headers["Content-Disposition"]


def test_an_animation_has_a_frame_for_each_epoch(net, tropomap):
    tropomap("grid", *FLAGS, "--end", "2024-02-04T14:00", "--out", "day.gif")
    with Image.open("day.gif") as animation:
        assert (animation.n_frames, animation.info["loop"]) == (3, 0)
        assert json.loads(animation.info["comment"])["request"].endswith("end=2024-02-04T14:00:00Z")


def test_contours_across_the_dateline_are_cut_there(add, get):
    table = tidy_table(hours=13)
    add(table.assign(lon=table.lon + 168))
    features = gpd.read_file(io.BytesIO(get("grid.geojson", above=2400).data))
    assert set(features.kind) == {"contour", "above"} and features.is_valid.all()
    parts = features.explode()
    assert (parts.bounds.maxx - parts.bounds.minx).max() < 6 and list(parts.total_bounds[[0, 2]]) == [-180, 180]
    assert all(shapely.is_ccw(area.exterior) for area in parts[parts.kind == "above"].geometry)


def test_names_stay_text_in_figures_headers_and_csv(add, get):
    add(tidy_table(hours=13).rename(columns={"temperature_k": '=a$\\x$"<b>'}), name="서울 망")
    named = {"dataset": "서울 망", "variable": '=a$\\x$"<b>'}
    reply = get("figure.pdf", **named)
    assert reply.data.startswith(b"%PDF") and not set('"<$\\') & set(reply.headers["Content-Disposition"])
    assert not [name for name in pd.read_csv(io.BytesIO(get("grid.csv", **named).data)) if name.startswith("=")]


def test_a_simulated_dataset_says_so_in_every_answer(net, home, get):
    manifest = home / "datasets/net/manifests/000001.json"
    rewrite_manifest(manifest, lambda _: {"simulated": True})
    assert get("point", lat=48, lon=11).json["provenance"] == "simulated"
    assert get("point", lat=48, lon=11, variable="zwd").json["provenance"].startswith("simulated, ")
    for route in ("grid.csv", "grid.geojson", "grid.tif", "grid.nc", "figure.gif"):
        assert b"simulated" in get(route).data


def test_a_long_period_is_left_to_the_command(add, get):
    add(tidy_table(4, 120))
    assert (
        "at most 100 here; end at 2024-02-08T15:00:00Z, or use `tropomap grid`"
        in get("grid.nc", end="2024-03-01").json["error"]
    )


def test_the_command_and_the_snippet_survive_any_name(add, tropomap):
    name, table = r"""-x'; echo "$(echo y)" \z `#""", tidy_table(hours=8)
    add(table.assign(station=table.station.replace("S003", name), lon=table.lon - 30), name="my net")
    query = {"dataset": "my net", "reference": name, "trust": name, "threshold": -0.99, "bbox": "-20,47,-17,49"}
    query |= {"method": "gpr", "set": "power:1.5,quality_control:false", "spacing": 30, "since": "2h", "level": 500}
    styled = StyledLayer.of(Workspace().view(Request.parse(query)), LayerOptions.parse(query))

    as_the_shell_reads_it = subprocess.run(
        ["sh", "-c", f"printf '%s\\0' {recipes.command(styled, 'nc')}"], capture_output=True, text=True, check=True
    )
    words = as_the_shell_reads_it.stdout.split("\0")[:-1]
    assert words == shlex.split(recipes.command(styled, "nc")) and tropomap(*words[1:]).code == 0
    names = {}
    exec(recipes.snippet(styled, Place(lat=48, lon=-18)), names)
    assert np.isfinite(styled.field.value).all() and np.isfinite(names["point"].ztd_change_mm[0])
    for maps in (xr.load_dataset("map.nc"), names["maps"]):
        assert maps.ztd_change[0].to_numpy() == approx(styled.field.value)
