"""Writing where there is no room. A limit on the size of files makes the system refuse, as a full disk does."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.made_up import tidy_table
from tests.needs import TROPOMAP

pytest.importorskip("resource")

VIEW = "--method idw --spacing 5 --level sea --time 2024-02-04T01:00 --contours 1"
PERIOD = "--end 2024-02-04T02:00 --workers 1"
COMMANDS = {
    **{f"map.{suffix}": f"grid net {VIEW}" for suffix in ("nc", "tif", "csv", "geojson", "png", "pdf")},
    **{f"period.{suffix}": f"grid net {VIEW} {PERIOD}" for suffix in ("nc", "tif", "csv", "geojson", "gif")},
    "table.csv": "export net",
    "points.csv": "predict net --method idw --points asked.csv",
    "field.nc": "tomography net --solver svd --levels 0,2000,5000 --spacing 200 --end 2024-02-04T01:00",
}
# One process does them all, as each would take seconds to start. The limit holds while a draft is written.
CHILD = """
import json, os, resource, sys
from contextlib import contextmanager
from compute.store import files
from webapp.app import create_app
from webapp.cli import console
from webapp.cli.main import main

@contextmanager
def room(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)

def cramped(draft, path, write, real=files.write_by_way_of):
    with room(2000 if path.parent.name == "out" else resource.getrlimit(resource.RLIMIT_FSIZE)[0]):
        real(draft, path, write)

files.write_by_way_of = console.write_by_way_of = cramped
for arguments in json.loads(sys.argv[1]):
    sys.argv[1:] = arguments
    try:
        main()
    except SystemExit as stop:
        print(stop.code)

client = create_app().server.test_client()
for route in json.loads(os.environ["ROUTES"]):
    with room(2000):
        reply = client.get(route)
    print(reply.status_code, client.get(route).status_code, reply.json["error"])
"""


def in_child(folder, commands=(), routes=()):
    (folder / "temporary").mkdir()
    settings = {"ROUTES": json.dumps(routes), "TMPDIR": str(folder / "temporary"), "TROPOMAP_LOG": "problems"}
    command = [sys.executable, "-c", CHILD, json.dumps(commands)]
    done = subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert not list((folder / "temporary").iterdir())
    return done.stdout.splitlines(), done.stderr.splitlines()


def test_each_output_fails_in_one_line_and_leaves_the_older_file(add, write, tmp_path):
    add(table := tidy_table(hours=3))
    write(table[["time", "lat", "lon", "height"]], "asked.csv")
    (out := tmp_path / "out").mkdir()
    for name in COMMANDS:
        (out / name).write_text("older")
    codes, said = in_child(tmp_path, [[*words.split(), "--out", f"out/{name}"] for name, words in COMMANDS.items()])
    assert [line for line in said if not line.startswith(("Warning: ", "Mapping: ", "Resuming: "))] == [
        f"Error: Cannot write {out.resolve() / name}: {os.strerror(errno.EFBIG)}" for name in COMMANDS
    ]
    assert codes == ["1"] * len(COMMANDS)
    assert {path.name: path.read_text() for path in out.iterdir()} == dict.fromkeys(COMMANDS, "older")


def test_a_download_that_finds_no_room_says_so_and_works_once_there_is(add, home, tmp_path):
    add(tidy_table(hours=3))
    view = "?dataset=net&method=idw&spacing=5&level=sea&time=2024-02-04T01:00&contours=1"
    routes = [f"grid.nc{view}", *(f"grid.{suffix}{view}&end=2024-02-04T02:00" for suffix in ("tif", "csv", "geojson"))]
    routes.append("tomography.nc?dataset=net&solver=svd&levels=0,2000,5000&cell=200&end=2024-02-04T01:00")
    replies, _ = in_child(tmp_path, routes=[f"/api/v1/{route}" for route in routes])
    cause = f"in the temporary folder {tmp_path / 'temporary'}: {os.strerror(errno.EFBIG)}"
    assert [reply.startswith("500 200 Cannot write ") and reply.endswith(cause) for reply in replies] == [True] * 5
    assert "net-ztd-20240204T010000Z-r1.nc" in replies[0]
    assert not list(home.glob("cache/tmp*"))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_one_line_too():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([TROPOMAP, "list"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "Error: Cannot write the standard output: No space left on device\n")
