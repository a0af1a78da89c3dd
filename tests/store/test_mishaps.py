"""Killed imports, full disks, and several writers at once."""

import errno
import itertools
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from compute.errors import BadParameterError, TropomapError, UnknownDatasetError
from compute.importing import repair
from compute.store.catalogue import DEFAULT_DATASET, Catalogue
from tests.needs import ROOT


def row(station, ztd=2300):
    return f"station,time,lat,lon,height,ztd_mm\n{station},2024-01-01,48,12,300,{ztd}\n"


def files(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*"))


def stations(name="net"):
    return Catalogue().open(name).read().station.tolist()


def test_a_disk_that_fills_at_any_write_leaves_the_dataset_as_it_was(add, monkeypatch):
    folder = add(row("A")).dataset.folder
    before, replace = files(folder), os.replace
    for room in itertools.count():
        writes = itertools.count()

        def failing(*paths, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            replace(*paths)

        monkeypatch.setattr(os, "replace", failing)
        try:
            add(row("B"))
            break
        except TropomapError as error:
            assert "No space left" in str(error) and files(folder) == before
    assert room >= 3 and stations() == ["A", "B"]


def test_whatever_a_killed_import_leaves_is_whole_and_is_cleared_by_the_next(add, home, tmp_path, monkeypatch):
    """A kill leaves the disk as it is at that moment, so the home is copied at each one at which it changes."""
    add(row("A"))
    moments = []

    def watched(change):
        def changed(*arguments):
            moments.append(shutil.copytree(home, tmp_path / f"moment{len(moments)}"))
            return change(*arguments)

        return changed

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", watched(os.replace))
        patch.setattr(os, "unlink", watched(os.unlink))
        add(row("B"))
    seen = []
    for moment in moments:
        monkeypatch.setenv("TROPOMAP_HOME", str(moment))
        seen.append(stations())
        dataset = add(row("C")).dataset
        assert stations() == [*seen[-1], "C"]
        manifests = "".join(path.read_text() for path in dataset.folder.glob("manifests/*"))
        assert [path for path in dataset.folder.glob("[pu]*/*") if path.name not in manifests] == []
    assert seen[0] == ["A"] and seen[-1] == ["A", "B"] and seen == sorted(seen)


def test_another_process_is_waited_for_and_its_lock_dies_with_it(add):
    holder = "from compute.store.catalogue import Catalogue\nwith Catalogue().locked('net'): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ThreadPoolExecutor(1) as pool, subprocess.Popen([sys.executable, "-c", holder], cwd=ROOT, **pipes) as other:
        other.stdout.readline()
        waiting = pool.submit(add, row("A"))
        with pytest.raises(TimeoutError):
            waiting.result(timeout=0.7)
        other.kill()
        assert waiting.result(timeout=60).revision.added == 1


@pytest.mark.parametrize("change", ["rename", "delete"])
def test_renaming_and_deleting_wait_for_an_import_under_way(add, monkeypatch, change):
    add(row("A"))
    revise, catalogue = repair.revise, Catalogue()
    rival = threading.Thread(target=getattr(catalogue, change), args=("net", "new")[: 1 + (change == "rename")])

    def interrupted(*arguments, **more):
        rival.start()
        rival.join(0.2)
        assert rival.is_alive()
        return revise(*arguments, **more)

    monkeypatch.setattr(repair, "revise", interrupted)
    add(row("B"))
    rival.join()
    assert [path.name for path in (catalogue.home / "datasets").iterdir()] == ["new"] * (change == "rename")
    assert change == "delete" or stations("new") == ["A", "B"]


def test_built_in_unknown_taken_and_unsafe_names_are_refused(add):
    catalogue = Catalogue()
    add(row("A"))
    add(row("B"), name="other")
    for name, new_name in ((DEFAULT_DATASET, "x"), ("net", DEFAULT_DATASET), ("net", "other"), ("net", "../x")):
        with pytest.raises(BadParameterError, match=r"^name"):
            catalogue.rename(name, new_name)
    with pytest.raises(BadParameterError, match="built in"):
        catalogue.delete(DEFAULT_DATASET)
    with pytest.raises(UnknownDatasetError):
        catalogue.delete("..")
    assert (stations(), stations("other")) == (["A"], ["B"])
