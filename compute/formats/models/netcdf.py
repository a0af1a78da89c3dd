"""Weather models in NetCDF: both layouts of the Climate Data Store, other CF files, and WRF."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from compute.arrays import Array
from compute.errors import BadFileError, listing
from compute.formats.models import netcdf_grids, netcdf_names, wrf
from compute.formats.models.fields import Arrangement, Field, ModelFile, gives_no_delay
from compute.formats.models.netcdf_file import NetcdfFile
from compute.formats.models.netcdf_names import HECTOPASCALS, Level, units_of
from compute.formats.models.on_disk import OnDisk
from compute.formats.notes import File
from compute.spatial.model_grid import Window

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1, "n": 1e-9}  # By the first letter of the unit.
_SURFACE = Level("surface", (0,))


def read(file: File, disk: OnDisk) -> tuple[str, ModelFile] | None:
    """The name of its format, and its fields. None for a file that holds no grid, or does not open."""
    source = NetcdfFile(file, disk)
    try:
        try:
            with source.opened() as dataset:
                is_wrf, found = wrf.is_wrf(dataset), netcdf_grids.coordinates(dataset)
        except BadFileError:
            return None
        if not (is_wrf or found):
            return None
        source.check_whole()
        with source.opened() as dataset:
            fields = list(_fields(source, dataset, *found) if found and not is_wrf else wrf.fields(source, dataset))
            if not fields:
                gridded = [name for name, variable in dataset.variables.items() if variable.ndim > 1]
                raise gives_no_delay(file, listing(gridded, 5) or "no field")
        return "WRF" if is_wrf else "NetCDF weather model", ModelFile(fields, source.release)
    finally:
        source.release()


def _fields(source: NetcdfFile, dataset: Any, lat: Any, lon: Any, dims: tuple[str, str]) -> Iterator[Field]:
    file, producer = source.file, netcdf_names.producer_of(dataset)
    arrangement = None
    # Total column water includes clouds, so the vapour alone comes later and wins.
    for name, variable in sorted(dataset.variables.items(), key=lambda item: item[0] != "tcw"):
        if not set(dims) <= set(variable.dimensions):
            continue
        level, at = _level(dataset, variable), dict[str, Any]()
        if name == "lnsp" or (level.vertical == "model" and name == "z" and _has_one_level(variable, level, dims)):
            level, at = _SURFACE, {level.dim: int(np.argmin(level.values))}  # ECMWF puts both on model level 1.
        if (quantity := netcdf_names.quantity_of(variable, level.vertical != "surface")) is None:
            continue
        arrangement = arrangement or netcdf_grids.arrangement_of(file, dataset, lat, lon)
        times = list(_times(file, dataset, variable))
        versions: list[dict[str, int]] = [{}]
        for dim in (dim for dim in variable.dimensions if dim not in (*dims, level.dim, *at, *times[0][0])):
            at[dim], size = 0, len(dataset.dimensions[dim])
            if dim == "expver":  # Final and preliminary ERA5, each blank where the other has values.
                versions = [{dim: version} for version in range(size)]
            elif size > 1 and re.match(r"number|realization|member|ens", dim):
                file.note("assumed", f"of its {size} ensemble members, the first is taken.")
            elif size > 1:
                raise file.error(f"{name} has a dimension {dim!r}, which is no time, pressure or model level")
        scaling = netcdf_names.conversion(variable, quantity)
        coefficients = _coefficients(dataset, variable) if level.vertical == "model" else ()
        for place, time, run in times:
            picks = [at | place | version for version in versions]
            load = partial(_load, source, name, picks, dims, arrangement, scaling)
            grid = arrangement.grid
            yield Field(quantity, level.vertical, level.values, time, run, grid, producer, load, coefficients)


def _axes(dataset: Any, variable: Any) -> list[Any]:
    """The numeric variables that may say at which level and time it is."""
    names = [*variable.dimensions, *str(getattr(variable, "coordinates", "")).split(), "valid_time", "time", "step"]
    found = (dataset[name] for name in dict.fromkeys(names) if name in dataset.variables)
    return [v for v in found if set(v.dimensions) <= set(variable.dimensions) and np.dtype(v.dtype).kind in "fiu"]


def _level(dataset: Any, variable: Any) -> Level:
    for axis in _axes(dataset, variable):
        if axis.ndim > 1 or (axis.ndim == 0 and netcdf_names.quantity_of(variable, True) is None):
            continue
        values, dim, units = np.ravel(axis[...]).astype(float), "".join(axis.dimensions), units_of(axis)
        said = f"{axis.name} {getattr(axis, 'long_name', '')} {getattr(axis, 'standard_name', '')}".lower()
        if units in HECTOPASCALS:
            return Level("pressure", tuple((values * HECTOPASCALS[units]).round(4).tolist()), dim)
        if re.search(r"hybrid|model.level", said):
            return Level("model", tuple(values.tolist()), dim)
        if re.match(r"p?lev|pressure|isobaric", said) and len(values):  # No model has this many levels.
            return Level("pressure" if values.max() > 200 else "model", tuple(values.tolist()), dim)
    return netcdf_names.level_in_name(variable) or _SURFACE


def _has_one_level(variable: Any, level: Level, dims: tuple[str, str]) -> bool:
    if len(level.values) == 1:
        return level.values[0] == 1
    lowest = {level.dim: int(np.argmax(level.values)), "expver": slice(None)} | dict.fromkeys(dims, slice(None))
    raw = variable[tuple(lowest.get(dim, 0) for dim in variable.dimensions)]
    return bool((np.isnan(raw) | (raw == getattr(variable, "_FillValue", getattr(variable, "missing_value", 0)))).all())


def _coefficients(dataset: Any, variable: Any) -> tuple[float, ...]:
    """As CDO or cfgrib writes them."""
    if {"hyai", "hybi"} <= set(dataset.variables) and dataset["hyai"][:].max() > 1:
        return (*dataset["hyai"][:].tolist(), *dataset["hybi"][:].tolist())
    return tuple(np.ravel(getattr(variable, "GRIB_pv", [])).tolist())


def _times(file: File, dataset: Any, variable: Any) -> Iterator[tuple[dict[str, int], datetime, datetime]]:
    """Where in the variable each valid time is, and its run's time. With none stated, that is the valid time."""
    axes = _axes(dataset, variable)
    dated = [axis for axis in axes if " since " in str(getattr(axis, "units", ""))]
    lead = next((axis for axis in axes if axis.name in ("step", "forecast_period") and units_of(axis)), None)
    if not dated or not all(axis.size for axis in dated):
        raise file.error(f"it does not say at what time {variable.name} is valid")
    runs = [a for a in dated if re.search("reference_time|reftime", a.name + getattr(a, "standard_name", ""))]
    valid = next((a for a in dated if a.name == "valid_time"), next((a for a in dated if a not in runs), None))
    run = next((axis for axis in (*runs, *dated) if axis is not valid), None)
    used = [axis for axis in (valid, run, lead) if axis is not None]
    dims = list(dict.fromkeys(dim for axis in used for dim in axis.dimensions))
    decoded = {axis.name: _leads(axis) if axis is lead else _dates(file, axis) for axis in used}
    issued = getattr(valid, "reference_time", None)  # wgrib2's, in seconds since 1970.

    def pick(axis: Any, at: Mapping[str, int]) -> Any:
        return decoded[axis.name][tuple(at[dim] for dim in axis.dimensions)]

    for places in itertools.product(*(range(len(dataset.dimensions[dim])) for dim in dims)):
        at = dict(zip(dims, places, strict=True))
        ahead = timedelta() if lead is None else pick(lead, at)
        time = pick(run, at) + ahead if valid is None else pick(valid, at)
        start = time - ahead if run is None else pick(run, at)
        yield at, time, datetime.fromtimestamp(issued, UTC) if isinstance(issued, float) else start


