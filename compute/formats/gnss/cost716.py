"""COST-716 2.x, the exchange format of E-GVAP: a header and a run of samples for each station, in UTC."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile

_HEADER_LINES = 9
# Each value's column, and the mark that it is missing. Electron content follows them.
_VALUES = {
    **dict.fromkeys(["ztd_mm", "ztd_sigma_mm", "zwd_mm", "pwv_mm", "pressure_hpa"], -9.9),
    **dict.fromkeys(["temperature_k", "humidity_percent"], -9.9),
    **dict.fromkeys(["gradient_north_mm", "gradient_east_mm"], 999.99),
    **dict.fromkeys(["gradient_north_sigma_mm", "gradient_east_sigma_mm"], -9.99),
}
_SLANT = ["satellite", "std_mm", "sigma_mm", "azimuth_deg", "elevation_deg"]
_KEYS = ["station", "time", *records.POSITION]
_SAMPLE = re.compile(r" *(\d\d?) +(\d\d?) +(\d\d?) +[0-9A-Fa-f]{1,8}(?![.\d])(.*)")
_DATE = re.compile(r" *(\d\d?)-([A-Za-z]{3})-(\d{4}) +(\d\d?):(\d\d):(\d\d)")
_Rows = dict[int, Sequence[Any]]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if (first := re.search(r"^ *COST-716 +V(\d)", file.head[:2000], re.M)) is None:
        return None
    if first[1] != "2":
        raise file.error(f"COST-716 version {first[1]} cannot be read; version 2 can", file.line_of(first))
    stations: list[list[records.Line]] = []
    for line in file.lines(blank=True):
        if line[1].lstrip().startswith("COST-716"):
            stations.append([])
        if stations:
            stations[-1].append(line)
    samples: _Rows = {}
    slants: _Rows = {}
    for lines in stations:
        _read_station(file, lines, samples, slants)
    if not samples:
        raise file.error("no station has any samples")
    rows = records.on_the_ground(file, records.table_of(samples, [*_KEYS, "name", *_VALUES]))
    rays = records.on_the_ground(file, records.table_of(slants, [*_KEYS, *_SLANT])).dropna(subset="std_mm")
    return Contents("COST-716", observations=rows, companions={"slants": rays} if len(rays) else {})


def _read_station(file: TextFile, lines: list[records.Line], samples: _Rows, slants: _Rows) -> None:
    if len(lines) < _HEADER_LINES:
        raise file.error("this station's header is incomplete; the file seems to be cut off", lines[0][0])
    if not (words := lines[1][1].split()):
        raise file.error("the station's id is blank", lines[1][0])
    station, name = words[0], lines[1][1][25:].strip()
    place = records.at_line(file, lines[3], _position)
    start = time = records.at_line(file, lines[4], _first_time)
    promised, before = records.at_line(file, lines[8], records.whole), len(samples)
    owed: int | None = 0  # The slants still to come; None until their count is read.
    for line in lines[_HEADER_LINES:]:
        if not line[1].strip(" -"):
            continue
        if owed:
            slants[line[0]], owed = (station, time, *place, *records.at_line(file, line, _slant)), owed - 1
        elif owed is None and len(line[1].split()) == 1:
            owed = max(records.at_line(file, line, records.whole), 0)
        else:
            clock, values = records.at_line(file, line, _sample)
            # A sample has only a time of day, so one that is far earlier than the last belongs to the next day.
            midnight = time.replace(hour=0, minute=0, second=0)
            time = midnight + clock + timedelta(days=midnight + clock < max(start, time) - timedelta(hours=12))
            samples[line[0]], owed = (station, time, *place, name, *values), None
    if len(samples) - before < promised or owed:
        found = f"{len(samples) - before} of its {promised} samples{', and lacks slants' * bool(owed)}"
        raise file.error(f"station {station} has {found}; the file seems to be cut off", lines[0][0])


def _position(line: str) -> list[float]:
    if len(values := _numbers(line)) < 3:
        raise ValueError("this is not a latitude, a longitude and a height")
    lat, lon, height, *others = (math.nan if value <= -999 else value for value in values)
    if lat == lon == 0:
        return [math.nan] * 3
    if math.isnan(height) and others and abs(lat) <= 90 and abs(lon) <= 360:
        height = float(records.ellipsoidal(pd.Series([lat]), pd.Series([lon]), pd.Series(others[:1])).iloc[0])
    return [lat, lon, height]


def _first_time(line: str) -> datetime:
    if not (date := _DATE.match(line)) or date[2].upper() not in records.MONTHS:
        raise ValueError(f"{line[:20]!r} is not a time like 01-FEB-2021 03:00:00")
    month = records.MONTHS.index(date[2].upper()) + 1
    return records.calendar_time(f"{date[3]} {month} {date[1]} {date[4]} {date[5]} {date[6]}")


def _sample(line: str) -> tuple[timedelta, list[float]]:
    if not (sample := _SAMPLE.fullmatch(line)) or int(sample[1]) > 24 or int(sample[2]) > 59 or int(sample[3]) > 60:
        raise ValueError("this is not a sample, which starts with hour, minute, second and flags")
    if len(values := _numbers(sample[4])) < len(_VALUES):
        raise ValueError(f"{len(values)} values, where {len(_VALUES) + 1} are expected")
    marks = zip(values, _VALUES.values(), strict=False)
    known = [math.nan if value in (mark, 999.99, -99.999) or value <= mark < 0 else value for value, mark in marks]
    return timedelta(hours=int(sample[1]), minutes=int(sample[2]), seconds=int(sample[3])), known


def _slant(line: str) -> list[Any]:
    if not (ray := re.fullmatch(r" *([A-Z]) *(\d{1,3})(.*)", line)) or len(values := _numbers(ray[3])) != 4:
        raise ValueError("this is not a slant: a satellite, its delay and error, azimuth and elevation")
    total, sigma, azimuth, elevation = (math.nan if value < 0 else value for value in values)
    return [
        f"{ray[1]}{int(ray[2]):02d}",
        total if elevation <= 90 and azimuth <= 360 else math.nan,
        sigma,
        azimuth,
        elevation,
    ]


def _numbers(text: str) -> list[float]:
    """A negative value may fill its field, and touch the one before."""
    return [records.number(word) for word in text.replace("-", " -").split()]
