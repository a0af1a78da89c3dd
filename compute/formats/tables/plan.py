"""`Plan`, which records how a table is to be read: what each of its columns holds, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from compute.errors import BadParameterError, listing
from compute.formats.columns import COLUMNS
from compute.formats.contents import Layout, ReadOptions
from compute.formats.tables import names, remarks, units
from compute.formats.tables.dialects import Dialect
from compute.formats.tables.names import Meaning
from compute.formats.tables.table import Header
from compute.lazy import cached_property
from compute.variables import KNOWN

TIME_PARTS = ("time", "date", "year", "month", "day", "doy", "week", "dow", "hour", "minute", "second", "sow")
BY_USER = -2  # The rank of a column that the user chose.
_NUMBER = re.compile(r"[-+−]?[\d., ]*\d(?:[eE][-+]?\d+)?")
_HEIGHTS = {"height", "altitude"}  # A unit that is given for one holds for the other.


@dataclass(eq=False)
class Plan:
    header: Header
    options: ReadOptions
    dialect: Dialect
    facts: dict[str, str]  # From above the header, or from the user.
    title: str = ""  # The name of its sheet or its file, which may be that of its station.
    named_for_file: bool = False
    mapping: dict[str, str] = field(default_factory=dict)  # Ours → the column's label.
    meanings: dict[str, Meaning] = field(default_factory=dict)  # Ours → how it was found.
    dropped: set[str] = field(default_factory=set)  # Labels that are not to become variables.
    units: dict[str, str] = field(default_factory=dict)  # Ours → the unit, filled in as columns are read.
    understood: set[int] = field(default_factory=set)  # The lines of titles and remarks that gave facts.
    heeded: set[str] = field(default_factory=set)  # The subjects of those `statements` that were used.

    @cached_property
    def statements(self) -> dict[str, remarks.Statement]:
        """A NetCDF file's attributes are no remarks: each of its variables has its own unit."""
        header = self.header
        own = remarks.statements([*header.above, *header.remarks]) if header.line else {}
        return remarks.statements(header.notes) | own

    def take(self, subject: str) -> str:
        """What the remarks say of it, if they settle it. That is then reported as used."""
        if not (statement := self.statements.get(subject)) or not statement.value:
            return ""
        self.heeded.add(subject)
        return statement.value

    @property
    def layout(self) -> Layout:
        return Layout(self.header.labels, self.header.sample[:10], dict(self.mapping), dict(self.units))

    @property
    def time_labels(self) -> list[str]:
        return [self.mapping[part] for part in TIME_PARTS if part in self.mapping]

    @property
    def has_time(self) -> bool:
        return bool({"time", "date", "year", "week"} & self.mapping.keys())

    @property
    def has_day(self) -> bool:
        """Not if its only time is a time of day."""
        if self.mapping.keys() & {"date", "year", "week"} or "time" not in self.mapping:
            return self.has_time
        sample = self.header.sampled(self.mapping["time"])
        return 2 * sum(bool(re.fullmatch(r"\d\d?[:h]\d\d(:[\d.]+)? ?\D{0,4}", text)) for text in sample) <= len(sample)

    @property
    def has_values(self) -> bool:
        return any(ours in (*KNOWN, "swd", "std", "nwet") and not self.meanings[ours].weak for ours in self.mapping)

    @property
    def value_labels(self) -> list[str]:
        """The columns that may be variables or their sigmas."""
        is_value = {ours: ours not in COLUMNS or COLUMNS[ours].group in ("variable", "sigma") for ours in self.mapping}
        return [*self.others, *(label for ours, label in self.mapping.items() if is_value[ours])]

    @property
    def numeric_others(self) -> list[str]:
        """Those of the `others` whose first rows are mostly numbers."""
        samples = {label: self.header.sampled(label) for label in self.others}
        return [c for c, cells in samples.items() if 2 * sum(bool(_NUMBER.fullmatch(x)) for x in cells) > len(cells)]

    @property
    def is_tidy(self) -> bool:
        return all(self.mapping.get(key, "").lower() == key for key in ("station", "time"))

    @property
    def others(self) -> list[str]:
        """The labels of the named columns that stand for none of ours."""
        named = (label for label, name in zip(self.header.labels, self.header.names, strict=True) if name)
        return [label for label in named if label not in {*self.mapping.values(), *self.dropped}]

    def day_first(self, ours: str) -> bool | None:
        """By the user, else by a name such as `Date (DD/MM/YYYY)`."""
        said = re.search(
            r"\b(dd|mm)[-/](?:mm|dd)[-/]y", f"{self.mapping[ours]} {self.unit_row(self.mapping[ours])}".lower()
        )
        return said[1] == "dd" if said and self.options.day_first is None else self.options.day_first

    def is_users(self, ours: str) -> bool:
        return self.meanings[ours].rank == BY_USER

    def unit_row(self, label: str) -> str:
        return dict(zip(self.header.labels, self.header.units, strict=False)).get(label, "")

    def users_unit(self, ours: str) -> str:
        label = names.squashed(self.mapping.get(ours, ""))
        given, meant = self.options.units.items(), _HEIGHTS if ours in _HEIGHTS else {ours}
        return next((unit for key, unit in given if our_name(key)[0] in meant or names.squashed(key) == label), "")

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


def our_name(key: str) -> tuple[str, str]:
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
    used |= _HEIGHTS if used & _HEIGHTS else set()
    sheets = list(dict.fromkeys(title for layout in layouts for title in layout.sheets))
    for wanted in (wanted for wanted in options.sheets if wanted.casefold() not in map(str.casefold, sheets)):
        there = f"the sheets are {listing(sheets, 12)}" if sheets else "none of the files is a workbook"
        raise BadParameterError("sheet", f"there is no sheet {wanted!r}; {there}")
    for key in options.units:
        if not {our_name(key)[0], names.squashed(key)} & used:
            raise BadParameterError("unit", f"no column that takes a unit is read as {key!r}; {has}")


def quoted(label: str) -> str:
    """As it would be typed on a command line."""
    return label if label.replace("_", "").isalnum() else f'"{label}"'
