"""Tables with a row for each variable, such as `POTS,12:00,temperature,11.5`, turned into a column for each."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from compute.errors import listing
from compute.formats import limits
from compute.formats.tables import names, numbers
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Table, coded
from compute.formats.tables.vocabulary import UNIT_WORDS, VALUE_WORDS, VARIABLE_WORDS
from compute.variables import KNOWN


def variable_column(plan: Plan, table: Table, ignored: Collection[str] = ()) -> str | None:
    """The column that says which variable each row has: by its texts, else by its name."""
    free = [label for label in table.cells.columns if label not in ignored and table.cells[label].dtype == "category"]
    # Where the columns are times, the corner may be called anything.
    free = [label for label in free if label in plan.others or (ignored and label == plan.header.labels[0])]
    for label in free:
        texts = table.distinct(label)[0]
        meanings = [found for text in texts.head(200) if (found := names.meaning(text)) and found.ours in KNOWN]
        if any(not found.weak for found in meanings) and 4 * len(meanings) >= len(texts):
            return str(label)
    named = (label for label in free if names.bare(label) in VARIABLE_WORDS)
    return next((str(label) for label in named if 1 < len(table.distinct(label)[0]) < limits.COLUMNS), None)


def pivoted(plan: Plan, table: Table) -> Table | None:
    if plan.has_values or not plan.has_time or (label := variable_column(plan, table)) is None:
        return None
    numeric = [other for other in plan.numeric_others if other != label]
    values = [other for other in plan.others if names.bare(other) in VALUE_WORDS] or numeric
    if len(values) != 1:
        return None
    unit = next((other for other in plan.others if names.bare(other) in UNIT_WORDS), None)
    sigma = next((other for other in numeric if names.ours_of(other) in ("sigma", "std")), None)
    keys = [other for other in table.cells.columns if other in plan.mapping.values() and other not in plan.value_labels]
    if left := [other for other in table.cells.columns if other not in (*keys, label, values[0], unit, sigma)]:
        table.file.note("skipped", f"in a table with a row for each variable, these are left out: {listing(left)}.")

    named = table.text(label) if unit is None else table.text(label) + " (" + table.text(unit) + ")"
    variable, variables = named.str.removesuffix(" ()").factorize()
    if len(variables) * len(table.cells) > limits.CELLS or len(variables) > limits.COLUMNS:
        raise table.file.error(
            f"column {label!r} names {len(variables):,} variables, which is too many; split the table"
        )
    # A variable that comes twice for one station and time starts a second row, as it would in a tidy table.
    grouped = table.cells[keys].reset_index(drop=True)
    grouped["\0"] = grouped.groupby([*keys, variable], dropna=False, observed=True).cumcount()
    row = grouped.groupby([*keys, "\0"], dropna=False, observed=True, sort=False).ngroup().to_numpy()
    cells = table.cells[keys].iloc[np.unique(row, return_index=True)[1]].copy()
    for code, name in enumerate(variables):
        for source, heading in ((values[0], name), (sigma, f"sigma {name}")):
            if source and name and heading not in cells:
                texts, codes = table.distinct(source)
                picked = np.full(len(cells), len(texts))
                picked[row[variable == code]] = codes[variable == code]
                column = coded([*texts, ""], picked)
                if source != sigma or not numbers.is_blank(column.categories.to_series()).all():
                    cells[heading] = column
    table.file.note("assumed", f"each row is taken as one {label}: {listing(variables)}.")
    return replace(table, cells=cells)
