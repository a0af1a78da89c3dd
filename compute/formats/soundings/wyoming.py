"""The University of Wyoming's text list of a sounding, with or without its HTML. Its CSV is a table."""

import math
import re
from collections.abc import Sequence
from typing import Any

from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.soundings.levels import sounding
from compute.formats.text import TextFile

_HEADER = re.compile(r"^ *PRES +HGHT +TEMP +DWPT\b", re.M)
_FIELDS = ["pressure_hpa", "geopotential", "temperature_k", "dewpoint_k"]
_FACT = re.compile(r" *(Station (?:number|identifier|latitude|longitude)|Observation time): *(\S+)")


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if not _HEADER.search(file.head):
        return None
    launches: list[tuple[int, list[records.Line], dict[str, str]]] = []
    for number, line in file.lines():
        line = re.sub(r"<[^<>]*>", "", line)
        if " Observations at " in line:  # The next sounding's title.
            continue
        if _HEADER.match(line):
            launches.append((number, [], {}))
        elif launches and (fact := _FACT.match(line)):
            launches[-1][2][fact[1]] = fact[2]
        elif launches and not launches[-1][2] and re.match(r" *\d", line):
            launches[-1][1].append((number, line))
    levels: dict[int, Sequence[Any]] = {}
    bad_launches, bad_levels = records.BadRecords(file, "sounding"), records.BadRecords(file, "level")
    for number, lines, facts in launches:
        try:
            launch = _launch(facts)
        except ValueError as error:
            bad_launches.add(number, str(error))
        else:
            levels |= {line[0]: (*launch, *level) for line in lines if (level := bad_levels.parsed(line, _level))}
    for bad in (bad_launches, bad_levels):
        bad.report(bool(levels))
    table = records.table_of(levels, ["station", "time", "lat", "lon", *_FIELDS])
    kelvin = {column: (table[column] + ZERO_CELSIUS_K).round(2) for column in ("temperature_k", "dewpoint_k")}
    return Contents("Wyoming soundings", auxiliary={"soundings": sounding(file, table.assign(**kelvin))})


def _launch(facts: dict[str, str]) -> tuple[Any, ...]:
    for needed in ("Observation time", "Station latitude", "Station longitude"):
        if needed not in facts:
            raise ValueError(f"this sounding has no {needed!r}; save the station information below it too")
    time = records.calendar_time(" ".join(re.findall(r"\d\d", facts["Observation time"])) + " 0")
    lat, lon = (records.number(facts[f"Station {axis}"]) for axis in ("latitude", "longitude"))
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise ValueError(f"its station cannot be at latitude {lat:g} and longitude {lon:g}")
    named = facts.get("Station number") or facts.get("Station identifier")
    return named or records.named_for(lat, lon), time, lat, round(math.remainder(lon, 360), 12)


def _level(line: str) -> list[float]:
    """Fields are seven wide, and any of them may be blank."""
    if not re.match(r" *\d+\.\d( |$)", line):
        raise ValueError("this is not a level, which starts with its pressure")
    if line[6:7] == " " or any(line[end - 1 : end + 1].isdigit() for end in (7, 14, 21, 28) if len(line) > end):
        raise ValueError("the columns are not seven characters wide, as the archive writes them")
    return [records.number(line[start : start + 7]) for start in (0, 7, 14, 21)]
