"""The grid of a NetCDF file: axes of latitude and longitude, or a projection that lines its nodes up."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from compute.arrays import Array
from compute.formats.models.fields import Arrangement, arranged, check_size
from compute.formats.models.grib_grids import EARTH_RADIUS_M, rotated
from compute.formats.models.netcdf_file import unpacked
from compute.formats.notes import File
from compute.spatial.model_grid import projection_of

_SPHERE = f"+R={EARTH_RADIUS_M}"
_NAMES = {"north": ("lat", "latitude"), "east": ("lon", "longitude")}


def coordinates(dataset: Any) -> tuple[Any, Any, tuple[str, str]] | None:
    """The variables of latitude and longitude, and the dimensions of rows and columns. None if there is no grid."""
    lat, lon = (
        next((v for v in dataset.variables.values() if v.ndim in (1, 2) and _is_axis(v, towards)), None)
        for towards in _NAMES
    )
    if lat is None or lon is None or len(dims := tuple(dict.fromkeys(lat.dimensions + lon.dimensions))) != 2:
        return None
    if lat.ndim == 2 and any(word in dim.lower() for dim in dims for word in ("time", "station", "obs")):
        return None  # Stations that move.
    return lat, lon, (dims[0], dims[1])


def _is_axis(variable: Any, towards: str) -> bool:
    is_named = variable.name.lower() in _NAMES[towards] or getattr(variable, "standard_name", "") == _NAMES[towards][1]
    return is_named or (getattr(variable, "units", "") == f"degrees_{towards}" and "bnds" not in variable.name)


def arrangement_of(file: File, dataset: Any, lat: Any, lon: Any) -> Arrangement:
    check_size(file, lat.size * (lon.size if lat.ndim == 1 else 1))
    y, x = (unpacked(each, np.array(each[:], float)[None])[0] for each in (lat, lon))
    return arranged(file, x, y) if lat.ndim == 1 else lined_up(file, y, x, _projections(dataset))


def _projections(dataset: Any) -> Iterator[str]:
    """As CF's grid mappings state them, or the GRIB keys that cfgrib leaves."""
    for variable in dataset.variables.values():
        about = variable.__dict__
        with suppress(KeyError):
            if about.get("grid_mapping_name") == "rotated_latitude_longitude":
                yield rotated(float(about["grid_north_pole_latitude"]), float(about["grid_north_pole_longitude"]) - 180)
            elif about.get("grid_mapping_name") == "lambert_conformal_conic":
                parallels = np.ravel(about["standard_parallel"])
                yield lambert(parallels[0], parallels[-1], about["longitude_of_central_meridian"])
            elif about.get("grid_mapping_name") == "polar_stereographic":
                yield polar(about["latitude_of_projection_origin"], about["straight_vertical_longitude_from_pole"])
            elif about.get("GRIB_gridType") == "lambert":
                yield lambert(*(about[f"GRIB_{key}InDegrees"] for key in ("Latin1", "Latin2", "LoV")))


def lambert(first: float, second: float, central_lon: float) -> str:
    return f"+proj=lcc +lat_1={first:.7g} +lat_2={second:.7g} +lat_0={first:.7g} +lon_0={central_lon:.7g} {_SPHERE}"


def polar(true_lat: float, central_lon: float) -> str:
    return f"+proj=stere +lat_0={90 if true_lat > 0 else -90} +lat_ts={true_lat:.7g} +lon_0={central_lon:.7g} {_SPHERE}"


def lined_up(file: File, lat: Array, lon: Array, projections: Iterable[str]) -> Arrangement:
    """In the projection in which the nodes best form rows and columns. A Mercator grid needs none.

    A WRF nest may overwrite its parent's coordinates by a fraction of a cell, so the axes are taken from the rim.
    """
    found = []
    for projection in dict.fromkeys(("", *projections)):
        x, y = projection_of(projection)(lon, lat) if projection else (np.unwrap(lon, period=360), lat)
        if np.isfinite(x + y).all() and min(x.shape) > 1 and (cell := min(np.ptp(x[0, :2]), np.ptp(y[:2, 0]))):
            askew = np.hypot(x - x[0], y - y[:, :1]) / cell
            found += [(askew.mean(), x[0], y[:, 0], projection)] if askew.max() < 0.75 and askew.mean() < 0.25 else []
    if found:
        return arranged(file, *min(found, key=lambda each: each[0])[1:])
    raise file.error(
        "its grid is curved, in a projection that it does not state or that cannot be read. "
        "Import the GRIB file that it was made from, or resample it to a regular latitude-longitude grid"
    )
