"""What a large import costs beside `pandas.read_csv`, and whether a large dataset slows what should stay small.

python -m benchmarks.import_speed [ROWS]    # Needs about 1.5 GB of scratch space for the default of 10 million.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from compute.importing.pipeline import import_files
from compute.store.catalogue import Catalogue

STATIONS = 1000
START, STEP = pd.Timestamp("2024-01-01T00:00Z"), pd.Timedelta(minutes=5)
MOST = {"import / read_csv": 3.0, "peak memory, GB": 2.0, "epoch, large / small": 2.0}


def write_table(path: Path, epochs: range, by_station: bool = False) -> None:
    """A simulated network's delays, every five minutes."""
    rng = np.random.default_rng(0)
    lat, lon, height = rng.uniform(45, 55, STATIONS), rng.uniform(5, 20, STATIONS), rng.uniform(50, 900, STATIONS)
    ids = pa.array([f"S{number:03d}" for number in range(STATIONS)])
    times = pa.array([f"{START + STEP * epoch:%Y-%m-%dT%H:%M:%SZ}" for epoch in epochs])
    with path.open("wb") as file:
        file.write(b"station,time,lat,lon,height,ztd_mm,ztd_sigma_mm\n")
        for start in range(0, STATIONS * len(epochs), 500_000):
            row = np.arange(start, min(start + 500_000, STATIONS * len(epochs)))
            station, epoch = divmod(row, len(epochs)) if by_station else divmod(row, STATIONS)[::-1]
            delay = 2400 * np.exp(-height[station] / 7500) + rng.normal(0, 20, len(row))
            values = lat[station].round(5), lon[station].round(5), height[station].round(2), delay.round(1)
            columns = [ids.take(station), times.take(epoch), *values, rng.uniform(0.5, 3, len(row)).round(1)]
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pa.table(columns, names=list("abcdefg")), file, options)


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_gb: float


def _measured(work: Callable[[], object]) -> Cost:
    start, used = time.perf_counter(), time.process_time()
    work()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, time.process_time() - used, peak / 1e9)


def alone(work: Callable[[], object]) -> Cost:
    """In a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work).result()


def epoch_seconds(catalogue: Catalogue, epochs: dict[str, int]) -> dict[str, float]:
    """The median time to open each dataset and read one epoch, taking turns so that both meet the same machine."""
    seconds: dict[str, list[float]] = {name: [] for name in epochs}
    for share in np.linspace(0.01, 0.99, 41):
        for name, count in epochs.items():
            when, start = START + STEP * int(share * count), time.perf_counter()
            dataset = catalogue.open(name)
            rows = dataset.read(dataset.variable("ztd"), (when - timedelta(seconds=150), when + timedelta(seconds=150)))
            seconds[name].append(time.perf_counter() - start)
            assert len(rows) == STATIONS
    return {name: float(np.median(taken)) for name, taken in seconds.items()}


def main(rows: int) -> int:
    epochs = {"small": rows // STATIONS // 10, "large": rows // STATIONS}
    results: list[tuple[str, float]] = []
    with tempfile.TemporaryDirectory() as scratch:
        catalogue, path = Catalogue(Path(scratch)), Path(scratch, "delays.csv")
        for name, by_station in (("large", False), ("by station", True)):
            write_table(path, range(epochs["large"]), by_station)
            rounds = [
                (alone(partial(pd.read_csv, path)), alone(partial(import_files, catalogue, name + again, [path])))
                for again in ("", " 2", " 3", " 4", " 5")
            ]
            theirs, ours = (Cost(*median) for median in np.median(rounds, axis=0).tolist())
            print(
                f"{rows:,} rows by {'station' if by_station else 'time'}: {ours.seconds:.1f} s, "
                f"read_csv {theirs.seconds:.1f} s; of processor time, {ours.processor_seconds:.1f} s "
                f"and {theirs.processor_seconds:.1f} s"
            )
            results += [("import / read_csv", ours.seconds / theirs.seconds), ("peak memory, GB", ours.peak_gb)]
        write_table(path, range(epochs["small"]))
        import_files(catalogue, "small", [path])
        read = epoch_seconds(catalogue, epochs)
        print(f"One epoch: {read['large'] * 1000:.1f} ms, and {read['small'] * 1000:.1f} ms from a tenth as many rows")
        added: dict[str, list[float]] = {name: [] for name in epochs}
        for step in range(20):
            for name, count in epochs.items():
                write_table(path, range(count + step, count + step + 1))
                added[name].append(_measured(partial(import_files, catalogue, name, [path])).seconds)
        print(f"Adding an epoch: {np.median(added['large']):.2f} s, and {np.median(added['small']):.2f} s")
        results.append(("epoch, large / small", read["large"] / read["small"]))
    for name, value in results:
        print(f"{name}: {value:.2f} (at most {MOST[name]:g})")
    return any(value > MOST[name] for name, value in results)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 10_000_000))
