"""Tables with a column for each station or for each time, turned into a row for each station and time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from compute.errors import listing
from compute.formats.tables import names, numbers, timestamps, units
from compute.formats.tables.long import variable_column
from compute.formats.tables.plan import Plan
from compute.formats.tables.rows import SUMMARY
from compute.formats.tables.table import Table, coded
from compute.formats.tables.vocabulary import VALUE_WORDS
from compute.variables import KNOWN, split_column

_HOUR = re.compile(r"(?i)(?:h(?:our)?[_ ]?)?(\d\d?(?::\d\d){0,2}|\d{4}) ?(?:h|z|utc)?")
_PLACE = ("lat", "lon", "height", "altitude", "name")


class Heading(NamedTuple):
    """What a column's name says."""

    key: str  # The station or the time.
    variable: str  # As the name of a column, perhaps with its unit. Empty where the table does not say.


def headings(plan: Plan) -> tuple[str, dict[str, Heading]]:
    """Whether the columns are of each "station", "time" or "hour", and their headings by label; or none."""
    labels = [label for label, name in zip(plan.header.labels, plan.header.names, strict=True) if name]
    if len(times := [label for label in labels if timestamps.is_moment(label)]) > 1:
        return "time", {label: Heading(label, "") for label in times}
    hours = {label: hour[1] for label in labels if (hour := _HOUR.fullmatch(label))}
    if plan.has_day and len(hours) > 1 and _are_hours(list(hours.values()), plan):
        return "hour", {label: Heading(hour, "") for label, hour in hours.items()}
    keys = _time_labels(plan)
    if not keys or ("station" in plan.mapping and plan.mapping["station"] not in keys):
        return "", {}
    labels = [label for label in labels if label not in (*keys, plan.mapping.get("zone"))]
    labels = [label for label in labels if not re.fullmatch(SUMMARY, label)]
    if found := _under_stations(plan, labels) or _with_variables(plan, labels):
        return "station", found
    known = [label for ours, label in plan.mapping.items() if ours in KNOWN and not plan.meanings[ours].weak]
    is_one_value = len(labels) == 1 and (names.bare(labels[0]) in VALUE_WORDS or "station" in plan.facts)
    if plan.options.variable and 2 * len(known) < len(labels) and not is_one_value and "lat" not in plan.mapping:
        return "station", {label: Heading(names.without_unit(label), "") for label in labels}
    return "", {}


def _are_hours(hours: list[str], plan: Plan) -> bool:
    """Beside dates alone, 1, 2, 3 may as well be stations."""
    if not all(int(hour[:2].strip(":")) <= 24 for hour in hours):
        return False
    is_hourly = any(map(timestamps.has_time_of_day, plan.header.sampled(plan.time_labels[0])))
    is_one_station = "station" in plan.mapping or "station" in plan.facts or ":" in hours[0] or len(hours) == 24
    return is_one_station and not is_hourly and not {"hour", "second"} & plan.mapping.keys()


def _time_labels(plan: Plan) -> list[str]:
    """The corner of such a table may be blank, or name the row of stations instead of the column of times."""
    sample = plan.header.sampled(first := plan.header.labels[0])
    return plan.time_labels or [first] * (2 * sum(map(timestamps.is_moment, sample)) > len(sample))


def _under_stations(plan: Plan, labels: list[str]) -> dict[str, Heading]:
    """Of a header in two rows: each station's id, and below it the same variables again."""
    header = plan.header
    named = dict(zip(header.labels, header.names, strict=True))
    if not header.above or not any(label != named[label] and names.ours_of(named[label]) in KNOWN for label in labels):
        return {}
    ids = pd.Series(dict(zip(header.labels, header.above[-1][1], strict=False))).reindex(labels)
    ids = ids.mask(ids == "").ffill()
    found = {label: Heading(ids[label], named[label]) for label in labels}
    return found if not ids.hasnans and len({*found.values()}) == len(found) else {}


def _with_variables(plan: Plan, labels: list[str]) -> dict[str, Heading]:
    """Of names such as `POTS_ztd` and `ZTD WTZR (mm)`."""
    found = {}
    for label in labels:
        for word in re.finditer(r"(?<![^\W_])[A-Z0-9]{3,}(?![^\W_])", names.without_unit(label)):
            rest = f"{label[: word.start()]} {label[word.end() :]}".strip(" _-.:/")
            if (meant := names.meaning(rest)) and meant.ours.removesuffix("_sigma") in KNOWN and not meant.weak:
                found[label] = Heading(word[0], " ".join(rest.replace("_", " ").split()))
    is_all = len(found) == len(labels) and not plan.has_values and "station" not in plan.facts
    return found if is_all and len({heading.key for heading in found.values()}) > 1 else {}