def _dates(file: File, axis: Any) -> Any:
    import netCDF4

    try:
        calendar = str(getattr(axis, "calendar", "standard"))
        dates: Any = netCDF4.num2date(np.ravel(axis[...]), axis.units, calendar)
        rounded = [date + timedelta(seconds=0.5) for date in dates]
        found = [datetime(d.year, d.month, d.day, d.hour, d.minute, d.second, tzinfo=UTC) for d in rounded]
    except (ValueError, OverflowError, TypeError, AttributeError):
        raise file.error(f"its times cannot be read ({axis.name}, in {axis.units})") from None
    return np.array(found, object).reshape(axis.shape)


def _leads(axis: Any) -> Any:
    seconds = np.ravel(axis[...]).astype(float) * _SECONDS.get(units_of(axis)[0], 3600)
    return np.array([timedelta(seconds=round(each)) for each in seconds], object).reshape(axis.shape)


def _load(
    source: NetcdfFile,
    name: str,
    picks: Sequence[Mapping[str, Any]],
    dims: tuple[str, str],
    arrangement: Arrangement,
    scaling: tuple[float, float],
    window: Window,
) -> Array:
    values = source.read(name, picks[0], dims, arrangement, window)
    for pick in picks[1:]:
        if (blank := np.isnan(values)).any():
            np.copyto(values, source.read(name, pick, dims, arrangement, window), where=blank)
    if name == "lnsp":
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(values) / 100)
    values *= scaling[0]
    values += scaling[1]
    return values
