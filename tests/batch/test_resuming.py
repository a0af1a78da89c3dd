import errno
import json
import os
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import rasterio
import xarray as xr

import compute
from compute.batch.journal import Journal
from compute.exports import maps, stacked
from compute.products import caching, validating
from compute.store.catalogue import Catalogue
from tests.made_up import tidy_table
from webapp.cli import batches

GRID = ["grid", "net", "--method", "idw", "--spacing", 30, "--end", "2024-02-04T05:00"]
VALIDATE = ["validate", "net", "--method", "idw", "--method", "plane", "--json"]


@pytest.fixture
def steps(monkeypatch):
    """Counts the steps that run in this process, and presses Ctrl+C before the one numbered `stop`."""

    class Steps:
        count, stop = 0, None

    def counted(work):
        def step(*arguments):
            if Steps.count == Steps.stop:
                Steps.count, Steps.stop = 0, None
                raise KeyboardInterrupt
            Steps.count += 1
            return work(*arguments)

        return step

    monkeypatch.setattr(maps, "_epoch", counted(maps._epoch))
    monkeypatch.setattr(validating, "_epoch", counted(validating._epoch))
    return Steps


@pytest.fixture
def interrupted(net, tropomap, steps, kept):
    Path("map.nc").write_text("the map before")
    steps.stop = 4
    outcome = tropomap(*GRID, "--out", "map.nc")
    assert outcome.code == 130 and "Stopped with 4 steps done" in outcome.err and "--rev 1" in outcome.err
    assert Path("map.nc").read_text() == "the map before" and len(kept()) == 4


def scores(outcome):
    return [score | {"seconds": 0} for score in json.loads(outcome.out)]


def test_an_interrupted_run_does_only_what_is_missing_or_damaged(interrupted, tropomap, steps, kept, home):
    kept()[1].write_bytes(kept()[1].read_bytes()[:-9])
    assert "Resuming: 3 of 6 steps" in tropomap(*GRID, "--out", "map.nc").err and steps.count == 3
    assert not (home / "batch").exists()
    tropomap(*GRID, "--out", "whole.nc")
    assert Path("map.nc").read_bytes() == Path("whole.nc").read_bytes()


@pytest.mark.parametrize("change", ["data", "options", "code"])
def test_steps_of_other_data_options_or_code_are_not_used(interrupted, net, add, tropomap, steps, monkeypatch, change):
    if change == "data":
        add(net.assign(ztd_mm=net.ztd_mm + 1))
    if change == "code":
        monkeypatch.setattr(caching, "code_version", lambda: "another")
    tropomap(*GRID, *["--set", "power=1"] * (change == "options"), "--out", "map.nc")
    assert steps.count == 6
    if change == "data":
        assert "Resuming: 4 of 6" in tropomap(*GRID, "--rev", 1, "--out", "map.nc").err


def test_an_import_during_a_run_changes_nothing_in_it(net, add, tropomap, monkeypatch):
    tropomap(*GRID, "--out", "before.nc")
    later = iter([net.assign(ztd_mm=net.ztd_mm + 50)])
    monkeypatch.setattr(batches._Progress, "__call__", lambda *_: [add(table) for table in later])
    tropomap(*GRID, "--out", "during.nc")
    assert Catalogue().open("net").manifest.revision == 2
    assert Path("during.nc").read_bytes() == Path("before.nc").read_bytes()


def test_validation_of_a_period_resumes_to_the_same_scores(net, tropomap, steps):
    period = [*VALIDATE, "--time", "2024-02-04T03:00", "--end", "2024-02-04T07:00"]
    steps.stop = 7
    assert tropomap(*period).code == 130
    resumed = scores(tropomap(*period))
    assert steps.count == 3 and [(score["epochs"], score["n"]) for score in resumed] == [(5, 150)] * 2
    assert resumed == scores(tropomap(*period)) and scores(tropomap(*period, "--epochs", 2))[0]["epochs"] == 2


def test_sigterm_while_writing_leaves_no_draft_and_keeps_the_work(net, tropomap, kept, monkeypatch, tmp_path):
    monkeypatch.setattr(stacked, "stack_netcdf", lambda path, *_: (path.touch(), signal.raise_signal(signal.SIGTERM)))
    assert tropomap(*GRID, "--out", "map.nc").code == 143 and len(kept()) == 6
    assert not Path("map.nc").exists() and not list(tmp_path.glob(".*draft"))


def test_a_full_disk_keeps_the_old_file_and_the_work(net, tropomap, steps, monkeypatch, tmp_path):
    def fill(path, *_):
        path.write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Path("map.nc").write_text("the map before")
    with monkeypatch.context() as patch:
        patch.setattr(stacked, "stack_netcdf", fill)
        outcome = tropomap(*GRID, "--out", "map.nc")
    assert outcome.code == 1 and "No space left" in outcome.err
    assert Path("map.nc").read_text() == "the map before" and not list(tmp_path.glob(".*draft"))
    assert tropomap(*GRID, "--out", "map.nc").code == 0 and steps.count == 6


