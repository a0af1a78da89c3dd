"""Reading tables of soundings and of slant delays."""

import pandas as pd

from compute.errors import counted
from compute.formats import records
from compute.formats.columns import STATION_HEIGHTS
from compute.formats.contents import Contents
from compute.formats.soundings.levels import sounding
from compute.formats.tables import heights, instants, places, values
from compute.formats.tables.plan import Plan
from compute.formats.tables.steps import dated, keys_of, lacking
from compute.formats.tables.table import Sheet, Table
from compute.formats.tables.unit_guessing import typical

_SOUNDING_HEIGHTS = (-600, 60_000)
_NEW_LAUNCH_HPA = 100


def read_ascents(table: Table, plan: Plan) -> Contents:
    """Each level may have its own time and position. A new launch shows as a return to the ground."""
    where, _ = places.positions(table, plan)
    measured = values.known_variables(table, plan, checked=False)
    levels = where.rename(columns={"height": "geopotential"}).assign(time=instants.instants(table, plan), **measured)
    launches = (levels.reindex(columns=["pressure_hpa"])["pressure_hpa"].ffill().diff() > _NEW_LAUNCH_HPA).cumsum()
    launch = levels[["time", "lat", "lon"]].groupby(launches).transform("first")
    named = "station" in plan.mapping or "station" in plan.facts
    ids = places.station_ids(table, plan) if named else places.ids_by_position(table, launch, 2)
    levels = levels.assign(station=ids, time=launch["time"])
    return Contents("soundings", auxiliary={"soundings": sounding(table.file, levels)})


def read_sounding(table: Table, plan: Plan, keys: pd.DataFrame, where: pd.DataFrame, vertical: str) -> Contents:
    if where["lat"].isna().all():
        raise table.file.error("a sounding needs its lat and lon; add the columns, or give them with --fill")
    altitude = heights.in_metres(table, plan, where, vertical, None)["height"]
    altitude = places.within(table, plan, vertical, altitude, _SOUNDING_HEIGHTS, "is no height of a sounding")
    if not heights.is_above_sea(table, plan, vertical, habit=True):
        altitude = 2 * altitude - records.ellipsoidal(where["lat"], where["lon"], altitude)
    measured = values.known_variables(table, plan, checked=False)
    if "nwet" in plan.mapping:
        measured["nwet_ppm"] = values.converted(table, plan, "nwet")
    levels = pd.DataFrame({**keys, "lat": where["lat"], "lon": where["lon"], "altitude": altitude, **measured})
    return Contents("soundings", auxiliary={"soundings": sounding(table.file, dated(levels))})


def read_slants(sheet: Sheet, table: Table, plan: Plan) -> Contents:
    if "elevation" not in plan.mapping:
        raise lacking(sheet, plan, "the elevation angle of the slants", "elevation")
    if not {"swd", "std"} & plan.mapping.keys():
        raise lacking(sheet, plan, "the slant delay", "swd")
    where, vertical = places.positions(table, plan)
    where = heights.in_metres(table, plan, where, vertical, {})
    rows = keys_of(table, plan, where).assign(**heights.ellipsoidal(table, plan, where, vertical, STATION_HEIGHTS))
    for angle, within in (("azimuth", (-360, 360)), ("elevation", (-5, 90))):
        degrees = places.measured(table, plan, angle)
        degrees = places.within(table, plan, angle, degrees, within, f"is not within {within[0]}° to {within[1]}°")
        table.reject(degrees.isna(), plan.mapping[angle], "is missing")
        rows[f"{angle}_deg"] = degrees % 360 if angle == "azimuth" else degrees
    if len(rows) > 10 and rows["elevation_deg"].max() < 1.6:
        raise table.file.error("no elevation is above 1.6°; for radians, give --unit elevation=rad --unit azimuth=rad")
    unit = ""
    for ours, (low, high) in (("swd", (1, 10_000)), ("std", (1000, 100_000))):
        if ours in plan.mapping:
            usual, stated = typical(delay := values.converted(table, plan, ours)), plan.stated_unit(ours)
            if not stated and usual < high / 2000:
                usual = typical(delay := values.converted(table, plan, ours, "m"))
            if usual < low or usual > high:
                problem = f"is typically {usual:g} mm, which is no such slant delay; give --unit {ours}=UNIT"
                raise table.file.error(f"column {plan.mapping[ours]!r} {problem}")
            if not stated:
                table.file.note("assumed", f"{plan.mapping[ours]} names no unit, and is taken as {plan.units[ours]}.")
            rows[f"{ours}_mm"], unit = delay, plan.units[ours]
    if "sigma" in plan.mapping:
        rows["sigma_mm"] = values.converted(table, plan, "sigma", unit)
        table.reject(rows["sigma_mm"] < 0, plan.mapping["sigma"], "is negative")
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
    return Contents("slant delays", auxiliary={"slants": dated(rows[~empty])})
