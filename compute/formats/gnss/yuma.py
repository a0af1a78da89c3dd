"""YUMA almanacs: one block of Keplerian elements for each GPS satellite."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from compute import gps_time
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile

# How each label starts. Writers differ in the rest of it.
_FIELDS = {
    "id": "id",
    "health": "health",
    "eccentricity": "eccentricity",
    "time of app": "toa_s",
    "orbital incl": "inclination_rad",
    "rate of right": "node_rate_rad_s",
    "sqrt": "sqrt_a",
    "right asc": "node_rad",
    "argument of": "perigee_rad",
    "mean anom": "mean_anomaly_rad",
    "week": "week",
}
_AHEAD = timedelta(weeks=1)  # An almanac is published some days before its time of applicability.


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if not re.search(r"^ *ID: *\d+\s+Health:.*\s+Eccentricity:", file.head[:2000], re.M | re.I):
        return None
    blocks: dict[int, dict[str, str]] = {}
    for number, line in file.lines():
        label, colon, value = line.strip().lower().partition(":")
        field = next((ours for start, ours in _FIELDS.items() if colon and label.startswith(start)), None)
        if field == "id":
            blocks[number] = {}
        if field and blocks:
            blocks[next(reversed(blocks))][field] = value
    rows: dict[int, Sequence[Any]] = {}
    bad = records.BadRecords(file, "satellite")
    for number, block in blocks.items():
        try:
            rows[number] = _satellite(block)
        except ValueError as error:
            if rows and number == max(blocks) and "week" not in block and not file.growing:
                raise file.cut_off(str(error), number) from None
            bad.add(number, str(error))
    bad.report(bool(rows))
    table = records.table_of(rows, ["satellite", "time", *_FIELDS.values()])
    table = table.assign(time=gps_time.to_utc(table["time"]), healthy=table["health"] == 0)
    return Contents("YUMA almanac", auxiliary={"almanacs": table})


def _satellite(texts: dict[str, str]) -> Sequence[Any]:
    block = {ours: records.number(texts.get(ours, "")) for ours in _FIELDS.values()}
    if absent := [ours for ours, value in block.items() if math.isnan(value)]:
        raise ValueError(f"this satellite's block has no {absent[0]}")
    sane = 0 <= block["eccentricity"] < 1 and 2500 < block["sqrt_a"] < 10_000
    if not (sane and 0 <= block["toa_s"] <= 604_800 and 0 <= block["week"] < 10_000):
        raise ValueError("this satellite's elements are not those of an orbit")
    return f"G{block['id']:02.0f}", _time(block), *block.values()


def _time(block: dict[str, float]) -> datetime:
    """Weeks are counted modulo 1024, so the latest era that is not in the future is taken."""
    time = gps_time.GPS_EPOCH + timedelta(weeks=block["week"], seconds=block["toa_s"])
    return time if block["week"] >= 1024 else time + (datetime.now(UTC) + _AHEAD - time) // gps_time.ERA * gps_time.ERA
