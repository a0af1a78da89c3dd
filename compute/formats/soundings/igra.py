"""The Integrated Global Radiosonde Archive, version 2: sounding data in fixed columns."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.errors import counted
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.soundings.levels import sounding
from compute.formats.text import TextFile

_MISSING = (-9999, -8888)  # Never reported, and removed by the archive's checks.
_UNMARKED_HEADER = re.compile(r".{0,2}[A-Z]{2}\w{9} \d{4} ")
_COLUMNS = ["pressure_hpa", "geopotential", "temperature_k", "humidity_percent", "dewpoint_k"]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if not re.match(r"\s*#\w{11} \d{4} \d\d \d\d \d\d [ \d]{4} [ \d]{4} .{17} [-\d ]{7} [-\d ]{8} *\n", file.head):
        return None
    levels: dict[int, Sequence[Any]] = {}
    owed: dict[int, int] = {}  # By the line of each header: the levels that it promises and that have not come.
    undated, launch, header = [], None, 0
    bad_headers, bad_levels = records.BadRecords(file, "sounding"), records.BadRecords(file, "level")
    for line in file.lines():
        if line[1].startswith("#"):
            header = line[0]
            launch, owed[header] = (found := bad_headers.parsed(line, _header)) or (None, 0)
            undated += [header] if found and launch is None else []
        else:
            owed[header] = owed.get(header, 0) - 1
            if _UNMARKED_HEADER.match(line[1]):
                launch = None
                bad_headers.add(line[0], "the header does not start with #")
            elif launch and (level := bad_levels.parsed(line, _level)):
                levels[line[0]] = (*launch, *level)
    for bad in (bad_headers, bad_levels):
        bad.report(bool(levels))
    if undated:
        file.note("skipped", f"{counted(len(undated), 'sounding')} left out, with no hour and no launch time.", undated)
    if short := [header for header, count in owed.items() if count > 0]:
        file.note("flagged", f"{counted(len(short), 'sounding')} with fewer levels than the header promises.", short)
    table = records.table_of(levels, ["station", "time", "lat", "lon", *_COLUMNS])
    return Contents("IGRA2 soundings", auxiliary={"soundings": sounding(file, table)})


def _header(line: str) -> tuple[tuple[str, datetime, float, float] | None, int]:
    day = records.calendar_time(f"{line[13:23]} 0 0 0")
    hour, release, count = records.whole(line[24:26]), records.whole(line[27:31]), records.whole(line[32:36])
    lat, lon = records.whole(line[55:62]) / 1e4, records.whole(line[63:71]) / 1e4
    if abs(lat) > 90 or abs(lon) > 180:  # A ship that did not report its position.
        lat = lon = math.nan
    time = day + timedelta(hours=hour) if 0 <= hour < 24 else None
    if 0 <= release < 2400:
        launch = day + timedelta(hours=release // 100, minutes=release % 100 if release % 100 < 60 else 0)
        # The date is that of the nominal hour: a 00 UTC sonde goes up the evening before.
        time = launch + timedelta(days=round((time - launch) / timedelta(days=1))) if time else launch
    return (line[1:12], time, lat, lon) if time else None, count


def _level(line: str) -> tuple[float, ...]:
    if len(line) < 39:
        raise ValueError("the level is incomplete")
    fields = (records.whole(field) for field in (line[9:15], line[16:21], line[22:27], line[28:33], line[34:39]))
    pascals, metres, celsius, relative, depression = (math.nan if value in _MISSING else value for value in fields)
    kelvin = celsius / 10 + ZERO_CELSIUS_K
    return pascals / 100, metres, round(kelvin, 2), relative / 10, round(kelvin - depression / 10, 2)
