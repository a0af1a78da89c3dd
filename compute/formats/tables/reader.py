"""From a table to observations, a station list, soundings or slant delays, by the columns that it has."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from compute.arrays import blocks, codes_of
from compute.atmosphere import derivation
from compute.errors import counted, listing
from compute.formats.columns import STATION_HEIGHTS
from compute.formats.contents import Contents
from compute.formats.tables import (
    coordinates,
    ditto,
    heights,
    instants,
    long,
    names,
    numbers,
    places,
    qualifiers,
    titles,
    unused,
    values,
    wide,
)
from compute.formats.tables.column_matching import check_rivals
from compute.formats.tables.plan import Plan
from compute.formats.tables.profiles import read_ascents, read_slants, read_sounding
from compute.formats.tables.rows import without_misfits
from compute.formats.tables.steps import dated, explained, keys_of, lacking, replanned
from compute.formats.tables.table import BadRowsError, Sheet, Table
from compute.variables import POSITION

T = TypeVar("T")
OFFSET = "utc_offset_seconds"  # Of each station in a list, where its times keep one offset all year.
_DELAYS = {"ztd", "zwd", "zhd", "pwv"}
_STACKED_M = 50  # Heights of one station and time that differ by more than this are levels.
# From any layout to a row for each station and time. Each gives None for a table that does not need it.
_REARRANGEMENTS = (
    *(titles.with_block_titles, coordinates.joined, ditto.filled_down),
    *(wide.melted, titles.with_one_time, long.pivoted, qualifiers.applied),
)


def may_be_list(plan: Plan) -> bool:
    mapping = plan.mapping
    return "station" in mapping and ({"lat", "lon"} <= mapping.keys() or "x" in mapping) and not plan.has_values


def read_table(sheet: Sheet, plan: Plan, table: Table) -> Contents:
    """Rows that cannot be read are left out, and the rest are read again."""
    with explained(sheet, plan):
        table = without_misfits(table, plan.header)
        table = plan.dialect.prepare(table) if plan.dialect.prepare else table
    plan, written = replanned(plan, table), plan.header.labels
    for rearrange in _REARRANGEMENTS:
        plan, table, rearranged = _on_good_rows(sheet, plan, table, rearrange)
        if rearranged:
            plan, table = replanned(plan, rearranged), rearranged
    plan, table, contents = _on_good_rows(sheet, plan, table, partial(_contents, sheet))
    unused.report(table.file, plan)
    if contents.format == "tidy table" and plan.header.labels != written:
        contents = replace(contents, format="table")
    named = (plan.dialect.format if contents.observations is not None or plan.dialect.closed else "") or contents.format
    return replace(contents, format=f"{named} in {sheet.kind}" if sheet.kind else named, layout=plan.layout)


def _on_good_rows(sheet: Sheet, plan: Plan, table: Table, work: Callable[[Plan, Table], T]) -> tuple[Plan, Table, T]:
    while True:
        notes = len(table.file.notes)
        with explained(sheet, plan):
            try:
                return plan, table, work(plan, table)
            except BadRowsError as bad:
                del table.file.notes[notes:]
                said = f"{counted(bad.rows.sum(), 'row')} left out: {bad.problem}."
                table.file.note("skipped", said, table.cells.index[bad.rows].unique())
                table = table.only(~bad.rows)
        plan = replanned(plan, table)


def _contents(sheet: Sheet, plan: Plan, table: Table) -> Contents:
    check_rivals(table.file, plan)
    if not plan.has_time and not may_be_list(plan):
        raise lacking(sheet, plan, "the time", "time")
    unused.report_unnamed(table, plan)
    if plan.dialect.ascent:
        return read_ascents(table, plan)
    if "azimuth" in plan.mapping:
        return read_slants(sheet, table, plan)
    return (_timed(sheet, table, plan) if plan.has_time else None) or _station_list(sheet, table, plan)


def _timed(sheet: Sheet, table: Table, plan: Plan) -> Contents | None:
    """None for a list of stations that merely has a date in it."""
    if may_be_list(plan) and not any(numbers.looks_numeric(table, label) for label in plan.value_labels):
        return None
    where, vertical = places.positions(table, plan)
    keys = keys_of(table, plan, where)
    if vertical in plan.mapping and (stacked := _stacked(keys, where["height"])) is not None:
        if stacked.mean() > 0.5 and not _DELAYS & plan.mapping.keys():
            return read_sounding(table, plan, keys, where, vertical)
        table.reject(stacked, plan.mapping.get("station", plan.time_labels[0]), "has several heights at one time")
    plan.release("nwet")
    measured = values.known_variables(table, plan)
    measured |= values.own_variables(table, plan, measured)
    if not measured:
        raise lacking(sheet, plan, "numbers to map, such as a delay", "ztd")
    if not any(column.notna().any() for column in measured.values()):
        raise table.file.error(f"there are no numbers in {listing(measured)}")
    where = heights.in_metres(table, plan, where, vertical, measured)
    where = heights.ellipsoidal(table, plan, where, vertical, STATION_HEIGHTS)
    is_weather = not _DELAYS & plan.mapping.keys() and {"pressure", "sea_level_pressure"} & plan.mapping.keys()
    if is_weather and vertical == "height" and where["height"].notna().any() and not _datum_is_said(plan):
        said = f"{plan.mapping.get('height', 'height')} is taken as ellipsoidal. A weather station's is usually not"
        table.file.note("assumed", f"{said}: then give --height-datum sea-level.")
    columns = {**keys, **where, **measured}
    if "name" in plan.mapping or "name" in plan.facts:
        columns["name"] = places.texts(table, plan, "name")
    rows, labels = dated(pd.DataFrame(columns, copy=False)), table.cells.columns
    return Contents(
        "tidy table" if plan.is_tidy else "table",
        observations=derivation.without_rederivable(rows) if derivation.SOURCE in labels else rows,
        modelled=plan.dialect.modelled
        or ("data_source" in labels and bool(table.distinct("data_source")[0].str.endswith("modelled").any())),
        simulated="data_source" in labels and bool((table.distinct("data_source")[0] == "simulated").any()),
        named_for_file=plan.named_for_file,
    )


def _datum_is_said(plan: Plan) -> bool:
    by_user = "height" in plan.options.fill or ("height" in plan.mapping and plan.is_users("height"))
    label = plan.mapping.get("height", "")
    stated = names.datum_in(f"{label} {plan.unit_row(label)}") or "datum" in plan.heeded
    return bool(plan.options.height_datum or by_user or stated)


def _stacked(keys: pd.DataFrame, height: "pd.Series[float]") -> "pd.Series[bool] | None":
    """The rows of a station and time that has several heights, if there are any."""
    codes, last = codes_of(keys["station"]), np.zeros(len(keys["station"].cat.categories))
    metres = height.to_numpy()
    for block in blocks(len(codes)):
        last[codes[block].astype(np.intp)] = metres[block]
    if all((last.take(codes[b]) == metres[b]).all() for b in blocks(len(codes))) or not height.notna().any():
        return None
    by_time = height.groupby([keys["station"], keys["time"]])
    stacked = by_time.transform("max") - by_time.transform("min") > _STACKED_M
    return stacked if stacked.any() else None


def _station_list(sheet: Sheet, table: Table, plan: Plan) -> Contents:
    if not {"height", "altitude", "x"} & {*plan.mapping, *plan.facts}:
        raise lacking(sheet, plan, "the stations' height (ellipsoidal) or altitude (above sea level)", "altitude")
    where, vertical = places.positions(table, plan)
    where = heights.in_metres(table, plan, where, vertical, {})
    stations = heights.ellipsoidal(table, plan, where, vertical, STATION_HEIGHTS)[POSITION]
    stations = stations.assign(station=places.station_ids(table, plan), name=places.texts(table, plan, "name"))
    for ours in ("since", "until"):
        if ours in plan.mapping:
            stations[ours] = instants.days(table, plan, ours)
    if names.bare(zone := plan.mapping.get("zone", "")) == names.squashed(OFFSET):
        stations[OFFSET] = table.text(zone)
    elif zone:
        table.file.note("skipped", f"{zone} is not applied to other tables' times. If they are local, give --timezone.")
    if (blank := stations[POSITION].isna().any(axis=1)).any():
        table.file.note(
            "skipped", f"{counted(blank.sum(), 'station')} left out, with no full position.", stations.index[blank]
        )
    return Contents("station list", stations=stations[~blank].astype({"station": "str", "name": "str"}))
