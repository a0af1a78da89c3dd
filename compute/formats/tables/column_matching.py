"""Matching a table's columns to Tropomap's: by `--column`, by the file's producer, or by their names."""

import difflib
import re

from compute.errors import BadParameterError
from compute.formats.columns import COLUMNS
from compute.formats.contents import ReadOptions
from compute.formats.notes import File
from compute.formats.tables import names, preamble, timestamps
from compute.formats.tables.dialects import dialect_of
from compute.formats.tables.names import Meaning
from compute.formats.tables.plan import BY_USER, TIME_PARTS, Plan, find_label, our_name, quoted
from compute.formats.tables.table import Header
from compute.variables import KEY_COLUMNS, KNOWN, split_column

_SLANT = ("satellite", "azimuth", "elevation", "swd", "std", "sigma")
_BY_DIALECT = -1  # A rank that comes before any name's own.


def make_plan(header: Header, options: ReadOptions, title: str = "") -> Plan:
    """Never fails for the table's sake, so that even a table that cannot be read has a mapping to show."""
    facts, understood = preamble.facts_and_lines(header.above, header.separator)
    if options.fill.keys() & {"height", "altitude"}:
        facts = {key: value for key, value in facts.items() if key not in ("height", "altitude")}
    plan = Plan(header, options, dialect_of(header), facts | dict(options.fill), title, understood=understood)
    refused = _apply_users(plan)
    claims = [
        (meaning, label)
        for label in header.labels
        if label not in plan.mapping.values()
        if (meaning := _claim(plan, label))
    ]
    for meaning, label in sorted(claims, key=lambda claim: claim[0].rank):
        if meaning.ours not in plan.mapping and meaning.ours not in refused:
            plan.assign(label, meaning)
    _settle_slants(plan)
    _settle_time(plan, "time" in refused)
    _settle_place(plan)
    if plan.has_time and plan.mapping.keys() & KNOWN.keys():
        plan.release("since", "until")
    for meaning, label in claims:  # A second id or a second clock is no variable.
        if label not in plan.mapping.values() and meaning.ours in ("station", "zone", *TIME_PARTS) and not plan.is_tidy:
            plan.dropped.add(label)
    return plan


def _apply_users(plan: Plan) -> set[str]:
    """Returns those of ours that the user wants no column for."""
    refused = set()
    for key, theirs in plan.options.columns.items():
        ours, unit = our_name(key)
        is_new = ours not in COLUMNS  # A variable of the user's own, unless it is a slip of the keyboard.
        if is_new and not split_column(ours)[1] and (near := difflib.get_close_matches(ours, COLUMNS, 1, 0.8)):
            raise BadParameterError("column", f"we have no {ours!r}; is {near[0]} meant? Ours comes first: OURS=THEIRS")
        if not theirs:
            refused.add(ours)
        elif label := find_label(plan.header, theirs):
            written = "" if is_new else names.unit_in(label, COLUMNS[ours].stored_in)
            plan.assign(label, Meaning(ours, BY_USER, unit or written))
    return refused


def _claim(plan: Plan, label: str) -> Meaning | None:
    """What the column would be, if no other had a better claim."""
    header = plan.header
    place = header.labels.index(label)
    name, before = header.names[place], header.names[place - 1] if place else ""
    if (said := plan.dialect.columns.get(names.bare(name))) is not None:
        ours, _, unit = said.partition(":")
        if not ours:
            plan.dropped.add(label)
        return Meaning(ours, _BY_DIALECT, names.unit_in(name, COLUMNS[ours].stored_in) or unit) if ours else None
    if not name or not (found := names.meaning(name)):
        return None
    if found.ours == "station" and len(header.sampled(label)) < len(header.sample):  # An id that only some have.
        return found._replace(rank=found.rank + names.LAST_RESORT)
    if found.ours in ("lat", "lon") and names.words(name)[-1] == "s" and names.words(before)[-1:] in (["m"], ["min"]):
        return None  # Seconds of arc, not degrees south.
    if found.ours == "time" and found.weak and not _has_dates(header, label):  # TS is also a surface temperature.
        return found if any(":" in text for text in header.sampled(label)) else None
    if found.ours == "month" and names.ours_of(before) == "hour":  # The mm that follows hh.
        return Meaning("minute", 0)
    if found.ours == "hour" and "%" in name + plan.unit_row(label):  # HR is humidity in French and Spanish.
        return Meaning("humidity", names.LAST_RESORT)
    if found.ours == "time" and names.zone_in(name).upper() in ("UTC", "GMT"):  # Before any local time beside it.
        is_whole = all(map(timestamps.is_moment, header.sampled(label)[:3]))
        return found._replace(rank=found.rank / 100 - 0.5 * is_whole)
    if found.ours in KNOWN and found.rank >= names.STRANGE_UNIT and not plan.users_unit(found.ours):
        return found if split_column(names.plain(name))[0] in KNOWN else None
    return found


