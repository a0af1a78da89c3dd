"""Helpers for line-by-line formats: parsing numbers, dates and positions, and leaving out bad records."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from compute.arrays import Array, blocks
from compute.atmosphere.earth import geoid_height
from compute.errors import BadParameterError, counted
from compute.formats.columns import STATION_HEIGHTS as STATION_HEIGHTS
from compute.formats.notes import File
from compute.formats.text import TextFile
from compute.spatial.geodesy import geodetic_from_xyz, wrap_lon
from compute.times import TIME_DTYPE
from compute.variables import POSITION

T = TypeVar("T")
Line = tuple[int, str]  # Its number, and its text.
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


class BadRecords:
    """The records of one kind that cannot be read. They are left out and counted, so that the others can be."""

    def __init__(self, file: File, noun: str = "record") -> None:
        self._file, self._noun = file, noun
        self._lines: list[int] = []
        self._first = self._last = ""  # What is wrong with them.
        self._longest, self._last_length = 0, math.inf

    def add(self, line: int, problem: str, length: float = math.inf) -> None:
        """`length` is the line's, if what is wrong may be that it was cut."""
        self._lines.append(line)
        self._first, self._last, self._last_length = self._first or problem, problem, length

    def parsed(self, line: Line, parse: Callable[[str], T]) -> T | None:
        """`parse` raises ValueError to say what is wrong with the line."""
        try:
            found = parse(line[1])
        except (ValueError, OverflowError) as error:
            self.add(line[0], str(error), len(line[1]))
            return None
        self._longest = max(self._longest, len(line[1]))
        return found

    def report(self, any_good: bool) -> None:
        """Refuses a file that has no good record, or that stops within its last."""
        file, lines = self._file, self._lines
        if not lines:
            return
        is_short = self._last_length < (self._longest or math.inf)
        if is_short and isinstance(file, TextFile) and lines[-1] == file.open_line:
            raise file.cut_off(self._last, lines[-1])
        if not any_good:
            raise file.error(self._first, lines[0])
        first = f". On {file.counts} {lines[0]}," if lines[1:] else ":"
        file.note("skipped", f"{counted(len(lines), self._noun)} left out{first} {self._first}.", lines)


def frame(
    file: File, lines: Iterable[Line], parse: Callable[[str], Sequence[Any]], columns: Sequence[str]
) -> pd.DataFrame:
    """One row for each good line, indexed by line number."""
    bad = BadRecords(file)
    rows = {line[0]: row for line in lines if (row := bad.parsed(line, parse)) is not None}
    bad.report(bool(rows))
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
    """A table's x, y and z in metres as lat, lon and height. Rows go that are impossible, or all zero for unknown."""
    xyz, bad = xyz[(xyz[["x", "y", "z"]] != 0).any(axis=1)], BadRecords(file, "position")
    places = from_xyz(bad, xyz.index, xyz["station"].array, xyz[["x", "y", "z"]].to_numpy(float))
    bad.report(bool((placed := ~np.isnan(places[:, 0])).any()))
    return xyz[placed].drop(columns=["x", "y", "z"]).assign(**dict(zip(POSITION, places[placed].T, strict=True)))


def places_of_xyz(xyz: Array) -> Array:
    """Rows of X, Y and Z as rows of lat, lon and height, which are NaN for a point that is not on the Earth."""
    radius = np.linalg.norm(np.clip(xyz, -1e9, 1e9), axis=1)
    on_earth = (radius > 6.35e6) & (radius < 6.39e6)
    places = np.full((len(xyz), 3), np.nan)
    lat, lon, height = geodetic_from_xyz(*xyz[on_earth].T)
    places[on_earth] = np.column_stack([lat.round(9), lon.round(9), height.round(4)])
    return places


def from_xyz(bad: BadRecords, lines: Any, stations: Any, xyz: Array) -> Array:
    """Rows of X, Y and Z as rows of lat, lon and height, as `valid_positions` leaves them."""
    places = places_of_xyz(xyz)
    for row in np.flatnonzero(np.isnan(places[:, 0])):
        bad.add(lines[row], f"the X, Y and Z of station {stations[row]} are not on the Earth")
    return valid_positions(bad, lines, stations, places)


