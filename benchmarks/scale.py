"""The whole `tropomap grid` command on simulated networks, and what its shortcuts cost in accuracy. One thread.

python -m benchmarks.scale    # About four minutes. Unix only, as it asks the system for each process's peak memory.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import print_row, simulated
from benchmarks.simulated import EAST, NORTH, SOUTH, WEST
from compute.methods import fast_prediction, patches
from compute.methods.registry import configure
from compute.spatial.box import Box
from compute.spatial.grid import Grid

BOX = Box(WEST, SOUTH, EAST, NORTH)
METHODS = ("kriging", "auto")
SIZES = (  # Stations, epochs and cells.
    *((1000, 1, cells) for cells in (200_000, 250_000, 1_000_000)),
    *((stations, 1, 250_000) for stations in (10_000, 20_000)),
    (20_000, 97, 90_000),
)


def run(home: Path, *arguments: object) -> tuple[float, float]:
    """Seconds by the clock, and peak gigabytes."""
    start, settings = time.perf_counter(), os.environ | {"TROPOMAP_HOME": str(home), "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(list(map(str, arguments)), env=settings, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def commands(home: Path) -> None:
    tropomap, box = Path(sys.executable).with_name("tropomap"), (WEST, SOUTH, EAST, NORTH)
    print_row(["Stations", "Epochs", "Cells", "Command", "Seconds", "Peak, GB"])
    for count, epochs, cells in SIZES:
        if not (table := home / f"simulated-{count}-{epochs}.csv").exists():
            simulated.write_table(simulated.network(count), table, epochs)
            run(home, tropomap, "import", table, "--name", table.stem)
        grid = Grid(BOX, float(np.sqrt(np.prod(BOX.size_km) / cells)))
        asked = "--bbox", ",".join(map(str, box)), "--spacing", grid.spacing_km, "--out", home / "map.nc"
        lines = {name: [tropomap, "grid", table.stem, "--method", name, *asked] for name in METHODS}
        if (count, epochs, cells) == SIZES[0]:
            lines["PyKrige"] = [sys.executable, "-m", "benchmarks.peers", table, *box, *grid.shape, home / "map.npy"]
        for name, line in lines.items():
            taken, peak = run(home, *line)
            print_row([count, epochs, "{} × {}".format(*grid.shape), name, f"{taken:.1f}", f"{peak:.2f}"])


def shortcuts() -> None:
    """Against one solve for all stations in double precision. Errors are against the simulation's own field."""
    cells = simulated.cells(150)
    truth = simulated.delay(cells)
    print_row(["Stations", "Method", "RMS error over exact", "Mean: RMS, largest, in sigmas", "Sigma: RMS, largest"])
    for count in (250, 1000, 3000):
        for name in METHODS:
            method, stations = configure(name, {}), simulated.network(count)
            quick = method.fit(stations).predict(cells)
            with (
                mock.patch.object(patches, "EXACT_STATIONS", count),
                mock.patch.object(fast_prediction, "EXACT_POINTS", 10**9),
            ):
                exact = method.fit(stations).predict(cells)
            ratio = np.linalg.norm(quick.mean - truth) / np.linalg.norm(exact.mean - truth)
            offs = np.abs(np.subtract(quick, exact)) / exact.sigma
            print_row([count, name, f"{ratio:.4f}", *(f"{np.sqrt(np.mean(d**2)):.1g}, {d.max():.1g}" for d in offs)])


def main() -> None:
    threadpool_limits(1)
    with tempfile.TemporaryDirectory() as home:
        commands(Path(home))
    print()
    shortcuts()


if __name__ == "__main__":
    main()
