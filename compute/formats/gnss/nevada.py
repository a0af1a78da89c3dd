"""The Nevada Geodetic Laboratory's list of stations, DataHoldings.txt. Its delays are SINEX_TRO."""

import re
from typing import Any

import pandas as pd

from compute.errors import counted
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    """The stations also have `first_day` and `last_day`, between which the archive has solutions."""
    if not re.match(r"\s*Sta +Lat\(deg\) +Long\(deg\) +Hgt\(m\) +X\(m\) +Y\(m\) +Z\(m\) +Dtbeg +Dtend", file.head):
        return None
    lines = list(file.lines())[1:]
    stations = records.frame(file, lines, _station, ["station", *records.POSITION, "name"])
    for column, place in (("first_day", 7), ("last_day", 8)):
        days = [line.split()[place] for _, line in lines]
        stations[column] = pd.to_datetime(days, format="%Y-%m-%d", utc=True, errors="coerce").as_unit("us")
    # One station in a list of twenty thousand must not keep the others out.
    if (astray := ~stations["height"].between(*records.STATION_HEIGHTS)).any():
        file.note(
            "skipped", f"{counted(astray.sum(), 'station')} left out, as not on the ground.", stations.index[astray]
        )
    return Contents("Nevada station list", stations=records.on_the_ground(file, stations[~astray]))


def _station(line: str) -> list[Any]:
    if len(words := line.split()) < 9:
        raise ValueError("this is not a station with its position and dates")
    return [words[0], *map(records.number, words[1:4]), " ".join(words[11:])]
