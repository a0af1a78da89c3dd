import json
import pickle
import zipfile

import numpy as np
import pytest
from pytest import approx

from compute.errors import DamagedError
from compute.importing import model_columns
from compute.importing.pipeline import import_files
from compute.products import datasets
from compute.spatial.box import Box
from compute.store import model_parts
from compute.store.catalogue import Catalogue
from tests.feeds.test_watch import Scene
from tests.made_up_models import HOUR, LEVELS, NOON, era5, grib, saved, single_levels, true_zwd_mm


@pytest.fixture
def put(tmp_path):
    return lambda data, file="a.nc", **more: import_files(Catalogue(), "m", [saved(data, tmp_path / file)], **more)


def forget():
    model_parts._tile.cache_clear()
    model_parts._grid.cache_clear()


def test_the_weight_fades_in_space_and_time(put):
    dataset = put(era5((0, 6, 100))).dataset
    between = dataset.model(NOON + 2 * HOUR)
    assert between.valid_times == (NOON, NOON + 6 * HOUR) and "6 h apart" in between.notes[0]
    lon = np.linspace(4, 9, 501)
    values = pickle.loads(pickle.dumps(between)).at(47, lon, 500)
    assert (values.weight[0], values.weight[-1]) == (0, 1)
    assert 0 <= np.diff(values.weight).min() < np.diff(values.weight).max() < 0.03
    assert np.array_equal(np.isnan(values.zhd_mm), lon < 4.75)
    weights = [dataset.model(NOON + hours * HOUR).at(47, 9, 0).weight for hours in (-2, -1, 8, 99)]
    assert weights == approx([0.5, 1, 0.5, 1])
    assert dataset.model(NOON + 9 * HOUR) is None and dataset.model_identity(NOON + 9 * HOUR) == ""
    assert dataset.model_identity(NOON + 2 * HOUR) == between.identity != dataset.model_identity(NOON)
    assert np.isnan(dataset.model(NOON, Box(60, 0, 70, 10)).at(5, 65, 0).zwd_mm)
    assert np.isnan(between.at([np.nan, 47], 9, [0, np.nan]).zwd_mm).all()


def test_levels_that_stop_early_are_closed_and_say_so(put):
    report = put(era5(levels=LEVELS[:5]))
    assert "stop at 500 hPa" in report.warnings[0]
    values = report.dataset.model(NOON).at(47, 9, [0, 9000])
    assert 0.6 < values.zwd_mm[0] / true_zwd_mm(47, 9) < 0.7  # Half of this air's water is above the top.
    assert values.pressure_hpa[1] == approx(1010 * np.exp(-9000 / 8220), rel=0.03)


def test_the_newest_run_wins_whatever_the_order(write):
    def run(lead, factor):
        return write(b"".join(grib(lead=lead, change=lambda name, _, v: (name, v * factor if name == "q" else v))))

    import_files(Catalogue(), "m", [run(6, 1)])
    report = import_files(Catalogue(), "m", [run(12, 0.5)])
    assert "newer run" in report.warnings[0]
    newest, older = report.dataset.model(NOON), report.dataset.model(NOON, issued_by=NOON - 7 * HOUR)
    assert (newest.run_times, older.run_times) == ((NOON - 6 * HOUR,), (NOON - 12 * HOUR,))
    assert older.at(47, 9, 0).zwd_mm == approx(newest.at(47, 9, 0).zwd_mm / 2, rel=0.01)


def test_a_model_is_part_of_a_revision(put):
    assert put(era5(), dry_run=True).revision.model.added == 1 and "m" not in Catalogue().names()
    first = put(era5()).dataset
    assert not put(era5()).revision.is_new
    assert not put(single_levels()).revision.is_new
    moister = put(era5().pipe(lambda data: data.assign(q=data["q"] * 1.5)))
    assert moister.revision.model.changed == 1 and "takes the place" in moister.warnings[0]
    assert Catalogue().open("m", first.pin).model(NOON).at(47, 9, 0).zwd_mm == approx(true_zwd_mm(47, 9), abs=0.3)


@pytest.mark.parametrize("is_same_compressor", [True, False])
def test_a_damaged_part_is_named_and_repaired_by_importing_again(put, monkeypatch, is_same_compressor):
    dataset = put(era5((0, 1))).dataset
    data = bytearray((path := dataset.folder / "parts" / dataset.manifest.models[0].file).read_bytes())
    data[200] ^= 1
    path.write_bytes(data)
    forget()
    with pytest.raises(DamagedError, match=path.name):
        dataset.model(NOON)
    assert list(datasets.check(Catalogue(), "m").faults) == [f"parts/{path.name}"]
    if not is_same_compressor:
        write = zipfile.ZipFile.writestr
        monkeypatch.setattr(zipfile.ZipFile, "writestr", lambda *given: write(*given[:-1], 9))
    repaired = put(era5((0, 1))).dataset
    monkeypatch.undo()
    assert (repaired.pin == dataset.pin) == is_same_compressor
    assert repaired.model(NOON).identity == dataset.model_identity(NOON)


def test_a_box_reads_only_its_own_tiles_and_passes_change_nothing(put, monkeypatch):
    data = era5((0, 1, 2), np.arange(30, 65, 0.5), np.arange(0, 35, 0.5), LEVELS[:6])
    dataset = put(data).dataset
    forget()
    assert dataset.model(NOON, Box(8, 46, 10, 48)).at(47, 9, 0).weight == 1
    assert model_parts._tile.cache_info().misses == 1
    monkeypatch.setattr(model_columns, "_VALUES_AT_ONCE", 1)
    assert not put(data).revision.is_new


def test_the_commands_crop_and_say_what_model_a_dataset_holds(tmp_path, tropomap):
    path = saved(era5((0, 1)), tmp_path / "a.nc")
    assert "none of the box" in tropomap("import", path, "--name", "m", "--bbox", "60,0,70,10").err
    held = "ERA5 at 55.6 km over 8,46,10.5,48; 2 valid times, 2024-02-04T12:00:00Z to 2024-02-04T13:00:00Z"
    assert held in tropomap("import", path, "--name", "m", "--bbox", "8.2,46,10.2,48").out
    assert held in tropomap("list").out
    (about,) = (about for about in json.loads(tropomap("list", "--json").out) if about["name"] == "m")
    assert about["model"]["bbox"] == [8, 46, 10.5, 48]


def test_a_watch_joins_files_that_arrive_apart(tmp_path):
    scene = Scene(tmp_path / "incoming")
    scene.drop("t.grib", b"".join(grib(names="t")))
    assert "rest of its fields" in scene.wait()[0]
    scene.drop("z.grib", b"".join(grib(names="z")))
    scene.drop("light.nc", saved(single_levels((5,)).drop_vars("z"), tmp_path / "a").read_bytes())
    scene.wait()
    scene.start()
    scene.drop("q.grib", b"".join(grib(names="q")))
    scene.wait()
    assert (Catalogue().open("live").model_times, scene.watch.refused) == ([NOON], ["light.nc"])
    scene.drop("ground.nc", saved(single_levels((-50,))[["z"]], tmp_path / "a").read_bytes())
    scene.wait()
    scene.drop("later.nc", saved(single_levels((9,)).drop_vars("z"), tmp_path / "a").read_bytes())
    scene.wait()
    assert Catalogue().open("live").model_times == [NOON, NOON + 5 * HOUR, NOON + 9 * HOUR]
    assert not scene.watch.refused