@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_a_library_that_cannot_finish_its_file_says_so(net, suffix, tropomap, monkeypatch):
    resource = pytest.importorskip("resource")
    name = "stack_netcdf" if suffix == "nc" else "stack_geotiff"
    stack, limits = getattr(stacked, name), resource.getrlimit(resource.RLIMIT_FSIZE)
    tropomap(*GRID, "--out", f"map.{suffix}")
    whole = Path(f"map.{suffix}").read_bytes()

    def cramped(*arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) - 600, limits[1]))
        try:
            stack(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    monkeypatch.setattr(stacked, name, cramped)
    assert os.strerror(errno.EFBIG) in tropomap(*GRID, "--out", f"map.{suffix}").err
    assert Path(f"map.{suffix}").read_bytes() == whole


def test_runs_do_not_share_a_folder_and_abandoned_ones_are_swept(home):
    first, twin, abandoned = Journal(home, "a"), Journal(home, "a"), Journal(home, "b")
    abandoned.close(keep=True)
    assert first.lasts and not twin.lasts and twin.folder != first.folder
    for journal in (first, abandoned):
        os.utime(journal.folder, (0, 0))
    Journal(home, "c").close(keep=False)
    twin.close(keep=True)
    assert [journal.folder.exists() for journal in (first, twin, abandoned)] == [True, False, False]
    first.close(keep=False)


def test_a_home_that_cannot_be_written_only_prevents_resuming(net, home, tropomap):
    (home / "batch").touch()
    assert scores(tropomap(*VALIDATE, "--epochs", 2))[0]["n"] == 60


def test_a_log_gets_lines_of_progress(net, tropomap, monkeypatch):
    monkeypatch.setattr(batches, "FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(batches, "LINE_SECONDS", 1e9)
    lines = tropomap(*GRID, "--out", "map.nc").err.splitlines()
    assert lines == ["Mapping: 0 of 6", "Mapping: 6 of 6", "Wrote map.nc"]


def test_every_format_of_a_period_holds_what_is_made_in_memory(add, tropomap):
    table = tidy_table(hours=6)
    add(table[(table.time != "2024-02-04T02:00:00Z") | (table.station == "S000")])
    flags = [*GRID, "--method", "kriging", "--bbox", "10,47,14,49"]
    for suffix in ("nc", "tif", "csv", "geojson"):
        assert "Left blank" in tropomap(*flags, "--out", f"map.{suffix}").err
    expected = compute.grid("net", method="kriging", spacing=30, bbox=(10, 47, 14, 49), end="2024-02-04T05:00")
    xr.testing.assert_identical(xr.load_dataset("map.nc"), expected)
    assert list(expected.ztd.isnull().all(["lat", "lon"])) == [False, False, True, False, False, False]
    with rasterio.open("map.tif") as raster:
        np.testing.assert_array_equal(raster.read()[::2, ::-1], expected.ztd)
        np.testing.assert_array_equal(raster.read()[1::2, ::-1], expected.ztd_sigma)
        assert (raster.descriptions[-1], raster.units[-1]) == ("ztd_sigma 2024-02-04T05:00:00Z", "mm")
        assert raster.tags()["request"] == expected.request
    rows = pd.read_csv("map.csv")
    np.testing.assert_array_equal(rows.ztd_mm.astype("float32"), expected.ztd.to_numpy().ravel())
    assert rows.made_by[0].endswith(expected.request) and set(rows.made_by[1:]) == {"see first row"}
    assert (
        len({feature["properties"]["time"] for feature in json.loads(Path("map.geojson").read_text())["features"]}) == 5
    )


def test_memory_does_not_grow_with_the_period(net, tropomap, monkeypatch):
    layer = np.zeros((1000, 250), np.float32)
    monkeypatch.setattr(maps, "_epoch", lambda *_: maps._Epoch((layer.copy(), layer.copy())))
    monkeypatch.setattr("compute.spatial.grid.Grid.shape", property(lambda _: layer.shape))

    def peak(end):
        tracemalloc.start()
        try:
            assert tropomap(*GRID, "--level", "sea", "--end", end, "--out", "map.nc").code == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak("2024-02-04T01:00") + 4 * layer.nbytes > peak("2024-02-05T05:00")


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
def test_processes_that_are_killed_or_interrupted_end_with_the_serial_file(add, tropomap, started, until, kept, home):
    add(tidy_table(hours=40))
    flags = [*GRID, "--method", "gpr", "--end", "2024-02-07", "--out"]

    def workers(command):
        return [child for child in command.children() if "spawn_main" in " ".join(child.cmdline())]

    def have_ended(processes):
        return not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in processes)

    with started(*flags, "map.nc", "--workers", 2) as command:
        until(kept)
        orphans = workers(command)
        command.kill()
        assert len(orphans) == 2 and "Traceback" not in command.communicate()[1]
        until(lambda: have_ended(orphans))
    done = len(kept())
    with started(*flags, "map.nc", "--workers", 2) as command:
        until(lambda: len(kept()) > done)
        os.killpg(command.pid, signal.SIGINT)
        said = command.communicate()[1]
        assert command.returncode == 130 and "Stopped with" in said and "Traceback" not in said
    done = len(kept())
    assert not Path("map.nc").exists()
    with started(*flags, "map.nc", "--workers", 2) as command:
        until(lambda: len(kept()) > done)
        workers(command)[0].kill()
        said = command.communicate()[1]
        assert command.returncode == 0 and "Resuming" in said and "Traceback" not in said
    tropomap(*flags, "serial.nc")
    assert Path("map.nc").read_bytes() == Path("serial.nc").read_bytes() and not (home / "batch").exists()
