"""Working out each table row's UTC time from its date and time columns and their zone."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from compute import gps_time
from compute.arrays import Mask
from compute.errors import counted
from compute.formats.tables import names, numbers, timestamps
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Table
from compute.formats.tables.timestamps import Reading
from compute.formats.zones import GPS_TIME, offset_named, zone_or_none
from compute.times import TIME_DTYPE

_LIMITS = {"year": (0, 2200), "month": (1, 12), "day": (1, 31), "doy": (1, 366), "minute": (0, 59), "second": (0, 60)}
_LIMITS |= {"week": (0, 9999), "dow": (0, 6), "sow": (0, 604_800)}


def instants(table: Table, plan: Plan, stations: "pd.Series[str] | None" = None) -> "pd.Series[pd.Timestamp]":
    """Given the rows' `stations`, an hour that the clocks repeat is told by its order, and else is NaT."""
    local, offset = _wall_clock(table, plan)
    label = plan.time_labels[0]
    if (blank := np.isnat(local)).any():
        blanks = (c for c in plan.time_labels if numbers.is_blank(table.text(c)[blank]).any())
        table.reject(blank, next(blanks, label), "is blank")
    if (unsaid := np.isnat(offset)).any():
        zones = _zones(table, plan)
        if unsaid.all() and all(zone is UTC for zone, _ in zones):
            return _utc(table, local)
        offset = offset.copy()
        for zone, rows in zones:
            if (rows := rows & unsaid).any():
                offset[rows] = _offsets(table, label, local, rows, zone, stations)
    return _utc(table, local - offset if offset.view("int64").any() else local)


def days(table: Table, plan: Plan, ours: str) -> "pd.Series[pd.Timestamp]":
    """When an entry of a station list starts or ends; NaT where it is open. A last day counts in full."""
    label = plan.mapping[ours]
    texts, codes = table.distinct(label)
    if (open_ended := texts.str.contains(r"^9999|9999$|^0000|(?i:^present$|^now$|^open$)")).any():
        table = table.replacing({label: table.spread(texts.mask(open_ended, ""), codes)})
    local, offset = timestamps.moments(table, label, plan.day_first(ours), plan.stated_unit(ours))
    if ours == "until":
        local = local + np.timedelta64(1, "D") * (local == local.astype("M8[D]"))
    zone = plan.dialect.zone or plan.options.timezone or UTC
    ahead = np.timedelta64(0 if zone is GPS_TIME else zone.utcoffset(pd.Timestamp("2020-01-01")) or 0, "us")
    return _utc(table, local - np.where(np.isnat(offset), ahead, offset))


def _utc(table: Table, times: Any) -> "pd.Series[pd.Timestamp]":
    return pd.Series(
        pd.DatetimeIndex(times.view("int64"), dtype=TIME_DTYPE, copy=False), index=table.cells.index, copy=False
    )


def _wall_clock(table: Table, plan: Plan) -> Reading:
    mapping = plan.mapping
    if not mapping.keys() & {"date", "year", "week"}:
        return timestamps.moments(table, mapping["time"], plan.day_first("time"), plan.stated_unit("time"))
    if "date" in mapping:
        local, offset = timestamps.moments(table, mapping["date"], plan.day_first("date"), plan.stated_unit("date"))
    else:
        local = _gps_week(table, plan) if "week" in mapping else _calendar(table, plan)
        offset = np.full(len(table.cells), "NaT", "m8[us]")
    if not (ours := next((ours for ours in ("time", "hour", "second") if ours in mapping), None)):
        return Reading(local, offset)
    clock = np.zeros(len(local), "m8[us]")
    if ours != "second":
        clock, own = timestamps.times_of_day(table, mapping[ours], plan.stated_unit(ours))
        offset = np.where(np.isnat(own), offset, own)
    for part, size in (("minute", 60e6), ("second", 1e6)):
        if part in mapping:
            count = _part(table, plan, part, 86_400 if ours == "second" else None)
            clock = clock + (count * size).round().astype("int64").astype("m8[us]")
    # A date that has its own time of day needs no other.
    return Reading(np.where(local == local.astype("M8[D]"), local + clock, local), offset)


def _part(table: Table, plan: Plan, part: str, most: int | None = None) -> Any:
    values, (low, high) = numbers.numbers(table, plan.mapping[part]).to_numpy(), _LIMITS[part]
    whole = (values % 1 == 0) | (part in ("second", "doy", "sow"))
    table.reject(~((values >= low) & (values < (most or high) + 1) & whole), plan.mapping[part], f"is no {part}")
    return values


def _gps_week(table: Table, plan: Plan) -> Any:
    week = _part(table, plan, "week")
    if week.max() < 1024:
        said = f"{plan.mapping['week']} is below 1024, and is taken as a week before August 1999"
        table.file.note("flagged", f"{said}. Receivers start again at 0: if so, add 1024 or 2048 to it.")
    within = _part(table, plan, "sow") if "sow" in plan.mapping else _part(table, plan, "dow") * 86_400
    elapsed = (week * 7 * 86_400e3 + within * 1e3).round().astype("int64").astype("m8[ms]")
    return np.datetime64(gps_time.GPS_EPOCH.replace(tzinfo=None), "us") + elapsed


