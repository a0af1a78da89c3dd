"""A table's heights, from whatever unit and datum they are written in to metres above the ellipsoid."""

from collections.abc import Mapping

import pandas as pd

from compute.arrays import extremes
from compute.atmosphere import plausibility
from compute.formats import records
from compute.formats.tables import names, places, units
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Table
from compute.variables import POSITION

_SAMPLE = 20_000


def in_metres(
    table: Table, plan: Plan, where: pd.DataFrame, vertical: str, measured: Mapping[str, "pd.Series[float]"] | None
) -> pd.DataFrame:
    """Where the column names no unit, a remark may. So may the terrain and what was `measured`, for stations.

    Without `measured`, the heights are not those of stations on the ground.
    """
    if vertical == "x" or vertical not in plan.mapping or plan.stated_unit(vertical) or plan.units[vertical] != "m":
        return where
    verdict, label, remark = plausibility.Verdict(), plan.mapping[vertical], plan.statements.get(vertical)
    if measured is not None:
        some = slice(None, None, len(where) // _SAMPLE + 1)
        lat, lon, written = (where[column].to_numpy()[some] for column in POSITION)
        air = {column: measured[column].to_numpy()[some] for column in plausibility.AIR if column in measured}
        verdict = plausibility.height_unit(lat, lon, written, air)
    if remark and remark.value and (verdict.unit != "m" or remark.value == "m"):
        unit = plan.take(vertical)
    elif verdict.unit and verdict.unit != "m" and (verdict.is_certain or (remark and verdict.unit == "ft")):
        unit = verdict.unit
        said = f"{label} names no unit, and is taken as {plausibility.UNIT_NAMES[unit]}: {verdict.reason}"
        table.file.note("assumed", f"{said}. If not, give --unit {vertical}=m.")
        plan.heeded.add(vertical)
    else:
        return where
    plan.units[vertical] = unit
    return where.assign(height=units.converted(where["height"], units.known("m", unit)))


def is_above_sea(table: Table, plan: Plan, vertical: str, habit: bool = False) -> bool:
    """`habit` is what a bare "height" means in this kind of table."""
    label = plan.mapping.get(vertical, vertical)
    if vertical == "x" or plan.options.height_datum:
        return vertical != "x" and plan.options.height_datum == "sea-level"
    if (vertical in plan.mapping and plan.is_users(vertical)) or vertical in plan.options.fill:
        return vertical == "altitude"
    if datum := names.datum_in(f"{label} {plan.unit_row(label)}") or plan.take("datum"):
        return datum == "sea-level"
    if vertical == "altitude" and not plan.dialect.format and not habit:
        table.file.note("assumed", f"{label} is taken as above sea level. If not, give --height-datum ellipsoid.")
    return vertical == "altitude" or habit


def ellipsoidal(table: Table, plan: Plan, where: pd.DataFrame, vertical: str, within: tuple[int, int]) -> pd.DataFrame:
    """With ellipsoidal heights. Where the place is still unknown, one above sea level is kept as `altitude`."""
    lowest, highest = extremes(where["height"])
    if lowest < within[0] or highest > within[1]:
        hint = f"; for feet, give --unit {vertical}=ft" if within[1] < highest < 3.3 * within[1] else ""
        problem = f"is not within {within[0]} to {within[1]} m{hint}"
        where = where.assign(height=places.within(table, plan, vertical, where["height"], within, problem))
    if lowest > highest or not is_above_sea(table, plan, vertical):
        return where
    converted = where.assign(height=records.ellipsoidal(where["lat"], where["lon"], where["height"]))
    waiting = converted["height"].isna() & where["height"].notna()
    return converted.assign(altitude=where["height"].where(waiting)) if waiting.any() else converted
