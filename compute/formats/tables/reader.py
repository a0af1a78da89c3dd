"""From a sheet to observations, a station list, soundings or slant delays, by the columns that it has."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from compute.arrays import blocks, codes_of
from compute.atmosphere import derivation
from compute.errors import UnknownFormatError, counted, listing
from compute.formats import records
from compute.formats.columns import COLUMNS, STATION_HEIGHTS
from compute.formats.contents import BadTableError, Contents, ReadOptions
from compute.formats.notes import File
from compute.formats.tables import instants, names, numbers, places, values
from compute.formats.tables.plan import Plan
from compute.formats.tables.profiles import read_ascents, read_slants, read_sounding
from compute.formats.tables.steps import data_of, dated, has_values, keys_of, lacking, planned
from compute.formats.tables.table import Sheet, Table
from compute.variables import KNOWN

_DELAYS = {"ztd", "zwd", "zhd", "pwv"}
_STACKED_M = 50  # Heights of one station and time that differ by more than this are levels.


def read_sheets(sheets: Sequence[Sheet], options: ReadOptions) -> Contents:
    """A workbook may hold several tables, such as one for each station and a list of stations, among other sheets."""
    if len(sheets) == 1:
        return _read_sheet(sheets[0], options)
    file, name = sheets[0].file, sheets[0].file.name
    read, unknown = [], {}
    for sheet in sheets:
        sheet.file = File(f"{name}, sheet {sheet.title}", "row")
        try:
            read.append(_read_sheet(sheet, options))
        except (UnknownFormatError, BadTableError) as error:
            if isinstance(error, BadTableError) and error.recognised:
                raise
            unknown[sheet.title] = error
        file.notes += [replace(note, text=f"in sheet {sheet.title}, {note.text}") for note in sheet.file.notes]
    if not read:
        raise max(unknown.values(), key=lambda error: isinstance(error, BadTableError))
    if unknown:
        file.note("skipped", f"these sheets hold no table that can be read, and are left out: {listing(unknown)}.")

    def joined(tables: list[pd.DataFrame | None]) -> pd.DataFrame | None:
        return pd.concat(some) if (some := [table for table in tables if table is not None]) else None

    kinds = {kind for contents in read for kind in contents.companions}
    return replace(
        max(read, key=lambda contents: contents.observations is not None),
        observations=joined([contents.observations for contents in read]),
        stations=joined([contents.stations for contents in read]),
        companions={kind: pd.concat(c.companions[kind] for c in read if kind in c.companions) for kind in kinds},
    )


def _read_sheet(sheet: Sheet, options: ReadOptions) -> Contents:
    with planned(sheet, options) as plan:
        mapping = plan.mapping
        is_list = "station" in mapping and ({"lat", "lon"} <= mapping.keys() or "x" in mapping) and not has_values(plan)
        if not plan.has_time and not is_list:
            raise lacking(sheet, plan, "the time", "time")
        table = data_of(sheet, plan)
        if plan.dialect.ascent:
            contents = read_ascents(table, plan)
        elif "azimuth" in mapping:
            contents = read_slants(sheet, table, plan)
        else:
            contents = (_timed(sheet, table, plan, is_list) if plan.has_time else None) or _station_list(
                sheet, table, plan
            )
    named = (plan.dialect.format if contents.observations is not None or plan.dialect.closed else "") or contents.format
    return replace(contents, format=f"{named} in {sheet.kind}" if sheet.kind else named, layout=plan.layout)


def _timed(sheet: Sheet, table: Table, plan: Plan, may_be_list: bool) -> Contents | None:
    """None for a list of stations that merely has a date in it."""
    if may_be_list and not any(numbers.looks_numeric(table, c) for c in _candidates(plan)):
        return None
    where, vertical = places.positions(table, plan)
    keys = keys_of(table, plan, where)
    if vertical in plan.mapping and (stacked := _stacked(keys, where["height"])) is not None:
        if stacked.mean() > 0.5 and not _DELAYS & plan.mapping.keys():
            return read_sounding(table, plan, keys, where, vertical)
        table.refuse(stacked, plan.mapping.get("station", plan.time_labels[0]), "has several heights at one time")
    plan.release("nwet")
    measured = values.known_variables(table, plan)
    measured |= values.own_variables(table, plan, measured)
    if not measured:
        raise lacking(sheet, plan, "numbers to map, such as a delay", "ztd")
    if not any(column.notna().any() for column in measured.values()):
        raise table.file.error(f"there are no numbers in {listing(measured)}")
    where = places.ellipsoidal(table, plan, where, vertical, STATION_HEIGHTS)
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
    )


def _candidates(plan: Plan) -> list[str]:
    """The columns that may be variables."""
    return [*plan.others, *(label for ours, label in plan.mapping.items() if ours in KNOWN or ours not in COLUMNS)]


def _datum_is_said(plan: Plan) -> bool:
    by_user = "height" in plan.options.fill or ("height" in plan.mapping and plan.is_users("height"))
    return bool(plan.options.height_datum or by_user or names.states_datum(plan.mapping.get("height", "")))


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
    stations = places.ellipsoidal(table, plan, where, vertical, STATION_HEIGHTS)[records.POSITION]
    stations = stations.assign(station=places.station_ids(table, plan), name=places.texts(table, plan, "name"))
    for ours in ("since", "until"):
        if ours in plan.mapping:
            stations[ours] = instants.days(table, plan, ours)
    if (blank := stations[records.POSITION].isna().any(axis=1)).any():
        table.file.note(
            "skipped", f"{counted(blank.sum(), 'station')} left out, with no full position.", stations.index[blank]
        )
    return Contents("station list", stations=stations[~blank].astype({"station": "str", "name": "str"}))
