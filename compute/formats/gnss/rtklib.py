"""RTKLIB's solution status file (.stat): a receiver's position and zenith delay at each epoch, in GPS time."""

import math
import re
from datetime import timedelta
from typing import Any

from compute import gps_time
from compute.errors import counted
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile
from compute.variables import KNOWN, POSITION

_UNSOLVED = (0, 5)  # No solution, or one from code alone: the delay is then only carried along.
_WEEK_S = 604_800


def read(file: TextFile, options: ReadOptions) -> Contents | None:
    if not re.search(r"^ *\$(POS|TROP),\d{1,4},[\d.]+,\d", file.head[:20_000], re.M):
        return None
    lines: dict[str, list[records.Line]] = {"$POS": [], "$TROP": [], "$TRPG": []}
    for number, line in file.lines():
        lines.get(line.partition(",")[0].strip(), []).append((number, line))
    if not lines["$TROP"]:
        raise file.error("there is no $TROP line; in RTKLIB, set the troposphere to be estimated")
    if lines["$TROP"][-1][0] == file.open_line and not re.search(r"\.\d{4,} *$", lines["$TROP"][-1][1]):
        raise file.cut_off("the line is incomplete", file.open_line)
    delays = records.frame(file, lines["$TROP"], _delay, ["time", "status", "receiver", "ztd_mm", "ztd_sigma_mm"])
    if (delays["receiver"] > 1).any() or not (delays["ztd_mm"] >= KNOWN["ztd"].low).any():
        problem = "its $TROP lines hold the wet corrections of a relative solution, not total delays"
        raise file.error(f"{problem}; process the station in a PPP mode", lines["$TROP"][0][0])
    if (unsolved := delays["status"].isin(_UNSOLVED)).all():
        raise file.error("no epoch has a carrier-phase solution, so no delay was estimated")
    if unsolved.any():
        said = f"{counted(unsolved.sum(), 'epoch')} left out, with no carrier-phase solution."
        file.note("skipped", said, delays.index[unsolved])
    delays = delays[~unsolved].sort_values("ztd_sigma_mm", kind="stable")
    if (again := delays["time"].duplicated()).any():
        said = f"{counted(again.sum(), 'epoch')} solved twice, as by a forward and a backward pass"
        file.note("skipped", f"{said}; the smaller sigma wins.", delays.index[again])
    if lines["$TRPG"]:
        file.note("skipped", "the $TRPG gradients are left out: RTKLIB gives them as shares of its own wet delay.")

    station = options.fill.get("station") or _named_for_file(file)
    xyz = records.frame(file, lines["$POS"], _position, ["time", "x", "y", "z"]).assign(station=station)
    places = records.geodetic(file, xyz).drop_duplicates("time", keep="last").set_index("time")[POSITION]
    rows = delays[~again].sort_index().drop(columns=["status", "receiver"]).join(places, on="time")
    rows = rows.assign(station=station, time=gps_time.to_utc(rows["time"]))
    return Contents("RTKLIB solution status", observations=records.filled(file, rows, options.fill))


def _named_for_file(file: TextFile) -> str:
    """RTKLIB names its output for the RINEX file, which starts with the site's code."""
    stem = file.name.split("/")[-1].partition(".")[0]
    coded = re.fullmatch(r"(\w{4}\d\d[A-Za-z]{3})_[RSU]_\d{11}.*|(\w{4})\d{3}[0a-xA-X](?:\d\d)?", stem)
    station = (coded[1] or coded[2]) if coded else stem or "rover"
    file.note("assumed", f"the station is named {station}, after the file. --fill station=ID names it otherwise.")
    return station


def _record(line: str, count: int) -> list[Any]:
    """Its time, and the first `count` numbers after that."""
    if len(words := line.split(",")[1:]) < 2 + count:
        raise ValueError(f"{len(words)} values, where {2 + count} are expected")
    week, seconds = records.whole(words[0]), records.number(words[1])
    if not (0 < week < 10_000 and 0 <= seconds <= _WEEK_S):
        raise ValueError(f"{words[0]},{words[1]} is not a GPS week and its seconds")
    return [gps_time.GPS_EPOCH + timedelta(weeks=week, seconds=seconds), *map(records.number, words[2 : 2 + count])]


def _delay(line: str) -> list[Any]:
    *first, metres, sigma = _record(line, 4)
    return [*first, round(metres * 1000, 6), round(sigma * 1000, 6) if sigma > 0 else math.nan]  # Version 2.4.2 has 0.


def _position(line: str) -> list[Any]:
    time, _, *xyz = _record(line, 4)
    return [time, *xyz]
