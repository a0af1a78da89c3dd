"""Telling a table's data from what else stands among it: blank rows, rules, remarks, totals and repeated headers."""

import re

import numpy as np

from compute.arrays import Mask
from compute.errors import counted
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Table

_SUMMARY = r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg|mittel(?:wert)?|moyenne|min|max|count):?"
_FOOTER = 30  # Rows at the end that may be remarks or totals.


def data_rows(table: Table, plan: Plan) -> Table:
    """Every row of data has a digit in its time, or with no time in its position, so few need a closer look."""
    anchors = plan.time_labels or [plan.mapping[ours] for ours in ("lat", "x") if ours in plan.mapping]
    labels, count = list(table.cells.columns), len(table.cells)
    suspect = np.full(count, not anchors)
    for anchor in anchors:
        suspect |= ~_matching(table, anchor, r".*\d.*")
    suspect |= _matching(table, labels[0], r"(?s)(?:#|%|//).*")
    footer = np.zeros(count, bool)
    footer[-_FOOTER:] = True
    if not (suspect | (footer & _matching(table, labels[0], _SUMMARY))).any():
        return _not_empty(table, plan)

    rows = np.flatnonzero(suspect | footer)
    near = Table(table.file, table.cells.iloc[rows])
    filled = np.column_stack([~_matching(near, label, r"[-=_+: ]*") for label in labels])
    digits = np.column_stack([_matching(near, label, r"(?s).*\d.*") for label in labels])
    names = [rf"[#%* ]*{re.escape(name)}" for name in plan.header.names]
    is_header = np.column_stack([_matching(near, *pair) for pair in zip(labels, names, strict=True)]).all(axis=1)
    is_comment = _matching(near, labels[0], r"(?s)(?:#|%|//).*") & ~filled[:, len(labels) // 2 + 1 :].any(axis=1)
    silent = ~filled.any(axis=1) | is_header | is_comment
    summary = np.column_stack([_matching(near, label, _SUMMARY) for label in labels[:2]]).any(axis=1)
    prose = suspect[rows] & (~digits.any(axis=1) | ~filled[:, 1:].any(axis=1))
    # Totals count as such only below all the data.
    last_data = np.flatnonzero(~(silent | prose | summary))
    below = np.arange(len(rows)) > (last_data[-1] if len(last_data) else -1)
    remark = ~silent & (prose | (summary & below & (suspect[rows] | (not plan.has_time))))
    if remark.any():
        said = f"{counted(remark.sum(), 'row')} of remarks or totals left out."
        table.file.note("skipped", said, table.cells.index[rows[remark]])
    keep = np.ones(count, bool)
    keep[rows[silent | remark]] = False
    return _not_empty(table if keep.all() else table.only(keep), plan)


def _matching(table: Table, label: str, pattern: str) -> Mask:
    column = table.cells[label]
    if column.dtype.kind in "fM":
        return np.where(column.notna(), bool(re.fullmatch(pattern, "1")), bool(re.fullmatch(pattern, "")))
    texts, codes = table.distinct(label)
    found = texts.str.fullmatch(pattern).to_numpy()
    return np.full(len(codes), found.any()) if found.all() or not found.any() else np.asarray(found[codes])


def _not_empty(table: Table, plan: Plan) -> Table:
    if not len(table.cells):
        raise table.file.error("there are no rows below the header", plan.header.line)
    return table
