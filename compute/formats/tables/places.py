"""Reading each table row's station and position, from its columns or from the lines above the header."""

import re
import unicodedata

import numpy as np
import pandas as pd

from compute.arrays import Indices, extremes
from compute.csv_text import unescape
from compute.errors import BadParameterError, counted
from compute.formats import records
from compute.formats.columns import COLUMNS
from compute.formats.tables import coordinates, numbers, units
from compute.formats.tables.plan import Plan, quoted
from compute.formats.tables.table import Table
from compute.variables import KNOWN, POSITION


def texts(table: Table, plan: Plan, ours: str) -> "pd.Series[str]":
    """Ids or names. A spreadsheet's 90.0 is 90, and accents are composed, so that what looks the same is the same."""
    if ours not in plan.mapping:
        return _categorical(table, [plan.facts.get(ours, "")], np.zeros(len(table.cells), "int8"))
    distinct, codes = table.distinct(plan.mapping[ours])
    if distinct.str.fullmatch(r"\d+[.,]0|").all():
        distinct = distinct.str.slice(0, -2)
    elif distinct.str.fullmatch(r"\d{1,3}|[1-9]\d{0,2}(?:[, \xa0]\d{3})+|").all():  # Formatted as a quantity.
        distinct = distinct.str.replace(r"\D", "", regex=True)
    tidied = [
        unicodedata.normalize("NFC", re.sub(r"[\s\x00-\x1f]+", " ", text.replace("\u200b", ""))) for text in distinct
    ]
    return _categorical(table, unescape(pd.Series(tidied, dtype="str")).tolist(), codes)


def _categorical(table: Table, distinct: list[str], codes: Indices) -> "pd.Series[str]":
    return table.spread(pd.Categorical(pd.array(distinct, dtype="str")), codes)


def station_ids(table: Table, plan: Plan) -> "pd.Series[str]":
    if label := plan.mapping.get("station"):
        ids = texts(table, plan, "station")
        table.reject(ids == "", label, "is blank")
        return ids
    facts = plan.facts
    if "station" not in facts and "name" not in facts:
        if not {"lat", "lon"} <= facts.keys():
            return _named_for_its_file(table, plan)
        facts["name"] = records.named_for(_fact(plan, "lat"), _fact(plan, "lon"))
    facts.setdefault("station", facts.get("name", ""))
    if "station" not in plan.options.fill:
        table.file.note("assumed", f"every row is of station {facts['station']}, by the lines above the header.")
    return texts(table, plan, "station")


def _named_for_its_file(table: Table, plan: Plan) -> "pd.Series[str]":
    """Unless the columns might as well be stations."""
    if not plan.title or not (plan.mapping.keys() & KNOWN.keys() or len(plan.numeric_others) < 2):
        raise table.file.error(
            "no column names the station; give --column station=THEIRS, or for one station --fill station=ID. "
            "If each column is a station, say what they hold, as with --variable ztd"
        )
    plan.facts["station"], plan.named_for_file = plan.title, True
    said = "no column names the station, so it goes by the name of its file or sheet. If not, give --fill station=ID."
    table.file.note("assumed", said)
    return texts(table, plan, "station")


def ids_by_position(table: Table, places: pd.DataFrame, decimals: int = 4) -> "pd.Series[str]":
    """For a table of points that have no ids."""
    table.file.note("assumed", "no column names the stations, so each is named for its position.")
    codes, distinct = pd.MultiIndex.from_frame(places[["lat", "lon"]].round(decimals).fillna(0)).factorize()
    return _categorical(table, [records.named_for(lat, lon, decimals) for lat, lon in distinct], codes)


def measured(table: Table, plan: Plan, ours: str) -> "pd.Series[float]":
    """A position or an angle, in metres or degrees."""
    if ours not in plan.mapping:
        return pd.Series(_fact(plan, ours), index=table.cells.index)
    label, stored = plan.mapping[ours], COLUMNS[ours].stored_in
    table, typed = (
        (numbers.degrees(table, label), "") if stored == "deg" else numbers.unit_in_cells(table, label, stored)
    )
    side = coordinates.side(table, plan, ours) if ours in ("lat", "lon") else ""
    unit = units.known(stored, side or plan.stated_unit(ours) or typed or stored)
    plan.units[ours], values = unit.name, numbers.numbers(table, label)
    return coordinates.signed(table, plan, ours, values, unit) if unit.factor < 0 else units.converted(values, unit)


