"""What the line-by-line formats share: numbers, dates and positions, with errors that name the line."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from compute.arrays import Array
from compute.atmosphere.earth import geoid_height
from compute.formats.columns import STATION_HEIGHTS as STATION_HEIGHTS
from compute.formats.notes import File
from compute.spatial.geodesy import geodetic_from_xyz, wrap_lon
from compute.times import TIME_DTYPE

T = TypeVar("T")
Line = tuple[int, str]  # Its number, and its text.
POSITION = ["lat", "lon", "height"]
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_BLOCK = 100_000


def at_line(file: File, line: Line, parse: Callable[[str], T]) -> T:
    """`parse` raises ValueError to say what is wrong with the line."""
    try:
        return parse(line[1])
    except (ValueError, OverflowError) as error:
        raise file.error(str(error), line[0]) from None


def frame(
    file: File, lines: Iterable[Line], parse: Callable[[str], Sequence[Any]], columns: Sequence[str]
) -> pd.DataFrame:
    """One row for each line, indexed by line number."""
    rows = {line[0]: at_line(file, line, parse) for line in lines}
    return table_of(rows, columns)


def table_of(rows: dict[int, Sequence[Any]], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(arrays_of(rows, columns), index=np.array(list(rows), int))


def arrays_of(rows: dict[int, Sequence[Any]], columns: Sequence[str]) -> dict[str, Any]:
    cells = zip(*rows.values(), strict=True) if rows else ([] for _ in columns)
    return {name: _column(name, values) for name, values in zip(columns, cells, strict=True)}


def _column(name: str, values: Sequence[Any]) -> Any:
    if name in ("time", "since", "until"):
        return pd.DatetimeIndex(list(values), dtype=TIME_DTYPE).array
    return pd.array(values, dtype="str") if name in ("station", "name", "satellite") else np.array(values, float)


def number(word: str) -> float:
    """NaN for a blank, and for the asterisks that Fortran writes when a value overflows its field."""
    try:
        value = float(word)
    except ValueError:
        if not word.strip(" *"):
            return math.nan
        try:
            value = float(word.upper().replace("D", "E"))
        except ValueError:
            raise ValueError(f"{word.strip()[:40]!r} is not a number") from None
    return value if abs(value) < 1e30 else math.nan


def whole(word: str) -> int:
    try:
        return int(word)
    except ValueError:
        raise ValueError(f"{word.strip()[:40]!r} is not a whole number") from None


@lru_cache(maxsize=4096)
def calendar_time(text: str) -> datetime:
    """Year, month, day, hour, minute and second, between spaces. Two-digit years are 1980 to 2079."""
    try:
        *words, seconds = text.split()
        year, month, day, hour, minute = map(int, words)
        year += 0 if year >= 100 else 2000 if year < 80 else 1900
        clock = timedelta(hours=hour, minutes=minute, seconds=float(seconds))
        if 1800 <= year <= 2200 and 0 <= minute < 60 and 0 <= float(seconds) < 61 and 0 <= hour <= 24:
            return datetime(year, month, day, tzinfo=UTC) + clock
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{text.strip()[:40]!r} is not a date and time")


def geodetic(file: File, xyz: pd.DataFrame) -> pd.DataFrame:
    """A table's x, y and z in metres as lat, lon and height. All zero means unknown, and such rows go."""
    xyz = xyz[(xyz[["x", "y", "z"]] != 0).any(axis=1)]
    places = from_xyz(file, xyz.index, xyz["station"].array, xyz[["x", "y", "z"]].to_numpy(float))
    return xyz.drop(columns=["x", "y", "z"]).assign(**dict(zip(POSITION, places.T, strict=True)))


def from_xyz(file: File, lines: Any, stations: Any, xyz: Array) -> Array:
    """Rows of X, Y and Z as rows of lat, lon and height. `lines` and `stations` are for the error."""
    radius = np.linalg.norm(np.clip(xyz, -1e9, 1e9), axis=1)
    if (astray := ~((radius > 6.35e6) & (radius < 6.39e6))).any():
        first = int(astray.argmax())
        raise file.error(f"the X, Y and Z of station {stations[first]} are not on the Earth", lines[first])
    lat, lon, height = geodetic_from_xyz(*xyz.T)
    return grounded(file, lines, stations, np.column_stack([lat.round(9), lon.round(9), height.round(4)]))


def grounded(file: File, lines: Any, stations: Any, places: Array) -> Array:
    """Rows of lat, lon and height, with longitudes wrapped. Refuses a position that no station can have."""
    (lat, lon, height), (low, high) = places.T, STATION_HEIGHTS
    if (off := (np.abs(lat) > 90) | (np.abs(lon) > 360) | (height < low) | (height > high)).any():
        first = int(off.argmax())
        where = f"latitude {lat[first]:g}, longitude {lon[first]:g} and a height of {height[first]:.0f} m"
        raise file.error(f"station {stations[first]} cannot be at {where}", lines[first])
    return np.column_stack([lat, np.where(np.abs(lon) <= 180, lon, wrap_lon(lon).round(12)), height])


def on_the_ground(file: File, rows: pd.DataFrame) -> pd.DataFrame:
    """As `grounded`, for a table."""
    return rows.assign(lon=grounded(file, rows.index, rows["station"].array, rows[POSITION].to_numpy(float))[:, 1])


def named_for(lat: float, lon: float, decimals: int = 2) -> str:
    """An id for a station that has none."""
    return f"{abs(lat):.{decimals}f}{'S' if lat < 0 else 'N'} {abs(lon):.{decimals}f}{'W' if lon < 0 else 'E'}"


def unplaced(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(lat=np.nan, lon=np.nan, height=np.nan)


def ellipsoidal(lat: "pd.Series[float]", lon: "pd.Series[float]", altitude: "pd.Series[float]") -> "pd.Series[float]":
    """From metres above sea level; NaN where the place is unknown."""
    north, east = lat.to_numpy(), lon.to_numpy()
    geoid = np.empty(len(north))
    for start in range(0, len(north), _BLOCK):
        part = slice(start, start + _BLOCK)
        geoid[part] = geoid_height(np.nan_to_num(north[part]), np.nan_to_num(east[part]))
    return (altitude + geoid).round(4).where(lat.notna() & lon.notna())


def wind_components(speed: "pd.Series[float]", from_deg: "pd.Series[float]") -> dict[str, "pd.Series[float]"]:
    """Directions beyond 360° are codes for a variable wind, which has no components unless it is calm."""
    angle = np.radians(from_deg.where(from_deg.between(0, 360)).mask(speed == 0, 0).to_numpy())
    shares = {"wind_east_ms": np.sin(angle), "wind_north_ms": np.cos(angle)}
    return {
        column: pd.Series((-speed.to_numpy() * share).round(3) + 0.0, speed.index) for column, share in shares.items()
    }
