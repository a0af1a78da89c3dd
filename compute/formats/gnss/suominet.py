"""SuomiNet's text files of water vapour, delay and site weather: a station's year (.plt, .plot) or an hour (.PWV)."""

import math
import re
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile

_VALUE = r"[ \t]+-?\d+\.\d+"
_BY_DAY = re.compile(rf"^ *\d{{1,3}}\.\d{{4,}}(?:{_VALUE}){{6,9}} *$", re.M)
_BY_DATE = re.compile(rf"^ *\w{{4}} +\d{{4}}-\d\d-\d\dT\d\d:\d\d(?:{_VALUE}){{4}} +-?\d\.\d{{3}}{_VALUE}", re.M)
_BY_HOUR = re.compile(r"^ *\w{4} +\d{8}/\d{4}(?: +-?\d+\.?\d*){6} +-?\d\.\d{3} +-?\d", re.M)
_NAME = re.compile(r"([A-Za-z0-9]{4})(?:[a-z]{2,6})?_?((?:19|20)\d\d)(?!\d)")  # As KITThr_2016, or KITT_2016global.
_VALUES = ["pwv_mm", "pwv_sigma_mm", "ztd_mm", "pressure_hpa", "celsius", "humidity_percent", "speed", "direction"]
# Where the first six of those stand among the words of a line that starts with its station and time.
_PLACES = {_BY_DATE: (2, 3, 5, 7, 8, 9), _BY_HOUR: (3, 4, 7, 9, 10, 11)}
_MISSING, _MISSING_WATER = -99.9, -9.9


def read(file: TextFile, options: ReadOptions) -> Contents | None:
    head, name = file.head[:2000], file.name.split("/")[-1]
    first = _BY_DAY.search(head) or _BY_DATE.search(head) or _BY_HOUR.search(head)
    # Nothing but its shape marks the format, so a table that looks alike is left to its header or to --column.
    is_named = re.search(r"\.(plt|plot|pwv)\b", name, re.I)
    if not first or not (is_named or (not options.columns and not head[: first.start()].strip())):
        return None
    if first.re is _BY_DAY:
        if not (named := _NAME.match(name)):
            raise file.error("a SuomiNet file has its station and year only in its name; name it like KITThr_2016.plt")
        parse = partial(_by_day, station=options.fill.get("station", named[1]), year=int(named[2]))
    else:
        parse = partial(_dated, places=_PLACES[first.re])
    lines = [line for line in file.lines() if line[0] >= file.line_of(first) or re.search(r"\d\.\d", line[1])]
    read = records.frame(file, lines, parse, ["station", "time", *_VALUES])
    values = read[_VALUES].mask(read[_VALUES] <= _MISSING)
    water = values["pwv_mm"].mask(values["pwv_mm"] <= _MISSING_WATER)
    rows = records.without_positions(read[["station", "time"]]).assign(
        ztd_mm=values["ztd_mm"].where(values["ztd_mm"] > 0),
        pwv_mm=water,
        pwv_sigma_mm=values["pwv_sigma_mm"].where(water.notna() & (values["pwv_sigma_mm"] > 0)),
        pressure_hpa=values["pressure_hpa"].where(values["pressure_hpa"] > 0),
        temperature_k=(values["celsius"] + ZERO_CELSIUS_K).round(9),
        humidity_percent=values["humidity_percent"].where(values["humidity_percent"] >= 0),
        **records.wind_components(values["speed"].where(values["speed"] >= 0), values["direction"]),
    )
    return Contents("SuomiNet", observations=records.filled(file, rows, options.fill))


def _by_day(line: str, station: str, year: int) -> list[Any]:
    """Wind and rain were added in later years, so one file may have lines of both lengths."""
    day, *words = _words(line)
    if not 6 <= len(words) <= 9:
        raise ValueError(f"{len(words) + 1} values, where 7 or 10 are expected")
    if not 1 <= (days := records.number(day)) <= 367:
        raise ValueError(f"{day[:40]!r} is not a day of the year")
    time = datetime(year, 1, 1, tzinfo=UTC) + timedelta(minutes=round((days - 1) * 1440))
    return [station, time, *[*map(records.number, words), math.nan, math.nan][: len(_VALUES)]]


def _dated(line: str, places: tuple[int, ...]) -> list[Any]:
    if len(words := _words(line)) <= places[-1] or len(digits := re.sub(r"\D", "", words[1])) != 12:
        raise ValueError("this is not a station, a time, and its water vapour, delays and weather")
    time = records.calendar_time(f"{digits[:4]} {digits[4:6]} {digits[6:8]} {digits[8:10]} {digits[10:]} 0")
    return [words[0], time, *(records.number(words[place]) for place in places), math.nan, math.nan]


def _words(line: str) -> list[str]:
    """Every number has decimals, and a negative one may touch the one before."""
    if re.search(r"\s-?\d*\.?$", line.rstrip()):
        raise ValueError("the last value is incomplete")
    return re.sub(r"(\.\d+)-", r"\1 -", line).split()