def _fact(plan: Plan, ours: str) -> float:
    if (value := numbers.sexagesimal(plan.facts[ours]) if ours in plan.facts else np.nan) is None:
        raise BadParameterError("fill", f"{ours} {plan.facts[ours]!r} is not a number")
    return value


def positions(table: Table, plan: Plan) -> tuple[pd.DataFrame, str]:
    """lat, lon and the height as written, NaN where the table has none; and which of ours that height is."""
    if "x" in plan.mapping:
        return _earth_centred(table, plan), "x"
    vertical = next(
        (ours for known in (plan.mapping, plan.facts) for ours in ("height", "altitude") if ours in known), "height"
    )
    lat, lon, height = (measured(table, plan, ours) for ours in ("lat", "lon", vertical))
    swap = " ".join(f"--column {a}={quoted(plan.mapping.get(b, b))}" for a, b in (("lat", "lon"), ("lon", "lat")))
    west, east = extremes(lon)
    hint = f"; if latitude and longitude are swapped, give {swap}" if west >= -90 and east <= 90 else ""
    lat = within(table, plan, "lat", lat, (-90, 90), f"is not within ±90°{hint}")
    if west < -180 or east > 180:
        lon = within(table, plan, "lon", lon, (-360, 360), "is not within ±360°")
        lon = lon.mask(lon.abs() > 180, ((lon + 180) % 360 - 180).round(12))
    if stated := [f"{ours} {plan.facts[ours]}" for ours in ("lat", "lon", vertical) if _is_from_above(plan, ours)]:
        table.file.note("assumed", f"the position is that above the header: {', '.join(stated)}.")
    return pd.DataFrame({"lat": lat, "lon": lon, "height": height}, copy=False), vertical


def _is_from_above(plan: Plan, ours: str) -> bool:
    return ours in plan.facts and ours not in plan.mapping and ours not in plan.options.fill


def _earth_centred(table: Table, plan: Plan) -> pd.DataFrame:
    xyz = pd.DataFrame({axis: measured(table, plan, axis) for axis in "xyz"})
    codes, distinct = pd.MultiIndex.from_frame(xyz.mask(xyz.isna().any(axis=1), 0, axis=0)).factorize()
    points = np.array(distinct.tolist(), float)
    placed = records.places_of_xyz(points)
    astray = points.any(axis=1) & np.isnan(placed[:, 0])  # Zeros stand for a position that is not known.
    table.reject(astray[codes], plan.mapping["x"], "is, with its Y and Z, not on the Earth")
    return pd.DataFrame(placed[codes], index=table.cells.index, columns=POSITION)


def within(
    table: Table, plan: Plan, ours: str, values: "pd.Series[float]", limits: tuple[int, int], problem: str
) -> "pd.Series[float]":
    """Beyond the limits, nines mean that the value is not known. A row with anything else there is rejected."""
    low, high = extremes(values)
    if limits[0] <= low and high <= limits[1]:
        return values
    bad = ((values < limits[0]) | (values > limits[1])).to_numpy()
    if ours not in plan.mapping:
        raise table.file.error(f"{ours} {values[bad].iloc[0]:g} {problem}")
    label = plan.mapping[ours]
    texts, codes = table.distinct(label)
    marked = bad & texts.str.fullmatch(r"[-+]?0*9{2,}(?:[.,]9*0*)?").to_numpy()[codes]
    table.reject(bad & ~marked, label, problem)
    said = f"{texts[codes[marked.argmax()]]} in {label} is taken as missing ({counted(marked.sum(), 'row')})."
    table.file.note("assumed", said, table.cells.index[marked])
    return values.mask(marked)
