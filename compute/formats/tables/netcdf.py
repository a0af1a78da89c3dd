"""Station NetCDF as a table: CF's time series on a station-by-time array or a ragged one, and plain lists of points."""

import math
import re
from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from compute.formats import limits
from compute.formats.notes import File
from compute.formats.tables import names, suominet_netcdf
from compute.formats.tables.table import Row, as_text
from compute.netcdf_lock import NETCDF_LIBRARY

if TYPE_CHECKING:
    import xarray as xr

_BY_STANDARD_NAME = {
    "height_above_reference_ellipsoid": "height",
    "height_above_mean_sea_level": "altitude",
    "surface_altitude": "altitude",
    "platform_id": "station",
    "lwe_thickness_of_atmosphere_mass_content_of_water_vapor": "pwv",
    "atmosphere_mass_content_of_water_vapor": "pwv",
}
_SEA_LEVEL = re.compile(r"sea.level|\ba?msl\b|above (the )?geoid|orthometric", re.I)


def flattened(file: File, data: bytes) -> tuple[pd.DataFrame, dict[str, str], list[Row]]:
    """One row for each station and time; each column's unit; and the global attributes."""
    import netCDF4  # Slow to import, and only some files need them.
    import xarray as xr

    with NETCDF_LIBRARY, netCDF4.Dataset("table.nc", memory=data) as opened:
        if sum(math.prod(variable.shape) for variable in opened.variables.values()) > limits.CELLS:
            raise file.error(f"it holds more than the limit of {limits.CELLS:,} values; split it")
        raw = xr.open_dataset(xr.backends.NetCDF4DataStore(opened), decode_cf=False).load()  # type: ignore[no-untyped-call]
        _mark_missing(raw, netCDF4.default_fillvals)
    raw = suominet_netcdf.as_station_series(file, raw)
    dataset = _unragged(xr.decode_cf(raw, decode_timedelta=False, decode_coords=False))
    axes = {found.ours for name in dataset.dims if (found := names.meaning(str(name)))}
    if {"lat", "lon"} <= axes:
        raise file.error("this is a grid of latitudes and longitudes; only NetCDF of stations or points is imported")

    shapes = Counter(frozenset(v.dims) for v in dataset.data_vars.values() if v.dtype.kind in "fiu" and v.ndim <= 2)
    times = {d for name, v in dataset.variables.items() if v.dtype.kind == "M" or name == "time" for d in v.dims}
    bounds = {dataset[name].dims[-1] for v in dataset.variables.values() if (name := v.attrs.get("bounds")) in dataset}
    dims = max(shapes, key=lambda s: (not s & bounds, bool(s & times), len(s), shapes[s]), default=frozenset())
    if not dims or math.prod(dataset.sizes[dim] for dim in dims) > limits.ROWS:
        raise file.error(f"it holds no series of up to the limit of {limits.ROWS:,} rows")
    if others := [str(name) for name, variable in dataset.variables.items() if not {*variable.dims} <= dims]:
        file.note("skipped", f"these variables have other dimensions, and are left out: {', '.join(others[:8])}.")
    dataset = dataset.drop_vars(others)
    sizes = {dim: size for dim, size in dataset.sizes.items() if dim in dims}
    labels = _labels(dataset)
    table = pd.DataFrame({label: _column(dataset.variables[name], sizes) for name, label in labels.items()})
    units = {label: str(dataset[name].attrs.get("units", "")) for name, label in labels.items()}
    # An array has a place for every station at every time, whether or not it reported.
    measured = [labels[name] for name, variable in dataset.data_vars.items() if {*variable.dims} == dims]
    table = table[table[[c for c in measured if table[c].dtype.kind == "f"] or measured].notna().any(axis=1)]
    return (
        table,
        units,
        [(0, [f"{key}: {as_text(value)}"]) for key, value in dataset.attrs.items() if np.ndim(value) == 0],
    )


def _mark_missing(raw: "xr.Dataset", defaults: dict[str, Any]) -> None:
    """Some write the mark as text, or misspell its name. What was never written holds the library's own fill value."""
    for variable in (variable for variable in raw.variables.values() if variable.dtype.kind in "fi"):
        for key in [key for key in variable.attrs if re.fullmatch("_?(fill|missing)_?value", key, re.I)]:
            if isinstance(variable.attrs[key], str) or key not in ("_FillValue", "missing_value"):
                mark = variable.attrs.pop(key)
                with suppress(ValueError, OverflowError, TypeError):
                    if not {"_FillValue", "missing_value"} & variable.attrs.keys():
                        variable.attrs["missing_value"] = variable.dtype.type(float(mark))
        if variable.dtype.kind == "f" and not {"_FillValue", "missing_value"} & variable.attrs.keys():
            variable.attrs["_FillValue"] = variable.dtype.type(defaults[variable.dtype.str[1:]])


def _unragged(dataset: "xr.Dataset") -> "xr.Dataset":
    """With each station's own variables repeated for its observations."""
    import xarray as xr

    for name, variable in list(dataset.variables.items()):
        if samples := variable.attrs.get("sample_dimension"):
            if variable.to_numpy().sum() != dataset.sizes[samples]:
                raise ValueError(f"{name} does not add up to the length of {samples}")
            owner = np.repeat(np.arange(variable.size), variable.to_numpy().astype(int))
            return dataset.drop_vars([name]).isel({variable.dims[0]: xr.Variable(samples, owner)})
        if stations := variable.attrs.get("instance_dimension"):
            return dataset.drop_vars([name]).isel(
                {stations: xr.Variable(variable.dims, variable.to_numpy().astype(int))}
            )
    return dataset


def _labels(dataset: "xr.Dataset") -> dict[Any, str]:
    """A variable goes by its CF role or standard name where that says more than its own."""
    labels = {name: str(name) for name in dataset.variables}
    for name, variable in dataset.variables.items():
        standard = str(variable.attrs.get("standard_name", ""))
        standard = "station" if variable.attrs.get("cf_role") == "timeseries_id" else standard
        if (
            not standard
            and str(name).lower() in ("height", "hgt")
            and _SEA_LEVEL.search(str(variable.attrs.get("long_name")))
        ):
            standard = "altitude"
        meant, own = names.meaning(standard := _BY_STANDARD_NAME.get(standard, standard)), names.meaning(str(name))
        if meant:
            if own and own.ours == meant.ours and not own.weak:
                continue
            if standard == "station":
                labels = {key: "station index" if label == "station" else label for key, label in labels.items()}
            labels[name] = standard if standard not in labels.values() else labels[name]
    return labels


def _column(variable: "xr.Variable", sizes: dict[Any, int]) -> Any:
    values = variable.set_dims(sizes).transpose(*sizes).to_numpy().ravel()  # type: ignore[no-untyped-call]
    # Times stored as fractions of a day miss the second by a little.
    return pd.DatetimeIndex(values).round("10ms").tz_localize("UTC") if values.dtype.kind == "M" else values
