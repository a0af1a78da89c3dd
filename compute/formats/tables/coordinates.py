"""Joining latitudes and longitudes that are spread over columns of degrees, minutes, seconds and hemisphere."""

import re

import numpy as np
import pandas as pd

from compute.errors import listing
from compute.formats.tables import ditto, names, numbers, units
from compute.formats.tables.plan import Plan, quoted
from compute.formats.tables.table import Table

_PARTS = {
    "minutes": r"m|mm|min|mins|minutes?|minuten|minutos|minuti",
    "seconds": r"s|ss|sec|secs|seconds?|sek\w*|seg\w*",
}
_SIGNS = {"minutes": ("'", "′", "’"), "seconds": ('"', "″", "''")}


def joined(plan: Plan, table: Table) -> Table | None:
    """With each coordinate in one column, as signed decimal degrees."""
    changed = {}
    used: list[str] = []
    for ours in (ours for ours in ("lat", "lon") if ours in plan.mapping):
        label, parts = plan.mapping[ours], _parts(plan, table, ours)
        if not parts:
            continue
        table = ditto.marks_as_blanks(table, [label, *parts.values()])
        written = numbers.numbers(numbers.degrees(table, label), label).to_numpy()
        is_whole = ~(written % 1 > 0)  # Else it has decimal degrees, which the minutes only say again.
        size, is_negative = np.abs(written), np.signbit(written)  # As in -0° 30′.
        for part, share in (("minutes", 60), ("seconds", 3600)):
            if part in parts:
                count = numbers.numbers(table, parts[part]).to_numpy()
                table.reject(np.abs(count) > 60, parts[part], f"is more than 60 {part}")
                size, is_negative = size + is_whole * np.abs(np.nan_to_num(count)) / share, is_negative | (count < 0)
        if "hemisphere" in parts:
            texts, codes = table.distinct(parts["hemisphere"])
            signs = np.array([sign_of(text, label, table) for text in texts])[codes]
            table.reject(
                (signs > 0) & is_negative & (size > 0), label, f"is negative, though {parts['hemisphere']} is not"
            )
            is_negative |= signs < 0
        changed[label] = table.column(np.where(is_negative, -size, size).round(9))
        table.file.note("assumed", f"{ours} is taken from {listing([label, *parts.values()])} together.")
        used += parts.values()
    return table.replacing(changed).without(used) if used else None


def _parts(plan: Plan, table: Table, ours: str) -> dict[str, str]:
    """The columns that belong to a coordinate: by their names, or by standing next to it."""
    labels, named = plan.header.labels, dict(zip(plan.header.labels, plan.header.names, strict=True))
    start = labels.index(plan.mapping[ours])
    found: dict[str, str] = {}
    taken = {label for key, label in plan.mapping.items() if key not in ("minute", "second")}
    for place in [*range(start + 1, len(labels)), *reversed(range(start))]:
        label, is_next = labels[place], place == start + len(found) + 1
        if label in taken:
            continue
        words = names.words(named[label])
        stem = next((n for n in (1, 2) if len(words) > n and names.ours_of("".join(words[:n])) == ours), 0)
        glued = re.fullmatch(rf"{ours}g?(\w+)", "".join(words))
        rest = "".join(words[stem:]) if stem else glued[1] if glued else "".join(words) if is_next else None
        if not stem and not glued and names.ours_of(words[0] if words else "") in ("lat", "lon"):
            continue  # It belongs to the other coordinate.
        for part, pattern in _PARTS.items():
            has_sign = (is_next or names.ours_of(named[label]) == ours) and any(
                sign == written.strip("()[] ")[-len(sign) :]
                for sign in _SIGNS[part]
                for written in (named[label], plan.unit_row(label))
            )
            is_named = re.fullmatch(pattern, rest or "") or (is_next and re.fullmatch(pattern, plan.unit_row(label)))
            if (has_sign or is_named) and numbers.looks_numeric(ditto.marks_as_blanks(table, [label]), label):
                found.setdefault(part, label)
        is_hemisphere = re.search(r"^(ns|[eo]w|w[eo]|eo)$|^hemis|^halbk", "".join(words))
        if (stem or glued or is_next or is_hemisphere or place == start - 1) and _are_hemispheres(table, label, ours):
            found.setdefault("hemisphere", label)
    return found


def _are_hemispheres(table: Table, label: str, ours: str) -> bool:
    if table.cells[label].dtype != "category" or len(texts := table.distinct(label)[0]) > 8:
        return False
    written = [text.casefold() for text in texts if text and text not in ditto.MARKS]
    is_direction = [bool(units.unit_named("deg", text)) or text == "o" for text in written]
    return bool(written) and all(is_direction) and all(_is_of(text, ours) for text in written)


def _is_of(direction: str, ours: str) -> bool:
    return (direction[0] in "nsсю" or direction == "zuid") == (ours == "lat")


def sign_of(direction: str, label: str, table: Table) -> float:
    """1 for north and east, −1 for south and west, 0 for a blank."""
    if direction.strip("° ").casefold() == "o":
        # Ost and oost are east, but ouest, oeste and ovest are west.
        if re.search(r"(?i)l[aä]e?ng|longitud", label):
            return -1 if "longitud" in label.lower() else 1
        raise table.file.error(
            f"O in {label} may be east or west; write E or W, or give --unit {quoted(label)}=deg or =west"
        )
    unit = units.unit_named("deg", direction) if direction else None
    return unit.factor if unit else 0


def side(table: Table, plan: Plan, ours: str) -> str:
    """ "west" or "south" where the column's name, the row of units or a remark says that it is counted that way."""
    label = plan.mapping[ours]
    if plan.users_unit(ours):
        return ""
    said = names.side_in(f"{label} {plan.unit_row(label)}".strip())
    if said == "o":
        return "west" if sign_of(said, label, table) < 0 else ""
    is_signed = table.cells[label].dtype == "category" and table.distinct(label)[0].str.contains("[NSEW]").any()
    return said or ("" if is_signed or plan.stated_unit(ours) else plan.take(ours))


def signed(table: Table, plan: Plan, ours: str, degrees: "pd.Series[float]", unit: units.Unit) -> "pd.Series[float]":
    """Of a column headed °W or °S. People write that over negative numbers too, and mean the same side."""
    label = plan.mapping[ours]
    if (ours == "lat") != (unit.name == "south"):
        raise table.file.error(f"column {label!r} counts {unit.name}, which no {ours} does; give --unit {ours}=deg")
    if degrees.max() <= 0 and not plan.users_unit(ours):
        table.file.note("assumed", f"{label} is negative, and is taken as {unit.name} as it stands.")
        return degrees
    return 0.0 - degrees
