"""From files to maps, pages and the API, through every dependency. `.ci/lowest` runs this on their lowest versions."""

import io
import json
import re
import subprocess
from pathlib import Path

import geopandas as gpd
import ncompress
import pandas as pd
import pytest
import rasterio
import requests
import xarray as xr
from PIL import Image
from pytest import approx

from tests.made_up import tidy_table
from tests.needs import TROPOMAP, serving
from webapp.pages import TITLES

TIME = "2024-02-04T03:00:00Z"
TABLE = tidy_table(count=15, hours=6)


@pytest.fixture
def run(tropomap, write, tmp_path, monkeypatch):
    """Runs a command that must succeed, once a third of "net" has come from each of three kinds of file."""
    monkeypatch.chdir(tmp_path)

    def succeed(*arguments):
        outcome = tropomap(*arguments)
        assert outcome.code == 0, outcome.err
        return outcome.out

    TABLE[:30].to_excel("first.xlsx", index=False)
    TABLE[30:60].to_parquet("second.parquet")
    write(ncompress.compress(TABLE[60:].to_csv(index=False).encode()), "third.csv.Z")
    succeed("import", "first.xlsx", "second.parquet", "--name", "net")
    succeed("import", "third.csv.Z", "--name", "net")
    return succeed


def test_commands_explain_themselves_and_fail_in_one_line(tropomap):
    commands = re.findall(r"^  (\w+)  ", tropomap("--help").out.partition("Commands:")[2], re.MULTILINE)
    assert {"import", "grid", "serve"} < set(commands)
    for command in commands:
        assert f"Usage: tropomap {command}" in tropomap(command, "--help").out
    assert "Missing option" in tropomap("grid", "net").err
    done = subprocess.run([TROPOMAP, "import", "nowhere.csv", "--name", "net"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "Error: nowhere.csv: No such file or directory\n")


def test_what_was_imported_is_exported_predicted_and_scored(run, write):
    run("export", "net", "--out", "table.csv")
    assert pd.read_csv("table.csv").ztd_mm.tolist() == TABLE.ztd_mm.tolist()
    now = TABLE[TABLE.time == TIME]
    points = pd.concat([now, now[:1].assign(time="2001-01-01T00:00:00Z")])[["time", "lat", "lon", "height"]]
    run("predict", "net", "--points", write(points), "--out", "points.csv")
    *predicted, too_early = pd.read_csv("points.csv").ztd_mm
    assert predicted == approx(now.ztd_mm.tolist(), abs=15) and pd.isna(too_early)
    (score,) = json.loads(run("validate", "net", "--method", "kriging", "--workers", 1, "--json"))
    assert score["n"] == len(TABLE) and score["rms"] < TABLE.ztd_mm.std() / 2


def test_a_map_is_written_in_every_format(run):
    grid = "grid", "net", "--method", "kriging", "--level", "sea", "--spacing", 40, "--time", TIME
    for suffix in ("nc", "tif", "csv", "geojson", "png", "pdf"):
        run(*grid, "--contours", "auto", "--out", f"map.{suffix}")
    for suffix in ("nc", "tif", "gif"):
        run(*grid, "--end", "2024-02-04T04:00", "--workers", 1, "--out", f"period.{suffix}")
    values = xr.load_dataset("map.nc").ztd[0].to_numpy()
    assert values.mean() == approx(2400, abs=30)
    assert xr.load_dataset("period.nc").ztd[0].to_numpy() == approx(values)
    assert pd.read_csv("map.csv").ztd_mm.to_numpy() == approx(values.ravel())
    for name in ("map.tif", "period.tif"):
        with rasterio.open(name) as raster:
            assert raster.read(1)[::-1] == approx(values) and raster.crs.to_epsg() == 4326
    assert gpd.read_file("map.geojson").level.between(values.min(), values.max()).all()
    with Image.open("map.png") as figure, Image.open("period.gif") as animation:
        assert (figure.width, animation.n_frames, Path("map.pdf").read_bytes()[:4]) == (2160, 2, b"%PDF")


def test_the_server_answers_for_every_page_and_the_api(run, home):
    with serving(home) as address, requests.Session() as session:
        session.trust_env = False

        def get(path, **query):
            reply = session.get(address + path, params=query, timeout=120)
            assert reply.status_code == 200, reply.text
            return reply

        for script in re.findall(r'<script src="(/[^"]+)"', get("/").text)[:3]:
            assert get(script).headers["Content-Encoding"] in ("br", "gzip")
        assert get("/_dash-layout").json() and get("/_dash-dependencies").json()
        for path in TITLES:
            asked = {
                "output": "content.children",
                "outputs": {"id": "content", "property": "children"},
                "inputs": [{"id": "location", "property": "pathname", "value": path}],
                "state": [{"id": "location", "property": "search", "value": "?dataset=net"}],
                "changedPropIds": ["location.pathname"],
            }
            page = session.post(f"{address}/_dash-update-component", json=asked, timeout=120)
            assert page.json()["response"]["content"]["children"] and '"lost"' not in page.text, path

        view = {"dataset": "net", "method": "kriging", "time": TIME, "spacing": 40}
        assert "net" in [dataset["name"] for dataset in get("/api/v1/datasets").json()]
        assert get("/api/v1/point", lat=48, lon=12, height=47, **view).json()["value"] == approx(2420, abs=30)
        assert Image.open(io.BytesIO(get("/api/v1/grid.png", **view).content)).format == "PNG"
        assert get("/api/v1/grid.nc", **view).content.startswith(b"\x89HDF")
        assert get("/api/v1/openapi.json").json()["paths"]
