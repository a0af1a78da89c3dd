import io
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from pytest import approx

from tests.made_up_models import era5, saved, true_zwd_mm
from webapp.app import create_app

SCENE = "net", "--method", "idw", "--bbox", "11,47,13,48", "--spacing", 10


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    keys = dict(line.split(maxsplit=1) for line in Path(f"{path}.rsc").read_text().splitlines())
    return np.fromfile(path, "<f4").reshape(int(keys["FILE_LENGTH"]), int(keys["WIDTH"])), keys


def test_both_forms_hold_the_map_in_metres_north_first_from_the_outer_corner(net, tropomap, monkeypatch):
    monkeypatch.setattr("compute.products.acquisitions.CELLS_AT_ONCE", 50)
    for out in ("map.nc", "20240204.ztd", "20240204.ztd.tif"):
        tropomap("grid", *SCENE, "--time", "2024-02-04T12:00", "--out", out)
    (metres, keys), expected = read("20240204.ztd"), xr.load_dataset("map.nc").ztd[0]
    assert metres == approx(expected.to_numpy()[::-1] / 1000, abs=1e-6)
    first = float(expected.lon[0]), float(expected.lat[-1])
    west, north, wide, tall = (float(keys[key]) for key in ("X_FIRST", "Y_FIRST", "X_STEP", "Y_STEP"))
    assert (west, north, west + wide / 2, north + tall / 2) == approx((11, 48, *first))
    served = create_app().server.test_client().get(f"/api/v1/grid.ztd.tif?{keys['TROPOMAP_REQUEST']}")
    assert "filename=20240204.ztd.tif" in served.headers["Content-Disposition"]
    for file in ("20240204.ztd.tif", io.BytesIO(served.data)):
        with rasterio.open(file) as raster:
            assert (raster.read() == metres[None]).all() and raster.bounds == approx((11, 47, 13, 48))


def test_the_header_starts_with_the_keys_of_a_real_product(net, tropomap, shared):
    tropomap("grid", *SCENE, "--time", "12:21", "--out", "20240204.ztd")
    real, own = read(shared / "data/gacos/20170317.ztd")[1], read("20240204.ztd")[1]
    assert list(own)[: len(real)] == list(real) and own["TIME_OF_DAY"] == real["TIME_OF_DAY"]


def test_a_time_between_epochs_takes_its_share_of_both(net, tropomap):
    for time in ("12:00", "12:15", "13:00"):
        tropomap("grid", *SCENE, "--dates", "20240204", "--time", time, "--out", time.replace(":", ""))
    before, between, after = (read(f"{folder}/20240204.ztd")[0] for folder in ("1200", "1215", "1300"))
    assert np.abs(after - before).max() > 1e-3 and between == approx(0.75 * before + 0.25 * after, abs=1e-6)


def test_a_model_is_mapped_at_the_very_time_on_the_users_terrain_past_a_maps_limit(net, tropomap, monkeypatch):
    monkeypatch.setattr("compute.spatial.grid.Grid.most_cells", 100_000)
    ground = np.zeros((40, 40), np.float32)
    ground[:10, :10], ground[-4:, -4:] = 1000, np.nan
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.01, 0, 9, 0, -0.01, 47.4)}
    with rasterio.open("dem.tif", "w", "GTiff", 40, 40, 1, dtype="float32", **place) as raster:
        raster.write(ground, 1)
    tropomap("import", "dem.tif", saved(era5((0, 6)), Path("model.nc")), "--name", "net")
    scene = "--method", "model", "--bbox", "9,47,9.4,47.4", "--spacing", 0.09
    tropomap("grid", "net", *scene, "--time", "2024-02-04T14:30", "--out", "20240204.ztd")
    metres = read("20240204.ztd")[0]
    assert metres.size > 100_000 and metres[-1, -1] == 0
    assert 1000 * metres[-1, 0] == approx(2.277 * 1010 + true_zwd_mm(47, 9, 2.5), abs=1)
    assert metres[0, 0] / metres[0, -1] == approx(np.exp(-1000 * 9.807 / (287.05 * 280)), abs=1e-3)


def test_a_file_of_dates_makes_a_folder_and_a_date_without_data_is_named(net, tropomap):
    Path("dates.txt").write_text("# Track 71\n20240204\n\n2024-02-05 02:10:00\r\n20230101\n")
    done = tropomap("grid", *SCENE, "--dates", "dates.txt", "--time", "5:30:12", "--format", "ztd.tif", "--out", "G")
    assert sorted(path.name for path in Path("G").iterdir()) == ["20240204.ztd.tif", "20240205.ztd.tif"]
    assert done.code == 1 and "No map for 1 of 3 dates: 20230101" in done.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--dates 20240204 --out G", "needs the acquisition's time of day"),
        ("--dates 20240204T0100,20240204T1300 --out G", "has two times"),
        ("--dates 20241304 --time 12:00 --out G", "2024-13-04"),
        ("--dates none.txt --time 12:00 --out G", "No such file"),
        ("--dates 20240204 --time 12:00 --out a.ztd", "it is a folder"),
        ("--variable zwd --out a.ztd", "holds ztd, not zwd"),
        ("--since 3h --out a.ztd", "does not apply to GACOS files"),
        ("--format ztd --out a.nc", "goes with --dates"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(net, tropomap, flags, words):
    done = tropomap("grid", *SCENE, *flags.split())
    assert done.code and words in done.err and not [*Path().glob("[aG]*")]