def melted(plan: Plan, table: Table) -> Table | None:
    kind, found = headings(plan)
    if kind == "station":
        found = {label: heading for label, heading in found.items() if _may_be_values(table, label)}
    if not found:
        return _with_value_named(plan, table)
    kept = _time_labels(plan) if kind == "station" else [c for c in table.cells.columns if c not in found]
    kept += [plan.mapping["zone"]] if kind == "station" and "zone" in plan.mapping else []
    if left := [label for label in table.cells.columns if label not in found and label not in kept]:
        table.file.note("skipped", f"these columns are no stations' values, and are left out: {listing(left)}.")
    has_own = kind != "station" and variable_column(plan, table, ignored=found) is not None
    if not (variable := "value" if has_own else plan.options.variable) and not all(h.variable for h in found.values()):
        raise table.file.error(f"it has a column for each {kind}; say what they hold, as with --variable ztd")

    keys = list(dict.fromkeys(heading.key for heading in found.values()))
    row, key = np.divmod(np.arange(len(table.cells) * len(keys)), len(keys))
    cells = table.cells[kept].iloc[row].rename(columns=_renamed(plan, kind, kept, has_own))
    cells[kind] = coded(keys, key)
    if kind == "station":
        for name, given in _places(plan, table, found).items():
            cells[name] = coded([given.get(id_, "") for id_ in keys], key)
    by_variable: dict[str, dict[str, str]] = {}
    for label, heading in found.items():
        by_variable.setdefault(heading.variable or _named(plan, str(variable), label), {})[heading.key] = label
    for name, labels in by_variable.items():
        cells[name] = _interleaved(table, [labels.get(each) for each in keys])
    table.file.note("assumed", f"each column is taken as one {kind}'s {listing(by_variable)}: {listing(keys, 4)}.")
    rows = replace(table, cells=cells)
    has_value = np.any([~numbers.is_blank(rows.text(name)) for name in by_variable], axis=0)
    return rows.only(has_value) if has_value.any() else rows


def _may_be_values(table: Table, label: str) -> bool:
    return bool(numbers.is_blank(texts := table.distinct(label)[0]).all() or texts.str.contains(r"^[-+−]?[\d.]").any())


def _renamed(plan: Plan, kind: str, kept: list[str], has_own_variables: bool) -> dict[str, str]:
    """The corner's name may be that of the row to its right."""
    if kind == "station":
        return {} if plan.has_time else {kept[0]: "time"}
    if kind == "hour":
        return {plan.mapping["time"]: "date"} if "time" in plan.mapping else {}
    if not kept or (kept[0] in plan.mapping.values() and kept[0] not in plan.time_labels):
        return {}
    return {kept[0]: "variable" if has_own_variables else "station"} if "station" not in plan.mapping else {}


def _named(plan: Plan, variable: str, label: str) -> str:
    """With any unit that the column's own name or the row of units has."""
    unit = next((text for text in (*names.bracketed(label), plan.unit_row(label)) if units.is_unit(text)), "")
    has_unit = bool(split_column(variable)[1] or names.bracketed(variable))
    return f"{variable} ({unit})" if unit and not has_unit else variable


def _places(plan: Plan, table: Table, found: dict[str, Heading]) -> dict[str, dict[str, str]]:
    """Rows such as `Latitude,52.38,49.14`, above the header or below it: their names, and their cells by station."""
    places = {}
    for line, cells in (*plan.header.above, *table.others):
        written = dict(zip(plan.header.labels, cells, strict=False))
        if names.ours_of(cells[0]) in _PLACE and sum(bool(written.get(label)) for label in found) > 1:
            places[cells[0]] = {found[label].key: written[label] for label in found if written.get(label)}
            plan.understood.add(line)
    return places


def _interleaved(table: Table, labels: Sequence[str | None]) -> pd.Categorical:
    """The first row's cell of each column, then the second row's, and so on. None stands for a blank column."""
    texts, codes = [""], np.zeros((len(table.cells), len(labels)), int)
    for place, label in enumerate(labels):
        if label:
            distinct, own = table.distinct(label)
            codes[:, place] = own.astype(int) + len(texts)
            texts += distinct.tolist()
    return coded(texts, codes.ravel())


def _with_value_named(plan: Plan, table: Table) -> Table | None:
    """`--variable` also names the one column of values that a table has, whatever it is called."""
    variable, values = plan.options.variable, plan.numeric_others
    if not variable or plan.has_values or not plan.has_time or variable_column(plan, table) is not None:
        return None
    values = [label for label in values if names.bare(label) in VALUE_WORDS] or values
    if len(values) != 1:
        return None
    return replace(table, cells=table.cells.rename(columns={values[0]: _named(plan, variable, values[0])}))
