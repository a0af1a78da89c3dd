import json
import socket

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pytest import approx

from tests.made_up import tidy_table
from webapp.app import create_app

NOON = "2024-02-04T12:00Z"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_import_list_and_export_give_back_what_went_in(tropomap, write):
    table = tidy_table()
    assert "30 stations, 900 rows" in tropomap("import", write(table), "--name", "net").out
    assert "net 1 30 900" in " ".join(tropomap("list").out.split())
    assert tropomap("export", "net", "--out", "out.csv").code == 0
    pd.testing.assert_frame_equal(pd.read_csv("out.csv")[table.columns], table)


def test_exported_text_cannot_run_in_a_spreadsheet_and_comes_back_whole(tropomap, add):
    names = ["=1+1", "'=x", "@a", "-7", "<img src=x onerror=alert(1)>", 'a,"b"']
    add(tidy_table(len(names), 1).assign(station=names).rename(columns={"temperature_k": "=cmd"}))
    tropomap("export", "net", "--out", "out.csv")
    exported = pd.read_csv("out.csv")
    assert not [text for text in [*exported.station, *exported.columns] if text[0] in "=@"]
    assert "Nothing new" in tropomap("import", "out.csv", "--name", "net").out


def test_derived_delays_keep_their_label_through_export_and_import(tropomap):
    tropomap("export", "north-america-1995", "--out", "out.csv")
    exported = pd.read_csv("out.csv")
    assert set(exported.delay_source) == {"derived from weather reports"}
    assert exported.ztd_mm.to_numpy() == approx((exported.zhd_mm + exported.zwd_mm).to_numpy(), abs=1e-3)
    assert "(derived from weather reports)" in tropomap("import", "out.csv", "--name", "copy").out


def test_predict_keeps_rows_in_order_and_agrees_with_the_api(tropomap, net, write):
    times = [NOON, "2024-02-04T03:00Z", "2031-01-01T00:00Z", NOON]
    asked = pd.DataFrame(
        {"time": times, "lat": [48, 47, 48, 49], "lon": 11, "height": [500, 900, 0, None], "id": "007"}
    )
    outcome = tropomap(
        "predict", "net", "--method", "gpr", "--set", "power=1.5", "--points", write(asked), "--out", "out.csv"
    )
    result = pd.read_csv("out.csv", dtype={"id": str})
    assert list(result.columns) == [*asked.columns, "ztd_mm", "ztd_sigma_mm"] and set(result.id) == {"007"}
    assert np.isnan(result.ztd_mm[2]) and "1 row left blank, from line 4" in outcome.err
    client = create_app().server.test_client()
    for row in (0, 1, 3):
        query = {"dataset": "net", "method": "gpr", "set": "power:1.5", **asked.iloc[row].dropna()}
        answer = client.get("/api/v1/point", query_string=query).json
        assert (result.ztd_mm[row], result.ztd_sigma_mm[row]) == approx((answer["value"], answer["sigma"]))


def test_netcdf_geotiff_and_point_agree(tropomap, net):
    common = ["grid", "net", "--time", NOON, "--spacing", 10, "--bbox", "10,47,14,49"]
    assert tropomap(*common, "--end", "2024-02-04T14:00Z", "--out", "map.nc").code == 0
    assert tropomap(*common, "--out", "map.tif").code == 0
    maps = xr.load_dataset("map.nc")
    assert maps.ztd.dims == maps.ztd_sigma.dims == ("time", "lat", "lon") and maps.ztd.units == "mm"
    assert list(maps.time.dt.hour) == [12, 13, 14]
    cell = maps.isel(time=0, lat=3, lon=20)
    lat, lon = float(cell.lat), float(cell.lon)
    answer = create_app().server.test_client().get(f"/api/v1/point?dataset=net&time={NOON}&lat={lat}&lon={lon}").json
    expected = approx((answer["value"], answer["sigma"]), rel=1e-5)
    assert (float(cell.ztd), float(cell.ztd_sigma)) == expected
    with rasterio.open("map.tif") as raster:
        assert (raster.crs.to_epsg(), raster.count, tuple(raster.bounds)) == (4326, 2, approx((10, 47, 14, 49)))
        assert tuple(next(raster.sample([(lon, lat)]))) == expected


def test_variogram_fits_every_model(tropomap, net):
    report = json.loads(tropomap("variogram", "net", "--variable", "ztd", "--time", NOON, "--json").out)
    assert [model["model"] for model in report["models"]] == ["exponential", "spherical", "gaussian", "matern"]
    assert len(report["lag_km"]) == len(report["semivariance"]) == len(report["pairs"]) > 5
    assert "practical_range_km" in tropomap("variogram", "net").out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("import nowhere.csv --name x", "nowhere.csv: No such file"),
        ("import file1.csv --name ../x", "--name: '../x'"),
        ("import file1.csv --name x --timezone Mars/Olympus", "--timezone: 'Mars/Olympus'"),
        ("export nothing --out x.csv", "there is no 'nothing'"),
        ("export net --out no/such/x.csv", "--out: there is no folder"),
        ("grid net --out x.bmp", "--out: x.bmp must end in"),
        ("grid net --out x.png --end 2024-02-05", "a .gif holds a period"),
        ("grid net --out x.png --range 1,1.00000001", "--range: "),
        ("grid net --out x.png --range 5,1", "--range: '5,1'"),
        ("grid net --out x.geojson --spacing 30 --contours 0.001", "--contours: every 0.001 makes over 200"),
        ("grid net --out x.tif --time 2024-02-04T01:00 --since 3h", "no map to take the change from"),
        ("grid net --out x.nc --method magic", "--method: 'magic'"),
        ("grid net --out x.nc --time 2020-01-01", "the nearest epoch is 2024-02-04T00:00:00Z"),
        ("grid net --out x.nc --time 2024-02-05 --end 2024-02-04", "--end: "),
        ("grid net --out x.nc --set colour=red", "--set: "),
        ("variogram net --variable snow", "--variable: net has no 'snow'; it has ztd, zwd"),
    ],
)
def test_an_error_is_one_plain_line_and_writes_nothing(tropomap, net, tmp_path, arguments, said):
    before = sorted(tmp_path.rglob("*"))
    outcome = tropomap(*arguments.split())
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert said in outcome.err
    assert sorted(tmp_path.rglob("*")) == before


def test_a_port_in_use_is_a_plain_error(tropomap):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = tropomap("serve", "--port", taken.getsockname()[1])
    assert outcome.code == 1 and "Try another --port" in outcome.err
