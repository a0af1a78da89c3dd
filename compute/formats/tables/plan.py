"""Which of a table's columns stands for which of ours: by the user's word, the producer's habit, or its name."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from compute.errors import BadParameterError, listing
from compute.formats.columns import COLUMNS
from compute.formats.contents import Layout, ReadOptions
from compute.formats.notes import File
from compute.formats.tables import names, preamble, timestamps, units
from compute.formats.tables.dialects import Dialect, dialect_of
from compute.formats.tables.names import Meaning
from compute.formats.tables.table import Header
from compute.variables import KEY_COLUMNS, KNOWN, split_column

TIME_PARTS = ("time", "date", "year", "month", "day", "doy", "hour", "minute", "second")
_SLANT = ("satellite", "azimuth", "elevation", "swd", "std", "sigma")
_BY_USER, _BY_DIALECT = -2, -1  # Ranks, which come before any name's own.


@dataclass(eq=False)
class Plan:
    header: Header
    options: ReadOptions
    dialect: Dialect
    facts: dict[str, str]  # From above the header, or from the user.
    mapping: dict[str, str] = field(default_factory=dict)  # Ours → the column's label.
    meanings: dict[str, Meaning] = field(default_factory=dict)  # Ours → how it was found.
    dropped: set[str] = field(default_factory=set)  # Labels that are not to become variables.
    units: dict[str, str] = field(default_factory=dict)  # Ours → the unit, filled in as columns are read.

    @property
    def layout(self) -> Layout:
        return Layout(self.header.labels, self.header.sample[:10], dict(self.mapping), dict(self.units))

    @property
    def time_labels(self) -> list[str]:
        return [self.mapping[part] for part in TIME_PARTS if part in self.mapping]

    @property
    def has_time(self) -> bool:
        return bool({"time", "date", "year"} & self.mapping.keys())

    @property
    def is_tidy(self) -> bool:
        return all(self.mapping.get(key, "").lower() == key for key in ("station", "time"))

    @property
    def others(self) -> list[str]:
        """The labels of the named columns that stand for none of ours."""
        named = (label for label, name in zip(self.header.labels, self.header.names, strict=True) if name)
        return [label for label in named if label not in {*self.mapping.values(), *self.dropped}]

    def is_users(self, ours: str) -> bool:
        return self.meanings[ours].rank == _BY_USER

    def unit_row(self, label: str) -> str:
        return dict(zip(self.header.labels, self.header.units, strict=False)).get(label, "")

    def users_unit(self, ours: str) -> str:
        label = names.squashed(self.mapping.get(ours, ""))
        given = self.options.units.items()
        return next((unit for key, unit in given if _ours(key)[0] == ours or names.squashed(key) == label), "")

    def stated_unit(self, ours: str) -> str:
        """By the user, else by the name, else by a row of units. Empty where nothing that we know is stated."""
        stored, label = COLUMNS[ours].stored_in or "time", self.mapping[ours]
        if given := self.users_unit(ours):
            if not (unit := units.unit_named(stored, given)):
                raise BadParameterError("unit", f"{given!r} is no unit of {ours}; use {listing(units.UNITS[stored])}")
            return unit.name
        stated = (units.unit_named(stored, text) for text in (self.meanings[ours].unit, self.unit_row(label)) if text)
        return next((unit.name for unit in stated if unit), "")

    def assign(self, label: str, meaning: Meaning) -> None:
        self.mapping[meaning.ours], self.meanings[meaning.ours] = label, meaning

    def release(self, *keys: str) -> None:
        for ours in keys:
            if ours in self.mapping and not self.is_users(ours):
                del self.mapping[ours], self.meanings[ours]


def _ours(key: str) -> tuple[str, str]:
    """Our name for what the user typed, and any unit in it: `ztd_m` is ztd in metres."""
    key = key.strip()
    meaning = None if key in COLUMNS else names.meaning(key)
    if meaning and not meaning.weak and meaning.ours in COLUMNS:
        # The store's own unit is only a part of the column's name.
        return meaning.ours, "" if meaning.unit == COLUMNS[meaning.ours].stored_in else meaning.unit
    return key, ""


def find_label(header: Header, theirs: str) -> str | None:
    """As it is written, or else in another case or punctuation, or without its unit."""
    for same in (str, names.squashed, names.bare):
        found = [label for label in header.labels if same(label) and same(label) == same(theirs.strip())]
        if len(found) == 1:
            return found[0]
    return None


def make_plan(header: Header, options: ReadOptions) -> Plan:
    """Never fails for the table's sake, so that even a table that cannot be read has a mapping to show."""
    facts = preamble.facts_above(header)
    if options.fill.keys() & {"height", "altitude"}:
        facts = {key: value for key, value in facts.items() if key not in ("height", "altitude")}
    plan = Plan(header, options, dialect_of(header.labels), facts | dict(options.fill))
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
    for meaning, label in claims:  # A second id or a second clock is no variable.
        if label not in plan.mapping.values() and meaning.ours in ("station", "zone", *TIME_PARTS) and not plan.is_tidy:
            plan.dropped.add(label)
    return plan


