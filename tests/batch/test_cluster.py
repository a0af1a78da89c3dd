"""On a real Dask cluster of two worker processes, on loopback."""

import json
import os
import shutil
import socket
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from compute.batch import cluster
from compute.batch.choice import open_executor
from compute.batch.executor import WorkersError
from compute.products import batches as products
from tests.made_up import rewrite_manifest
from webapp.cli import batches

GRID = ["grid", "net", "--method", "gpr", "--spacing", 30, "--end", "2024-02-04T20:00", "--out"]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


def is_one_line(outcome, said):
    assert (outcome.code, outcome.err.count("\n")) == (1, 1) and said in outcome.err, outcome.err
    return not Path("map.nc").exists()


@pytest.fixture(autouse=True)
def _no_lines_of_progress(monkeypatch):
    monkeypatch.setattr(batches, "FIRST_LINE_SECONDS", 1e9)


def test_a_cluster_gives_the_serial_results_and_names_what_is_wrong_with_it(net, home, tropomap, monkeypatch, tmp_path):
    """One test, so that the cluster starts once."""
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, local_directory=tmp_path, **LOOPBACK) as dask,
        Client(dask, set_as_default=False) as client,
    ):
        on_dask, pids = ["--scheduler", dask.scheduler_address], client.run(os.getpid)

        def kill_a_worker_midway(_, done, steps):
            if done == 5:
                busiest = max(client.processing().items(), key=lambda worker: len(worker[1]))[0]
                psutil.Process(pids.pop(busiest)).kill()

        with monkeypatch.context() as patch:
            patch.setattr(batches._Progress, "__call__", kill_a_worker_midway)
            assert tropomap(*GRID, "dask.nc", *on_dask).code == 0 and len(pids) == 1
        tropomap(*GRID, "serial.nc")
        assert Path("dask.nc").read_bytes() == Path("serial.nc").read_bytes()

        validate = ["validate", "net", "--method", "auto", "--method", "idw", "--epochs", 3, "--json"]
        there, here = (json.loads(tropomap(*validate, *where).out) for where in (on_dask, []))
        assert [score | {"seconds": 0} for score in there] == [score | {"seconds": 0} for score in here]

        warm = ["warm", "net", "--spacing", 30, "--end", "2024-02-04T01:00"]
        assert "0 of them already" in tropomap(*warm, *on_dask, "--workers", 1).out
        assert "2 of them already" in tropomap(*warm).out

        with monkeypatch.context() as patch:
            patch.setattr(cluster, "code_version", lambda: "Tropomap 9")
            assert is_one_line(tropomap(*GRID, "map.nc", *on_dask), ", and this is Tropomap 9")

        for elsewhere, said in ((tmp_path / "unmounted", "cannot read"), (tmp_path / "other", "finds other data as")):
            shutil.copytree(home / "datasets", tmp_path / "other/datasets", dirs_exist_ok=True)
            manifest = tmp_path / "other/datasets/net/manifests/000001.json"
            rewrite_manifest(manifest, lambda _: {"description": "other"})
            with monkeypatch.context() as patch:
                patch.setattr(products.Path, "absolute", lambda _, path=elsewhere: path)
                assert is_one_line(tropomap(*GRID, "map.nc", *on_dask), f"A worker {said} revision 1 of 'net'")

        client.wait_for_workers(2)
        client.run(lambda: __import__("sys").modules.update({"compute.batch.worker": None}))
        assert is_one_line(tropomap(*GRID, "map.nc", *on_dask), "has no Tropomap that works")

        dask.scheduler.allowed_failures = 0
        monkeypatch.setattr(cluster, "_remote_task", lambda: lambda *_: os._exit(1))
        assert is_one_line(tropomap(*GRID, "map.nc", *on_dask, "--workers", 1), "kept dying on one step")


def test_a_scheduler_without_workers_or_that_goes_away_is_an_error(net, tropomap, monkeypatch, tmp_path):
    with LocalCluster(n_workers=0, local_directory=tmp_path, **LOOPBACK) as dask:
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "WORKERLESS_SECONDS", 0.9)
            assert is_one_line(tropomap(*GRID, "map.nc", "--scheduler", dask.scheduler_address), "has had no worker")
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
        executor = open_executor(scheduler=dask.scheduler_address)

        def offered():
            dask.close()
            yield 0, partial(abs, 1)

        with pytest.raises(WorkersError, match="was lost"):
            list(executor.run(offered()))
        executor.close()


def test_an_address_that_leads_nowhere_is_an_error(net, tropomap, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        for address, said in ((place, "no Dask scheduler answers"), (f"pigeon://{place}", "cannot use"), ("", "blank")):
            assert is_one_line(tropomap(*GRID, "map.nc", "--scheduler", address), said)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert is_one_line(tropomap(*GRID, "map.nc", "--scheduler", place), "pip install 'tropomap[dask]'")
