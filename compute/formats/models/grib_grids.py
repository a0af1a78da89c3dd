"""The grid of a GRIB message, and how its values are laid out on it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from compute.arrays import Array
from compute.formats.models.fields import Arrangement, arranged, check_size
from compute.formats.notes import File
from compute.spatial.model_grid import projection_of

Keys = Callable[..., Any]  # A message's value for an ecCodes key, or a default.
EARTH_RADIUS_M = 6371229.0
_PROJECTED = ("lambert", "polar_stereographic", "mercator", "lambert_azimuthal_equal_area")


class GribGrid(NamedTuple):
    arrangement: Arrangement
    as_rows: Callable[[Array], Array]  # From a message's values to the file's own rows and columns.


def grid_of(file: File, get: Keys, array: Keys) -> GribGrid | None:
    """None for a kind of grid that is not read: spherical harmonics, triangles."""
    kind = get("gridType")
    check_size(file, get("numberOfDataPoints", 0))
    if kind in ("reduced_gg", "reduced_ll"):
        return _reduced(file, array("latitudes"), array("longitudes"))
    if kind not in ("regular_ll", "regular_gg", "rotated_ll", *_PROJECTED):
        return None
    columns, rows = get("Ni", 0) or get("Nx"), get("Nj", 0) or get("Ny")
    lat, lon = get("latitudeOfFirstGridPointInDegrees"), get("longitudeOfFirstGridPointInDegrees")
    east, north = -1 if get("iScansNegatively", 0) else 1, 1 if get("jScansPositively", 0) else -1
    projection = ""
    if kind in _PROJECTED:
        x0, y0 = projection_of(projection := get("projString"))(lon, lat)
        dx, dy = (get(f"D{a}InMetres", 0) or get(f"D{b}InMetres") for a, b in ("xi", "yj"))
        x, y = x0 + east * dx * np.arange(columns), y0 + north * dy * np.arange(rows)
    else:
        width = east * (get("longitudeOfLastGridPointInDegrees") - lon) % 360 or 360 * (columns > 1)
        if abs(width + 360 / columns - 360) < 0.002:  # GRIB 1 rounds the last longitude to a thousandth.
            width = 360 - 360 / columns
        x = lon + east * np.linspace(0, width, columns)
        y = np.linspace(lat, get("latitudeOfLastGridPointInDegrees"), rows)
        if kind == "regular_gg":
            y = np.sort(array("distinctLatitudes"))[:: 1 if y[-1] > y[0] else -1]
        if kind == "rotated_ll":
            projection = rotated(-get("latitudeOfSouthernPoleInDegrees"), get("longitudeOfSouthernPoleInDegrees"))
            x, y = (math.radians(EARTH_RADIUS_M) * each for each in ((x + 180) % 360 - 180, y))
    by_column, alternating = get("jPointsAreConsecutive", 0), get("alternativeRowScanning", 0)

    def as_rows(values: Array) -> Array:
        lines = values.reshape((columns, rows) if by_column else (rows, columns))
        if alternating:
            lines[1::2] = lines[1::2, ::-1].copy()
        return lines.T if by_column else lines

    return GribGrid(arranged(file, x, y, projection), as_rows)


def rotated(pole_lat: float, central_lon: float) -> str:
    """A rotated grid as a projection, in metres along its own equator and meridians."""
    return f"+proj=ob_tran +o_proj=eqc +o_lat_p={pole_lat} +o_lon_p=0 +lon_0={central_lon} +R={EARTH_RADIUS_M}"


def _reduced(file: File, lat: Array, lon: Array) -> GribGrid:
    """Rows have fewer points towards the poles. Each is interpolated to the longitudes of the longest."""
    starts = np.flatnonzero(np.diff(lat, prepend=np.inf))
    rows = [slice(start, end) for start, end in zip(starts, [*starts[1:], len(lat)], strict=True)]
    x = np.unwrap(lon[max(rows, key=lambda row: row.stop - row.start)], period=360)
    lon = (lon - x.mean() + 180) % 360 + x.mean() - 180
    period = 360 if len(x) > 1 and x[-1] - x[0] + 1.5 * (x[1] - x[0]) > 360 else None

    def as_rows(values: Array) -> Array:
        return np.array([np.interp(x, lon[row], values[row], period=period) for row in rows])

    return GribGrid(arranged(file, x, lat[starts]), as_rows)
