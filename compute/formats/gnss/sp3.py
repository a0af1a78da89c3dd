"""SP3 orbits, versions a to d: Earth-fixed satellite positions in km."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from compute import gps_time
from compute.errors import counted
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile

_XYZ = ["x_km", "y_km", "z_km"]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if (first := re.match(r"\s*#([a-d ])[PV ]\d{4} .{26}(.{8}).*\n+##", file.head)) is None:
        return None
    positions: dict[int, Sequence[Any]] = {}
    time, epochs, seen, bad = None, 0, set[str](), records.BadRecords(file)
    for line in file.lines():
        if line[1].startswith("*"):
            time, epochs, seen = bad.parsed(line, lambda text: records.calendar_time(text[1:31])), epochs + 1, set()
        elif line[1].startswith("P") and (position := bad.parsed(line, _position)):
            if position[0] in seen:  # An epoch's line was lost, so this and what follows are of an unknown time.
                time = None
            seen.add(position[0])
            if time is None:
                bad.add(line[0], "a position has no epoch above it")
            else:
                positions[line[0]] = (time, *position)
    bad.report(bool(positions))
    orbits = records.table_of(positions, ["time", "satellite", *_XYZ])
    xyz = orbits[_XYZ].to_numpy()
    # A position that is bad or absent is written as zeros, or as nines.
    good = (np.linalg.norm(xyz, axis=1) > 6400) & (np.abs(xyz) < 999_999).all(axis=1)
    if not good.any():
        raise file.error("there are no satellite positions")
    if not good.all():
        file.note("skipped", f"{counted((~good).sum(), 'position')} marked as bad, and left out.", orbits.index[~good])
    if first[2].strip().isdecimal() and int(first[2]) > epochs:
        file.note("flagged", f"the header promises {int(first[2]):,} epochs, and the file holds {epochs:,}.")
    orbits = orbits[good].assign(time=gps_time.to_utc(orbits["time"], _time_system(file)))
    return Contents("SP3 orbits", auxiliary={"orbits": orbits})


def _position(line: str) -> tuple[str, float, float, float]:
    if len(line) < 46:
        raise ValueError("the position is incomplete")
    satellite = f"{line[1].strip() or 'G'}{records.whole(line[2:4]):02d}"  # Version a knows only GPS.
    return satellite, records.number(line[4:18]), records.number(line[18:32]), records.number(line[32:46])


def _time_system(file: TextFile) -> str:
    stated = re.search(r"^%c.{7}([A-Z]{3})", file.head, re.M)
    if stated and stated[1] not in (*gps_time.SYSTEMS, "CCC"):
        raise file.error(f"the time system {stated[1]} is none of {', '.join(gps_time.SYSTEMS)}", file.line_of(stated))
    return stated[1] if stated and stated[1] != "CCC" else "GPS"