def _apply_users(plan: Plan) -> set[str]:
    """Returns those of ours that the user wants no column for."""
    refused = set()
    for key, theirs in plan.options.columns.items():
        ours, unit = _ours(key)
        if (
            ours not in COLUMNS
            and not split_column(ours)[1]
            and (near := difflib.get_close_matches(ours, COLUMNS, 1, 0.8))
        ):
            raise BadParameterError("column", f"we have no {ours!r}; is {near[0]} meant? Ours comes first: OURS=THEIRS")
        if not theirs:
            refused.add(ours)
        elif label := find_label(plan.header, theirs):
            plan.assign(
                label,
                Meaning(
                    ours, _BY_USER, unit or names.unit_in(label, COLUMNS[ours].stored_in if ours in COLUMNS else "")
                ),
            )
    return refused


def _claim(plan: Plan, label: str) -> Meaning | None:
    name = plan.header.names[plan.header.labels.index(label)]
    found = names.meaning(name) if name else None
    if (said := plan.dialect.columns.get(names.bare(name))) is not None:
        ours, _, unit = said.partition(":")
        if not ours:
            plan.dropped.add(label)
        return Meaning(ours, _BY_DIALECT, names.unit_in(name, COLUMNS[ours].stored_in) or unit) if ours else None
    if (
        found
        and found.ours == "month"
        and "hour" in map(names.ours_of, plan.header.names[: plan.header.labels.index(label)][-1:])
    ):
        return Meaning("minute", 0)  # The mm that follows hh.
    if found and found.ours == "hour" and names.squashed(name) == "hr" and "%" in name + plan.unit_row(label):
        return Meaning("humidity", 99)
    if found and found.ours == "time" and names.zone_in(name) in ("UTC", "utc", "GMT"):
        return found._replace(
            rank=found.rank / 100 - 0.5 * all(map(timestamps.is_moment, plan.header.sampled(label)[:3]))
        )
    if found and found.ours in KNOWN and found.rank >= 100 and not plan.users_unit(found.ours):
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


def _settle_time(plan: Plan, refused: bool) -> None:
    """One column that has it all makes the others needless."""
    mapping, header = plan.mapping, plan.header
    needless: tuple[str, ...]

    def has_dates(label: str) -> bool:
        sample = header.sampled(label)[:20]
        dated = [timestamps.is_moment(text) or bool(re.fullmatch(r"\d{8,}(\.\d*)?", text)) for text in sample]
        return sum(dated) * 2 > len(dated)

    if "day" in mapping and "date" not in mapping and has_dates(mapping["day"]):
        plan.assign(mapping.pop("day"), Meaning("date", 0))
    if not ({"year", "month", "day"} <= mapping.keys() or {"year", "doy"} <= mapping.keys()):
        mapping.pop("year", None)
    if not plan.has_time and not refused:
        free = [label for label in header.labels if label not in mapping.values()]
        dated = [label for label in free if (s := header.sampled(label)[:20]) and all(map(timestamps.is_moment, s))]
        if len(dated) == 1 and any(ours in KNOWN for ours in mapping):
            plan.assign(dated[0], Meaning("date" if "hour" in mapping else "time", 99))
    if "time" in mapping and (has_dates(mapping["time"]) or not {"date", "year"} & mapping.keys()):
        timed = any(":" in text or len(text) > 10 for text in header.sampled(mapping["time"])[:20])
        if timed or "hour" not in mapping or "date" in mapping:
            needless = TIME_PARTS[1:]
        else:
            plan.assign(mapping.pop("time"), plan.meanings["time"]._replace(ours="date"))
            needless = TIME_PARTS[2:6]
    elif "date" in mapping:
        timed = any(":" in text and "00:00:00" not in text for text in header.sampled(mapping["date"]))
        needless = TIME_PARTS[2:] if timed or "time" in mapping else TIME_PARTS[2:6]
    elif "year" in mapping:
        needless = (
            *(("doy",) if {"month", "day"} <= mapping.keys() else ("month", "day")),
            *TIME_PARTS[6:] * ("time" in mapping),
        )
    else:
        needless = TIME_PARTS
    if "time" in mapping and "minute" in mapping and not any(len(text) > 2 for text in header.sampled(mapping["time"])):
        needless = tuple(part for part in needless if part not in ("minute", "second"))  # "Hora" beside "Minuto".
    for part in needless:
        mapping.pop(part, None)
    plan.release(*("since", "until") * plan.has_time * any(ours in KNOWN for ours in mapping))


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


def check_used(options: ReadOptions, layouts: Sequence[Layout]) -> None:
    """An option may suit only some of an import's tables, but one that suits none is a slip."""
    labels = list(dict.fromkeys(label for layout in layouts for label in layout.columns))
    has = f"the columns are {listing(labels, 12)}" if layouts else "none of the files is a table"
    for key, theirs in options.columns.items():
        if theirs and not any(find_label(Header(layout.columns), theirs) for layout in layouts):
            turned = "; ours comes first: OURS=THEIRS" * (key in labels)
            raise BadParameterError("column", f"there is no column {theirs!r}{turned}; {has}")
    used = {
        name for layout in layouts for ours, label in layout.mapping.items() for name in (ours, names.squashed(label))
    }
    for key in options.units:
        if not {_ours(key)[0], names.squashed(key)} & used:
            raise BadParameterError("unit", f"no column that takes a unit is read as {key!r}; {has}")


def quoted(label: str) -> str:
    """As it would be typed on a command line."""
    return label if label.replace("_", "").isalnum() else f'"{label}"'
