"""The history files of the WRF model (wrfout)."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from compute.arrays import Array
from compute.atmosphere.model_column import geopotential_height
from compute.errors import listing
from compute.formats.models.fields import Arrangement, Field, Producer, Quantity, check_size
from compute.formats.models.grib_grids import rotated
from compute.formats.models.netcdf_file import NetcdfFile
from compute.formats.models.netcdf_grids import lambert, lined_up, polar
from compute.formats.notes import File
from compute.spatial.model_grid import Window

_NEEDED = ("Times", "XLAT", "XLONG", "P", "PB", "PH", "PHB", "T", "QVAPOR")
_DIMS = "south_north", "west_east"
# WRF's own constants.
_GRAVITY, _KAPPA, _BASE_THETA_K = 9.81, 2 / 7, 300.0
Read = Callable[[str], Array]


def is_wrf(dataset: Any) -> bool:
    return set(_DIMS) <= set(dataset.dimensions)


def _pressure(read: Read) -> Array:
    return (read("P") + read("PB")) / 100


def _temperature(read: Read) -> Array:
    """T is the potential temperature less 300 K."""
    return np.asarray((read("T") + _BASE_THETA_K) * (_pressure(read) / 1000) ** _KAPPA)


def _humidity(read: Read) -> Array:
    """QVAPOR is a mixing ratio."""
    return (ratio := read("QVAPOR")) / (1 + ratio)


def _height(read: Read) -> Array:
    """Geopotential is given between the levels. WRF's gravity is constant, so over that it is the altitude."""
    between = (read("PH") + read("PHB")) / _GRAVITY
    return geopotential_height((between[:-1] + between[1:]) / 2, read("XLAT"))


_QUANTITIES: dict[Quantity, Callable[[Read], Array]] = {
    "pressure": _pressure,
    "temperature": _temperature,
    "specific humidity": _humidity,
    "height": _height,
}


def fields(source: NetcdfFile, dataset: Any) -> Iterator[Field]:
    file = source.file
    if lacking := [name for name in _NEEDED if name not in dataset.variables]:
        raise file.error(
            f"this WRF file gives no delay: it lacks {listing(lacking, 9)}. A wrfout file needs {listing(_NEEDED, 9)}"
        )
    check_size(file, len(dataset.dimensions[_DIMS[0]]) * len(dataset.dimensions[_DIMS[1]]))
    dataset["Times"].set_auto_chartostring(False)
    times = [_time(file, row.tobytes().decode("latin-1")) for row in np.atleast_2d(dataset["Times"][:])]
    started = getattr(dataset, "SIMULATION_START_DATE", getattr(dataset, "START_DATE", ""))
    levels, nodes = tuple(range(1, dataset["T"].shape[-3] + 1)), None
    for step, time in enumerate(times):
        own = np.array([dataset[name][step if dataset[name].ndim == 3 else ...] for name in ("XLAT", "XLONG")], float)
        if nodes is None or not np.array_equal(own, nodes):  # A nest may move.
            nodes, arrangement = own, lined_up(file, own[0], own[1], _projections(dataset.__dict__))
        run = _time(file, started) if started else time
        for quantity, derive in _QUANTITIES.items():
            load = partial(_load, source, step, arrangement, derive)
            yield Field(quantity, "model", levels, time, run, arrangement.grid, Producer("WRF"), load)


def _time(file: File, text: str) -> datetime:
    try:
        return datetime.fromisoformat(text[:19].replace("_", "T", 1).replace("_", ":")).replace(tzinfo=UTC)
    except ValueError:
        raise file.error(f"{text!r} is not a time; the WRF file may be unfinished") from None


def _projections(about: dict[str, Any]) -> Iterator[str]:
    first, second, lon = (float(about.get(key, 0)) for key in ("TRUELAT1", "TRUELAT2", "STAND_LON"))
    if about.get("MAP_PROJ") == 1:
        yield lambert(first, second if abs(second) < 90 else first, lon)
    elif about.get("MAP_PROJ") == 2:
        yield polar(first, lon)
    elif about.get("MAP_PROJ") == 6:  # The pole's convention differs between the hemispheres.
        pole = float(about.get("POLE_LAT", 90))
        yield from (rotated(pole, -lon), rotated(180 - pole, 180 - lon))


def _load(
    source: NetcdfFile, step: int, arrangement: Arrangement, derive: Callable[[Read], Array], window: Window
) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):
        return derive(lambda name: source.read(name, {"Time": step}, _DIMS, arrangement, window))
