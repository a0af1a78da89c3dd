"""Filling down blank cells and ditto marks that mean "as above", as a spreadsheet's merged cells do too."""

import numpy as np
import pandas as pd

from compute.arrays import Indices, Mask
from compute.errors import listing
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Table, coded

MARKS = ['"', "''", "〃", "„", "”", "″", '-"-', "ditto", "dito", "idem", "do.", "dto.", "同上"]
_OF_THE_STATION = ("name", "lat", "lon", "height", "altitude", "x", "y", "z")
_DAY = ("time", "date", "year", "month", "day", "doy", "week")
_HABIT = 0.2  # Fewer blanks than this share of the rows are gaps, unless each station is named just once.


def filled_down(plan: Plan, table: Table) -> Table | None:
    """Only what says where and when is filled down. A blank value is missing."""
    keys = [plan.mapping[ours] for ours in ("station", *_DAY) if ours in plan.mapping]
    blanks = {label: blank for label in keys if (blank := _as_above(table, label, plan)) is not None}
    if not blanks:
        return None
    if (same_station := blanks.get(plan.mapping.get("station", ""))) is not None:
        for label in (plan.mapping[ours] for ours in _OF_THE_STATION if ours in plan.mapping):
            blank = _blank(table, label)
            if label == plan.mapping.get("lat"):  # A row at another place is another station, whose id is missing.
                own = table.cells[label].to_numpy()
                same_station &= blank | (own == own[_sources(same_station)])
            blanks[label] = blank & same_station
    filled = table.replacing({label: _filled(table, label, blank) for label, blank in blanks.items()})
    # A row that would then repeat the one above in all but its values did not mean "as above".
    telling = [label for label in filled.cells.columns if label not in plan.value_labels]
    used = np.any(list(blanks.values()), axis=0)
    if filled.cells[telling].duplicated()[used].mean() > 0.5:
        return None
    labels = [label for label, blank in blanks.items() if blank.any()]
    table.file.note("assumed", f"a blank in {listing(labels)} is taken as the cell above.", table.cells.index[used])
    return filled


def marks_as_blanks(table: Table, labels: list[str]) -> Table:
    texts = {label: table.distinct(label) for label in labels if table.cells[label].dtype == "category"}
    blanked = {label: coded(text.mask(text.isin(MARKS), ""), codes) for label, (text, codes) in texts.items()}
    return table.replacing({label: table.column(cells) for label, cells in blanked.items()})


def _blank(table: Table, label: str) -> Mask:
    column = table.cells[label]
    if column.dtype != "category":
        return column.isna().to_numpy(copy=True)
    texts, codes = table.distinct(label)
    found = texts.str.lower().isin(["", *MARKS]).to_numpy()
    return np.asarray(found[codes]) if found.any() else np.zeros(len(codes), bool)


def _as_above(table: Table, label: str, plan: Plan) -> Mask | None:
    blank = _blank(table, label)
    if blank[0] or not blank.any():
        return None
    is_marked = (table.text(label)[blank] != "").all()
    is_named_once = label == plan.mapping.get("station") and table.cells[label][~blank].is_unique and plan.has_time
    return blank if is_marked or is_named_once or blank.mean() >= _HABIT else None


def _sources(blank: Mask) -> Indices:
    """For each row, the last up to it that is not blank."""
    return np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))


def _filled(table: Table, label: str, blank: Mask) -> "pd.Series[str]":
    cells = table.cells[label].array.take(_sources(blank))
    return table.column(cells.remove_unused_categories() if isinstance(cells, pd.Categorical) else cells)
