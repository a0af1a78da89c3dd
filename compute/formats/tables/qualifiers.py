"""Applying text columns that say how to read another column: its unit, its datum, or AM and PM."""

from dataclasses import replace

import numpy as np

from compute.formats.columns import COLUMNS
from compute.formats.tables import names, numbers, units
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Table, coded
from compute.formats.tables.vocabulary import UNIT_WORDS

_MOST_TEXTS = 6


def applied(plan: Plan, table: Table) -> Table | None:
    """With one such column worked into the column that it is about, and then the next."""
    changed = table
    for label in (label for label in plan.others if table.cells[label].dtype == "category"):
        if 0 < len(texts := [text for text in table.distinct(label)[0].head(_MOST_TEXTS + 2) if text]) <= _MOST_TEXTS:
            for apply in (_half_of_the_day, _datum, _unit):
                if found := apply(plan, changed, label, texts):
                    target, changed = found[0], found[1].without([label])
                    table.file.note("assumed", f"{target} is read together with {label}.")
                    break
    return None if changed is table else changed


def _half_of_the_day(plan: Plan, table: Table, label: str, texts: list[str]) -> tuple[str, Table] | None:
    clock = plan.mapping.get("time") or plan.mapping.get("hour")
    if not clock or not {*map(names.squashed, texts)} <= {"am", "pm"}:
        return None
    codes, written = (table.text(clock) + " " + table.text(label)).str.strip().factorize()
    return clock, table.replacing({clock: table.column(coded(list(written), codes))})


def _datum(plan: Plan, table: Table, label: str, texts: list[str]) -> tuple[str, Table] | None:
    height = plan.mapping.get("height") or plan.mapping.get("altitude", "")
    # WGS84 in a column by itself is as likely to be about the latitude and longitude.
    datums = {names.datum_in(text) for text in texts if names.squashed(text) != "wgs84" and len(text) < 20}
    if height not in table.cells or names.datum_in(height) or len(datums) != 1 or not (datum := datums.pop()):
        return None
    if not any(word.startswith(("datum", "ref", "h", "vert", "alt", "elev")) for word in names.words(label)):
        return None
    return height, _renamed(table, height, f"{height} ({datum})")


def _unit(plan: Plan, table: Table, label: str, texts: list[str]) -> tuple[str, Table] | None:
    """It is named for its column, as `height_unit` is, or stands after it."""
    if not (words := {*names.words(label)}) & UNIT_WORDS and not names.squashed(label).endswith(("unit", "units")):
        return None
    named = names.ours_of(" ".join(word for word in names.words(label) if word in words - UNIT_WORDS))
    before = plan.header.labels[plan.header.labels.index(label) - 1]
    ours = next(
        (ours for ours, theirs in plan.mapping.items() if ours == named or (not named and theirs == before)), ""
    )
    if ours not in COLUMNS or plan.mapping[ours] not in table.cells or plan.stated_unit(ours):
        return None
    target, stored = plan.mapping[ours], COLUMNS[ours].stored_in
    if stored in ("deg", "time") or not all(units.unit_named(stored, text) for text in texts):
        return None
    values, written = numbers.numbers(table, target), table.text(label)
    converted = np.full(len(values), np.nan)
    for text in texts:
        unit = units.known(stored, text)
        unit = unit._replace(offset=0) if "sigma" in ours else unit
        converted = np.where(written == text, units.converted(values, unit), converted)
    table.reject((written == "") & values.notna(), label, "is blank")
    table = table.replacing({target: table.column(converted)})
    return target, _renamed(table, target, f"{target} ({COLUMNS[ours].units[0]})")


def _renamed(table: Table, old: str, new: str) -> Table:
    return replace(table, cells=table.cells.rename(columns={old: new}))
