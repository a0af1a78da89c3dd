"""The memory and time that one global weather-model step takes to import, and how quickly maps can sample it.

python -m benchmarks.model_import [netcdf|grib]    # 0.25° on 37 levels, simulated. Needs 1 GB of scratch space.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from compute.arrays import Array
from compute.importing.pipeline import import_files
from compute.spatial.box import Box
from compute.store.catalogue import Catalogue

LEVELS = [1, 2, 3, 5, 7, 10, 20, 30, 50, 70, *range(100, 250, 25), *range(250, 750, 50), *range(750, 1001, 25)]
LAT, LON = np.linspace(90, -90, 721), np.arange(1440) / 4
MOST_GB = 1.5


def fields() -> Iterator[tuple[str, int, Array]]:
    """With noise, so that they compress no better than real ones."""
    rng = np.random.default_rng(0)
    ground = 255 + 45 * np.cos(np.radians(LAT))[:, None] + 3 * np.sin(np.radians(5 * LON))
    for level in LEVELS:
        noise, ratio = rng.standard_normal(ground.shape), level / 1013
        temperature = np.maximum(ground * ratio**0.19, 215)
        above_tropopause = 287.05 * 215 * np.log(np.maximum((215 / ground) ** (1 / 0.19) / ratio, 1))
        yield "t", level, temperature + 0.2 * noise
        yield "q", level, 0.015 * np.exp((ground - 300) / 16) * ratio**3 * (1 + 0.05 * noise)
        yield "z", level, 287.05 / 0.19 * (ground - temperature) + above_tropopause + 5 * noise


def write_netcdf(path: Path) -> None:
    import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        axes = {"valid_time": [0], "pressure_level": LEVELS, "latitude": LAT.tolist(), "longitude": LON.tolist()}
        for (name, values), units in zip(axes.items(), ("hours since 2024-01-01", "hPa", "", ""), strict=True):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        for name in "tqz":
            file.createVariable(name, "f4", tuple(axes), zlib=True, complevel=1, chunksizes=(1, 1, 721, 1440))
        for name, level, field in fields():
            file[name][0, LEVELS.index(level)] = field


def write_grib(path: Path) -> None:
    import eccodes

    handle = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib1")
    grid = "Ni=1440,Nj=721,latitudeOfFirstGridPoint=90000,latitudeOfLastGridPoint=-90000,longitudeOfFirstGridPoint=0"
    eccodes.codes_set_key_vals(handle, f"{grid},longitudeOfLastGridPoint=359750")
    with path.open("wb") as file:
        for name, level, field in fields():
            eccodes.codes_set_key_vals(handle, {"shortName": name, "level": level, "bitsPerValue": 16})
            eccodes.codes_set_values(handle, field.ravel())
            eccodes.codes_write(handle, file)


def imported(home: Path, path: Path) -> tuple[float, float]:
    """Processor seconds, and the process's peak memory in GB."""
    began = time.process_time()
    import_files(Catalogue(home), "global", [path])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.process_time() - began, peak / 1e9


def main(kind: str = "netcdf") -> int:
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        home, path = Path(scratch, "home"), Path(scratch, "model")
        pool.submit(write_grib if kind == "grib" else write_netcdf, path).result()
        seconds, peak = pool.submit(imported, home, path).result()
        dataset = Catalogue(home).open("global")
        stored = (dataset.folder / "parts" / dataset.manifest.models[0].file).stat().st_size
        print(f"{kind}: {seconds:.0f} s of processor time, {peak:.2f} GB at most, {stored / 1e6:.0f} MB stored")
        points = np.random.default_rng(0).uniform((45, 5, 0), (55, 20, 3000), (200_000, 3)).T
        began = time.process_time()
        model = dataset.model(dataset.model_times[0], Box(5, 45, 20, 55))
        read = time.process_time()
        assert model and np.isfinite(model.at(*points).zwd_mm).all()
        print(f"reading a box of 15° by 10°: {read - began:.3f} s; 200,000 points: {time.process_time() - read:.3f} s")
    return int(peak > MOST_GB)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
