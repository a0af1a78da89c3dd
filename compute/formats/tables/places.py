"""Each row's station and position, from its columns or from the lines above the header."""

import re
import unicodedata

import numpy as np
import pandas as pd

from compute.arrays import Indices, extremes
from compute.errors import BadParameterError
from compute.formats import records
from compute.formats.columns import COLUMNS
from compute.formats.csv_text import unescape
from compute.formats.tables import names, numbers, units
from compute.formats.tables.plan import Plan, quoted
from compute.formats.tables.table import Table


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
        table.refuse(ids == "", label, "is blank")
        return ids
    facts = plan.facts
    if "station" not in facts and "name" not in facts:
        if not {"lat", "lon"} <= facts.keys():
            raise table.file.error(
                "no column names the station; give --column station=THEIRS, or for one station --fill station=ID"
            )
        facts["name"] = records.named_for(_fact(plan, "lat"), _fact(plan, "lon"))
    facts.setdefault("station", facts.get("name", ""))
    if "station" not in plan.options.fill:
        table.file.note("assumed", f"every row is of station {facts['station']}, by the lines above the header.")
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
    unit = units.unit_named(stored, plan.stated_unit(ours) or typed or stored)
    assert unit
    plan.units[ours], values = unit.name, numbers.numbers(table, label)
    return values if unit.factor == 1 else (values * unit.factor).round(9)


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
    check(table, plan, "lat", lat, (-90, 90), f"is not within ±90°{hint}")
    if west < -180 or east > 180:
        check(table, plan, "lon", lon, (-360, 360), "is not within ±360°")
        lon = lon.mask(lon.abs() > 180, ((lon + 180) % 360 - 180).round(12))
    if stated := [f"{ours} {plan.facts[ours]}" for ours in ("lat", "lon", vertical) if _is_from_above(plan, ours)]:
        table.file.note("assumed", f"the position is that above the header: {', '.join(stated)}.")
    return pd.DataFrame({"lat": lat, "lon": lon, "height": height}, copy=False), vertical


def _is_from_above(plan: Plan, ours: str) -> bool:
    return ours in plan.facts and ours not in plan.mapping and ours not in plan.options.fill


def _earth_centred(table: Table, plan: Plan) -> pd.DataFrame:
    xyz = pd.DataFrame({axis: measured(table, plan, axis) for axis in "xyz"}).dropna()
    first = xyz.index.to_series().groupby([xyz[axis] for axis in "xyz"]).transform("first")
    distinct = xyz.loc[first.unique()]
    named = table.text(plan.mapping["station"])[distinct.index] if "station" in plan.mapping else ""
    placed = records.geodetic(table.file, distinct.assign(station=named))[records.POSITION]
    return placed.reindex(first).set_axis(first.index).reindex(table.cells.index)


def check(
    table: Table, plan: Plan, ours: str, values: "pd.Series[float]", within: tuple[int, int], problem: str
) -> None:
    low, high = extremes(values)
    if low < within[0] or high > within[1]:
        bad = (values < within[0]) | (values > within[1])
        if ours not in plan.mapping:
            raise table.file.error(f"{ours} {values[bad].iloc[0]:g} {problem}")
        table.refuse(bad, plan.mapping[ours], problem)


def is_above_sea(table: Table, plan: Plan, vertical: str, habit: bool = False) -> bool:
    """`habit` is what a bare "height" means in this kind of table."""
    label = plan.mapping.get(vertical, vertical)
    if vertical == "x" or plan.options.height_datum:
        return vertical != "x" and plan.options.height_datum == "sea-level"
    if (
        names.states_datum(label)
        or (vertical in plan.mapping and plan.is_users(vertical))
        or vertical in plan.options.fill
    ):
        return vertical == "altitude"
    if vertical == "altitude" and not plan.dialect.format and not habit:
        table.file.note(
            "assumed", f"{label} is taken as metres above sea level. If not, give --height-datum ellipsoid."
        )
    return vertical == "altitude" or habit


def ellipsoidal(table: Table, plan: Plan, places: pd.DataFrame, vertical: str, within: tuple[int, int]) -> pd.DataFrame:
    """With ellipsoidal heights. Where the place is still unknown, one above sea level is kept as `altitude`."""
    lowest, highest = extremes(places["height"])
    if lowest < within[0] or highest > within[1]:
        hint = f"; for feet, give --unit {vertical}=ft" if within[1] < highest < 3.3 * within[1] else ""
        check(table, plan, vertical, places["height"], within, f"is not within {within[0]} to {within[1]} m{hint}")
    if lowest > highest or not is_above_sea(table, plan, vertical):
        return places
    converted = places.assign(height=records.ellipsoidal(places["lat"], places["lon"], places["height"]))
    waiting = converted["height"].isna() & places["height"].notna()
    return converted.assign(altitude=places["height"].where(waiting)) if waiting.any() else converted
