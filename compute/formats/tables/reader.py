"""From a sheet to observations, a station list, soundings or slant delays, by the columns that it has."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from compute.atmosphere import derivation
from compute.errors import BadFileError, UnknownFormatError, counted, listing
from compute.formats import records
from compute.formats.columns import COLUMNS, STATION_HEIGHTS
from compute.formats.contents import BadTableError, Contents, ReadOptions
from compute.formats.notes import File
from compute.formats.soundings.levels import sounding
from compute.formats.tables import instants, names, numbers, places, values
from compute.formats.tables.choosing import check_rivals, make_plan
from compute.formats.tables.plan import TIME_PARTS, Plan
from compute.formats.tables.rows import data_rows
from compute.formats.tables.table import Sheet, Table
from compute.variables import KNOWN

_TEXT = ("station", "name", "satellite", "zone", "since", "until", *TIME_PARTS)
_DELAYS = {"ztd", "zwd", "zhd", "pwv"}
_SOUNDING_HEIGHTS = (-600, 60_000)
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


@contextmanager
def planned(sheet: Sheet, options: ReadOptions) -> Iterator[Plan]:
    """Whatever goes wrong with the table within, the error carries its layout."""
    plan = make_plan(sheet.header(options.columns.values()), options)
    try:
        check_rivals(sheet.file, plan)
        yield plan
    except BadFileError as error:
        if isinstance(error, BadTableError):
            raise
        raise BadTableError(str(error), sheet.file.name, plan.layout, _is_ours(plan)) from None


def _has_values(plan: Plan) -> bool:
    return any(ours in (*KNOWN, "swd", "std", "nwet") and not plan.meanings[ours].weak for ours in plan.mapping)


def _is_ours(plan: Plan) -> bool:
    """Whether the table is plainly meant for import, and so not to be passed over in a folder."""
    keyed = "station" in plan.mapping and (plan.has_time or "lat" in plan.mapping)
    return (_has_values(plan) or keyed) and (plan.header.fits or plan.header.separator != " ")


def lacking(sheet: Sheet, plan: Plan, what: str, example: str) -> BadTableError:
    columns = plan.header.labels
    has = (
        f"its columns are {listing(columns, 12)}"
        if plan.header.line or sheet.kind
        else f"it has no header, so its columns go by number, 1 to {len(columns)}"
    )
    error = sheet.file.error(f"no column holds {what}; {has}. Name it with --column {example}=THEIRS", plan.header.line)
    return BadTableError(str(error), sheet.file.name, plan.layout, _is_ours(plan))


def data_of(sheet: Sheet, plan: Plan, as_text: Collection[str] = ()) -> Table:
    header = plan.header
    table = sheet.read(header, {*as_text, *(plan.mapping[ours] for ours in _TEXT if ours in plan.mapping)})
    table = data_rows(replace(table, decimal=plan.options.decimal), plan)
    for label in (label for label, name in zip(header.labels[1:], header.names[1:], strict=True) if not name):
        # With no name, the first is a row counter, and an empty one follows a trailing separator.
        if label not in plan.mapping.values() and (table.distinct(label)[0] != "").any():
            table.file.note("skipped", f"column {label} has no name, and is left out.")
    return plan.dialect.prepare(table) if plan.dialect.prepare else table


def _read_sheet(sheet: Sheet, options: ReadOptions) -> Contents:
    with planned(sheet, options) as plan:
        mapping = plan.mapping
        is_list = (
            "station" in mapping and ({"lat", "lon"} <= mapping.keys() or "x" in mapping) and not _has_values(plan)
        )
        if not plan.has_time and not is_list:
            raise lacking(sheet, plan, "the time", "time")
        table = data_of(sheet, plan)
        if "azimuth" in mapping:
            contents = _slants(sheet, table, plan)
        else:
            contents = (_timed(sheet, table, plan, is_list) if plan.has_time else None) or _station_list(
                sheet, table, plan
            )
    named = (plan.dialect.format if contents.observations is not None or plan.dialect.closed else "") or contents.format
    return replace(contents, format=f"{named} in {sheet.kind}" if sheet.kind else named, layout=plan.layout)


def _keys(table: Table, plan: Plan, where: pd.DataFrame) -> pd.DataFrame:
    unnamed = "station" not in plan.mapping and not {"station", "name"} & plan.facts.keys() and "lat" in plan.mapping
    ids = places.ids_by_position(table, where) if unnamed else places.station_ids(table, plan)
    return pd.DataFrame({"station": ids, "time": instants.instants(table, plan, ids)}, copy=False)


def _dated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["time"].notna()] if rows["time"].hasnans else rows


def _timed(sheet: Sheet, table: Table, plan: Plan, may_be_list: bool) -> Contents | None:
    """None for a list of stations that merely has a date in it."""
    if may_be_list and not any(numbers.looks_numeric(table, c) for c in _candidates(plan)):
        return None
    where, vertical = places.positions(table, plan)
    keys = _keys(table, plan, where)
    if vertical in plan.mapping and (stacked := _stacked(keys, where["height"])) is not None:
        if stacked.mean() > 0.5 and not _DELAYS & plan.mapping.keys():
            return _sounding(table, plan, keys, where, vertical)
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
    rows, labels = _dated(pd.DataFrame(columns, copy=False)), table.cells.columns
    return Contents(
        "tidy table" if plan.is_tidy else "table",
        observations=derivation.without_rederivable(rows) if derivation.SOURCE in labels else rows,
        modelled=plan.dialect.modelled,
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
    codes, last = keys["station"].cat.codes.to_numpy(), np.zeros(len(keys["station"].cat.categories))
    last[codes] = height.to_numpy()
    if (last[codes] == height.to_numpy()).all() or not height.notna().any():
        return None
    by_time = height.groupby([keys["station"], keys["time"]])
    stacked = by_time.transform("max") - by_time.transform("min") > _STACKED_M
    return stacked if stacked.any() else None


def _sounding(table: Table, plan: Plan, keys: pd.DataFrame, where: pd.DataFrame, vertical: str) -> Contents:
    if where["lat"].isna().all():
        raise table.file.error("a sounding needs its lat and lon; add the columns, or give them with --fill")
    places.check(table, plan, vertical, where["height"], _SOUNDING_HEIGHTS, "is no height of a sounding")
    altitude = where["height"]
    if not places.is_above_sea(table, plan, vertical, habit=True):
        altitude = 2 * altitude - records.ellipsoidal(where["lat"], where["lon"], altitude)
    measured = values.known_variables(table, plan, checked=False)
    if "nwet" in plan.mapping:
        measured["nwet_ppm"] = values.converted(table, plan, "nwet")
    levels = pd.DataFrame({**keys, "lat": where["lat"], "lon": where["lon"], "altitude": altitude, **measured})
    return Contents("soundings", companions={"soundings": sounding(table.file, _dated(levels))})


def _slants(sheet: Sheet, table: Table, plan: Plan) -> Contents:
    if "elevation" not in plan.mapping:
        raise lacking(sheet, plan, "the elevation angle of the slants", "elevation")
    if not {"swd", "std"} & plan.mapping.keys():
        raise lacking(sheet, plan, "the slant delay", "swd")
    where, vertical = places.positions(table, plan)
    rows = _keys(table, plan, where).join(places.ellipsoidal(table, plan, where, vertical, STATION_HEIGHTS))
    for angle, within in (("azimuth", (-360, 360)), ("elevation", (-5, 90))):
        degrees = places.measured(table, plan, angle)
        table.refuse(degrees.isna(), plan.mapping[angle], "is blank")
        places.check(table, plan, angle, degrees, within, f"is not within {within[0]}° to {within[1]}°")
        rows[f"{angle}_deg"] = degrees % 360 if angle == "azimuth" else degrees
    if len(rows) > 10 and rows["elevation_deg"].max() < 1.6:
        raise table.file.error("no elevation is above 1.6°; for radians, give --unit elevation=rad --unit azimuth=rad")
    unit = ""
    for ours, (low, high) in (("swd", (1, 10_000)), ("std", (1000, 100_000))):
        if ours in plan.mapping:
            usual, stated = values.typical(delay := values.converted(table, plan, ours)), plan.stated_unit(ours)
            if not stated and usual < high / 2000:
                usual = values.typical(delay := values.converted(table, plan, ours, "m"))
            if usual < low or usual > high:
                problem = f"is typically {usual:g} mm, which is no such slant delay; give --unit {ours}=UNIT"
                raise table.file.error(f"column {plan.mapping[ours]!r} {problem}")
            if not stated:
                table.file.note("assumed", f"{plan.mapping[ours]} names no unit, and is taken as {plan.units[ours]}.")
            rows[f"{ours}_mm"], unit = delay, plan.units[ours]
    if "sigma" in plan.mapping:
        rows["sigma_mm"] = values.converted(table, plan, "sigma", unit)
        table.refuse(rows["sigma_mm"] < 0, plan.mapping["sigma"], "is negative")
    if "satellite" in plan.mapping:
        ids = (
            places.texts(table, plan, "satellite")
            .astype("str")
            .str.upper()
            .str.replace(r"^(?:PRN ?)?(\d\d?)$", r"G\1", regex=True)
        )
        rows["satellite"] = ids.str.replace(r"^([A-Z]) ?(\d)$", r"\g<1>0\2", regex=True)
    if (empty := rows.filter(["swd_mm", "std_mm"]).isna().all(axis=1)).any():
        table.file.note("skipped", f"{counted(empty.sum(), 'slant')} left out, with no delay.", rows.index[empty])
    return Contents("slant delays", companions={"slants": _dated(rows[~empty])})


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
