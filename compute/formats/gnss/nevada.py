"""The Nevada Geodetic Laboratory's list of stations, DataHoldings.txt. Its delays are SINEX_TRO."""

import math
import re
from typing import Any

import pandas as pd

from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile
from compute.variables import POSITION


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    """The stations also have `first_day` and `last_day`, between which the archive has solutions."""
    if not re.match(r"\s*Sta +Lat\(deg\) +Long\(deg\) +Hgt\(m\) +X\(m\) +Y\(m\) +Z\(m\) +Dtbeg +Dtend", file.head):
        return None
    lines = list(file.lines())[1:]
    stations = records.frame(file, lines, _station, ["station", *POSITION, "name"])
    for column, place in (("first_day", 7), ("last_day", 8)):
        days = [line.split()[place] for number, line in lines if number in stations.index]
        stations[column] = pd.to_datetime(days, format="%Y-%m-%d", utc=True, errors="coerce").as_unit("us")
    return Contents("Nevada station list", stations=records.with_valid_positions(file, stations))


def _station(line: str) -> list[Any]:
    if len(words := line.split()) < 9:
        raise ValueError("this is not a station with its position and dates")
    if any(map(math.isnan, place := [records.number(word) for word in words[1:4]])):
        raise ValueError(f"station {words[0]} has no position")
    return [words[0], *place, " ".join(words[11:])]