def valid_positions(bad: BadRecords, lines: Any, stations: Any, places: Array) -> Array:
    """Rows of lat, lon and height, with longitudes wrapped. A position that no station can have is `bad`, and NaN."""
    (lat, lon, height), (low, high) = places.T, STATION_HEIGHTS
    off = (np.abs(lat) > 90) | (np.abs(lon) > 360) | (height < low) | (height > high)
    for row in np.flatnonzero(off):
        where = f"latitude {lat[row]:g}, longitude {lon[row]:g} and a height of {height[row]:.0f} m"
        bad.add(lines[row], f"station {stations[row]} cannot be at {where}")
    wrapped = np.column_stack([lat, np.where(np.abs(lon) <= 180, lon, wrap_lon(lon).round(12)), height])
    return np.where(off[:, None], np.nan, wrapped)


def with_valid_positions(file: File, rows: pd.DataFrame) -> pd.DataFrame:
    """As `valid_positions`, for a table. Rows that are left with no full position go."""
    bad = BadRecords(file, "position")
    places = valid_positions(bad, rows.index, rows["station"].array, rows[POSITION].to_numpy(float))
    bad.report(bool((placed := ~np.isnan(places).any(axis=1)).any()))
    return rows.iloc[np.flatnonzero(placed)].assign(lon=places[placed, 1])


def filled(file: File, rows: pd.DataFrame, fill: Mapping[str, str]) -> pd.DataFrame:
    """The rows of a single station, with the position that the user gave where they have none."""
    if not (given := fill.keys() & {*POSITION, "altitude"}) or rows["station"].nunique() != 1:
        return rows
    try:
        values = {key: number(fill[key]) for key in given}
    except ValueError as error:
        raise BadParameterError("fill", str(error)) from None
    lat, lon = (pd.Series([values.get(key, math.nan)]) for key in ("lat", "lon"))
    bad = BadRecords(file)
    height = values.get("height", values.get("altitude", math.nan))
    place = valid_positions(bad, [0], rows["station"].array, np.array([[lat[0], lon[0], height]]))[0]
    bad.report(any_good=False)
    if "height" not in values:
        place[2] = ellipsoidal(lat, lon, pd.Series([height]))[0]
    return rows.fillna(dict(zip(POSITION, place, strict=True)))


def named_for(lat: float, lon: float, decimals: int = 2) -> str:
    """An id for a station that has none."""
    return f"{abs(lat):.{decimals}f}{'S' if lat < 0 else 'N'} {abs(lon):.{decimals}f}{'W' if lon < 0 else 'E'}"


def without_positions(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(lat=np.nan, lon=np.nan, height=np.nan)


def ellipsoidal(lat: "pd.Series[float]", lon: "pd.Series[float]", altitude: "pd.Series[float]") -> "pd.Series[float]":
    """From metres above sea level; NaN where the place is unknown."""
    north, east = lat.to_numpy(), lon.to_numpy()
    geoid = np.empty(len(north))
    for part in blocks(len(north)):
        geoid[part] = geoid_height(np.nan_to_num(north[part]), np.nan_to_num(east[part]))
    return (altitude + geoid).round(4).where(lat.notna() & lon.notna())


def wind_components(speed: "pd.Series[float]", from_deg: "pd.Series[float]") -> dict[str, "pd.Series[float]"]:
    """Directions beyond 360° are codes for a variable wind, which has no components unless it is calm."""
    angle = np.radians(from_deg.where(from_deg.between(0, 360)).mask(speed == 0, 0).to_numpy())
    shares = {"wind_east_ms": np.sin(angle), "wind_north_ms": np.cos(angle)}
    return {
        column: pd.Series((-speed.to_numpy() * share).round(3) + 0.0, speed.index) for column, share in shares.items()
    }