def _settle_slants(plan: Plan) -> None:
    mapping = plan.mapping
    if "azimuth" in mapping and {"swd", "std"} & mapping.keys():
        angles = [label for label in plan.header.labels if names.words(label)[:1] in (["elevation"], ["elev"])]
        if "elevation" not in mapping and angles:
            label = min(angles, key=lambda label: bool(names.unit_in(label, "m")))
            plan.release(*(ours for ours, theirs in mapping.items() if theirs == label))
            plan.assign(label, Meaning("elevation", 0, names.unit_in(label, "deg")))
        return
    # Elsewhere a bare "sigma" or "std" belongs to the column before it, or to the only delay.
    for ours in ("sigma", "std"):
        if (label := mapping.get(ours, "")) and not plan.is_users(ours):
            before = plan.header.labels[plan.header.labels.index(label) - 1]
            delays = [name for name in ("ztd", "zwd", "pwv") if name in mapping]
            owners = [name for name in KNOWN if mapping.get(name) == before] or delays * (len(delays) == 1)
            if owners and f"{owners[0]}_sigma" not in mapping:
                plan.assign(label, plan.meanings[ours]._replace(ours=f"{owners[0]}_sigma"))
    plan.release(*_SLANT)


def _has_dates(header: Header, label: str) -> bool:
    sample = header.sampled(label)[:20]
    dated = [timestamps.is_moment(text) or bool(re.fullmatch(r"\d{8,}(\.\d*)?", text)) for text in sample]
    return sum(dated) * 2 > len(dated)


def _settle_time(plan: Plan, refused: bool) -> None:
    """Leaves one column that has it all, or else a day and the time within it."""
    mapping, header = plan.mapping, plan.header

    def keep(*parts: str) -> None:
        for part in {*TIME_PARTS} - {*parts}:
            mapping.pop(part, None)

    if "day" in mapping and "date" not in mapping and _has_dates(header, mapping["day"]):
        plan.assign(mapping.pop("day"), Meaning("date", 0))
    if "week" in mapping and not {"date", "year"} & mapping.keys() and {"sow", "dow", "second"} & mapping.keys():
        if "dow" in mapping and "sow" not in mapping:
            return keep("week", "dow", "time", "hour", "minute", "second")
        if "time" not in mapping or not _has_dates(header, mapping["time"]):
            mapping.setdefault("sow", mapping.get("second", ""))
            plan.meanings.setdefault("sow", Meaning("sow", 0))
            return keep("week", "sow")
    calendar = next((p for p in (("year", "month", "day"), ("year", "doy")) if {*p} <= mapping.keys()), ())
    day = ("date",) if "date" in mapping else calendar
    if not day and "time" not in mapping and not refused and mapping.keys() & KNOWN.keys():
        free = [label for label in header.labels if label not in mapping.values() and header.sampled(label)]
        if len(dated := [c for c in free if all(map(timestamps.is_moment, header.sampled(c)[:20]))]) == 1:
            plan.assign(dated[0], Meaning("time", names.LAST_RESORT))
    if "time" in mapping and (not day or _has_dates(header, mapping["time"])):
        if "hour" not in mapping or any(map(timestamps.has_time_of_day, header.sampled(mapping["time"]))):
            return keep("time")
        plan.assign(mapping.pop("time"), plan.meanings["time"]._replace(ours="date"))
        day = ("date",)
    if day == ("date",) and any(map(timestamps.has_time_of_day, header.sampled(mapping["date"]))):
        return keep("date")
    if not day:
        return keep()
    clock = "time" if "time" in mapping else "hour"
    if clock not in mapping:  # With no hour, "min" is a minimum, and "sec" counts from midnight.
        return keep(*day, "second")
    is_whole = any(":" in text or len(text.split(".")[0]) > 2 for text in header.sampled(mapping[clock]))
    return keep(*day, clock, *(() if is_whole or "minute" not in mapping else ("minute", "second")))


def _settle_place(plan: Plan) -> None:
    mapping = plan.mapping
    if {"lat", "lon"} <= mapping.keys() or not {*"xyz"} <= mapping.keys():
        plan.release(*"xyz")
    if {"height", "altitude"} <= mapping.keys():
        height_wins = plan.is_users("height") or not (plan.is_users("altitude") or plan.meanings["height"].weak)
        plan.release("altitude" if height_wins else "height")
    if "height" in mapping and plan.meanings["height"].weak and "lat" not in mapping:
        plan.release("height")
    if "station" not in mapping and "name" in mapping and "station" not in plan.facts:
        plan.assign(mapping["name"], plan.meanings["name"]._replace(ours="station"))
        del mapping["name"]


def check_rivals(file: File, plan: Plan) -> None:
    """Two columns with an equal claim to be one of ours are for the user to choose between."""
    header = plan.header
    for label, name in zip(header.labels, header.names, strict=True):
        found = _claim(plan, label) if label not in plan.mapping.values() else None
        if not found or found.ours not in plan.mapping or plan.is_users(found.ours):
            continue
        ours, chosen = found.ours, plan.mapping[found.ours]
        if ours in (*KNOWN, *KEY_COLUMNS) and abs(found.rank - plan.meanings[ours].rank) < 0.1 and not found.weak:
            same = name == header.names[header.labels.index(chosen)]
            problem = f"two columns are named {name!r}" if same else f"column {label!r} holds {ours} a second time"
            raise file.error(f"{problem}; choose one, as with --column {ours}={quoted(chosen)}", header.line)