def _calendar(table: Table, plan: Plan) -> Any:
    year = timestamps.full_year(_part(table, plan, "year").astype(int))
    table.reject(year < 1800, plan.mapping["year"], "is no year")
    start, part = (year - 1970).astype("M8[Y]"), "doy" if "doy" in plan.mapping else "day"
    if part == "day":
        start = start.astype("M8[M]") + (_part(table, plan, "month").astype(int) - 1).astype("m8[M]")
    local = start.astype("M8[us]") + ((_part(table, plan, part) - 1) * 86_400).round().astype("int64").astype("m8[s]")
    table.reject(local.astype(start.dtype) != start, plan.mapping[part], "is past the last day")
    return local


def _zones(table: Table, plan: Plan) -> list[tuple[tzinfo, Mask]]:
    """The user's word comes first, then the table's own, then the habit of whoever wrote it."""
    everywhere = np.ones(len(table.cells), bool)
    if "week" in plan.mapping:
        return [(GPS_TIME, everywhere)]
    if (given := plan.options.timezone) and plan.dialect.clock != "stated offset":
        return [(_standard_time(given) if plan.dialect.clock == "standard time" else given, everywhere)]
    if label := plan.mapping.get("zone"):
        texts, codes = table.distinct(label)
        texts = texts.map(offset_named) if names.bare(label).endswith("seconds") else texts
        zones = [zone_or_none(text) for text in texts.head(100)] + [None] * (len(texts) - 100)
        table.reject(np.array([zone is None for zone in zones])[codes], label, "is no time zone; give --timezone")
        return [(zone, codes == code) for code, zone in enumerate(zones) if zone]
    return [(_stated_zone(table, plan), everywhere)]


def _standard_time(zone: tzinfo) -> tzinfo:
    """The zone's winter offset, all year."""
    if zone is GPS_TIME:
        return zone
    return timezone(min(zone.utcoffset(datetime(2020, month, 1)) or timedelta() for month in (1, 7)))


def _stated_zone(table: Table, plan: Plan) -> tzinfo:
    said = {label: names.zone_in(f"{label} {plan.unit_row(label)}") for label in plan.time_labels}
    said["the text above the header"] = plan.facts.get("zone", "")
    said["its producer"] = "local" * (plan.dialect.clock == "standard time")
    remark = plan.statements.get("zone")
    if remark and not any(map(zone_or_none, filter(None, said.values()))):
        plan.heeded.add("zone")
        said[f"the remark {remark.text[:80]!r}"] = remark.value
    for where, text in said.items():
        if text and (zone := zone_or_none(text)):
            if zone is not UTC:
                remedy = " If not, give --timezone." * (plan.dialect.clock != "stated offset")
                table.file.note("assumed", f"times are in {zone}, as {where} says.{remedy}")
            return zone
    if where := next((where for where, text in said.items() if text), ""):
        raise table.file.error(f"{where} says that times are local, but not in which zone; give --timezone")
    zone = plan.dialect.zone or UTC
    if remark:
        doubt = f"times are taken as {zone}, though the remark {remark.text[:80]!r} speaks of a zone"
        table.file.note("flagged", f"{doubt}. If they are in another, give --timezone.")
    elif not plan.dialect.zone and plan.mapping.get("time", "").lower() != "time":
        table.file.note("assumed", "times name no zone, and are taken as UTC. If they are local, give --timezone.")
    return zone


def _offsets(table: Table, label: str, local: Any, rows: Mask, zone: tzinfo, stations: "pd.Series[str] | None") -> Any:
    """How far the zone is ahead of UTC at each of the `rows`."""
    if zone is GPS_TIME:
        labelled = pd.Series(local[rows]).dt.tz_localize(UTC)
        return (labelled - gps_time.to_utc(labelled)).to_numpy()
    if (fixed := zone.utcoffset(None)) is not None:
        return np.timedelta64(fixed, "us")
    codes, distinct = pd.factorize(local[rows])
    wall = pd.DatetimeIndex(distinct)
    summer, winter = (
        (wall - wall.tz_localize(zone, np.full(len(wall), first), "NaT").tz_convert(None)).to_numpy()[codes]
        for first in (True, False)
    )
    problem = np.zeros(len(rows), bool)
    problem[rows] = np.isnat(summer)
    table.reject(
        problem, label, f"was skipped when the clocks changed in {zone}; for a fixed offset, give it as --timezone"
    )
    if not (twice := summer != winter).any():
        return summer
    problem[rows] = twice
    if stations is None:
        table.refuse(problem, label, f"happens twice, as the clocks change then in {zone}; write its offset, or UTC")
        return summer
    repeats = pd.Series(0, index=range(twice.sum())).groupby([stations[problem].to_numpy(), local[problem]])
    is_first = (repeats.cumcount() == 0).to_numpy() == (local[0] <= local[-1])  # The newest may be at the top.
    paired = (repeats.transform("size") == 2).to_numpy()
    earlier, later = np.maximum(summer[twice], winter[twice]), np.minimum(summer[twice], winter[twice])
    summer[twice] = np.where(paired, np.where(is_first, earlier, later), np.timedelta64("NaT", "us"))
    lines = table.cells.index[problem]
    if paired.any():
        table.file.note(
            "assumed", f"the hour that the clocks repeat in {zone} is told by the order of rows.", lines[paired]
        )
    if not paired.all():
        said = f"{counted((~paired).sum(), 'row')} left out, as the clocks change in {zone} and repeat that time."
        table.file.note("skipped", said, lines[~paired])
    return summer
