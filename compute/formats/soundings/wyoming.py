"""The University of Wyoming's text list of a sounding, with or without its HTML. Its CSV is a table."""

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
    launches: list[tuple[int, list[records.Line], dict[str, records.Line]]] = []
    for number, line in file.lines():
        line = re.sub(r"<[^<>]*>", "", line)
        if _HEADER.match(line):
            launches.append((number, [], {}))
        elif launches and (fact := _FACT.match(line)):
            launches[-1][2][fact[1]] = number, fact[2]
        elif launches and not launches[-1][2] and re.match(r" *\d+\.\d( |$)", line):
            launches[-1][1].append((number, line))
    levels: dict[int, Sequence[Any]] = {}
    for number, lines, facts in launches:
        launch = _launch(file, number, facts)
        levels |= {line[0]: (*launch, *records.at_line(file, line, _level)) for line in lines}
    table = records.table_of(levels, ["station", "time", "lat", "lon", *_FIELDS])
    kelvin = {column: (table[column] + ZERO_CELSIUS_K).round(2) for column in ("temperature_k", "dewpoint_k")}
    placed = records.on_the_ground(file, table.assign(height=0.0, **kelvin))
    return Contents("Wyoming soundings", companions={"soundings": sounding(file, placed)})


def _launch(file: TextFile, line: int, facts: dict[str, records.Line]) -> tuple[Any, ...]:
    for needed in ("Observation time", "Station latitude", "Station longitude"):
        if needed not in facts:
            raise file.error(f"this sounding has no {needed!r}; save the station information below it too", line)
    time = records.at_line(
        file, facts["Observation time"], lambda text: records.calendar_time(" ".join(re.findall(r"\d\d", text)) + " 0")
    )
    lat, lon = (records.at_line(file, facts[f"Station {axis}"], records.number) for axis in ("latitude", "longitude"))
    named = facts.get("Station number") or facts.get("Station identifier")
    return named[1] if named else records.named_for(lat, lon), time, lat, lon


def _level(line: str) -> list[float]:
    """Fields are seven wide, and any of them may be blank."""
    if line[6:7] == " " or any(line[end - 1 : end + 1].isdigit() for end in (7, 14, 21, 28) if len(line) > end):
        raise ValueError("the columns are not seven characters wide, as the archive writes them")
    return [records.number(line[start : start + 7]) for start in (0, 7, 14, 21)]
