"""The ztd files of PRIDE PPP-AR: one station's zenith delay in three parts, in metres and GPS time."""

import re
from datetime import timedelta
from typing import Any

from compute import gps_time
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile

_PARTS = ["dry", "wet", "correction"]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    head = file.head[:20_000]
    if not (end := re.search(r"END OF HEADER *$", head, re.M)) or not re.search(
        r"ZWDcor|Zenith Tropospheric Delay", head
    ):
        return None
    stated = re.search(r"^(\S+) +STATION *$", head, re.M) or re.search(r"ztd_\d{7}_(\w+)", file.name)
    if not stated:
        raise file.error("neither a STATION line nor the file's name says which station this is")

    def parse(line: str) -> list[Any]:
        *clock, dry, wet, correction = ["", "", "", *line.split()][-max(len(line.split()), 3) :]
        if len(clock) == 6:
            time = records.calendar_time(" ".join(clock))
        elif len(clock) == 2 and 40_000 < records.whole(clock[0]) < 90_000 and 0 <= records.number(clock[1]) <= 86_400:
            time = gps_time.MJD_ZERO + timedelta(days=int(clock[0]), seconds=records.number(clock[1]))
        else:
            raise ValueError("this is not a time followed by ZDD, ZWDini and ZWDcor")
        return [time, *map(records.number, (dry, wet, correction))]

    lines = [line for line in file.lines() if line[0] > file.line_of(end) and not line[1].startswith("*")]
    if not lines:
        raise file.error("there are no rows below the header")
    file.check_ending(lines)
    read = records.frame(file, lines, parse, ["time", *_PARTS])
    dry, wet = read["dry"] * 1000, (read["wet"] + read["correction"]) * 1000
    rows = read[[]].assign(station=stated[1], time=gps_time.to_utc(read["time"]))
    delays = {"ztd_mm": (dry + wet).round(9), "zwd_mm": wet.round(9), "zhd_mm": dry.round(9)}
    return Contents("PRIDE PPP-AR", observations=records.without_positions(rows).assign(**delays))
