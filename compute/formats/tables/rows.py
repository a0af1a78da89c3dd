"""Telling a table's data from what else stands among it: blank rows, rules, remarks, totals and further headers."""

import re
from dataclasses import replace

import numpy as np

from compute.arrays import Mask
from compute.errors import counted
from compute.formats.tables import names, timestamps
from compute.formats.tables.header import is_comment, is_data, names_in
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Header, Row, Table, are_few

SUMMARY = r"(?i:(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg|mittel(?:wert)?|moyenne|min|max|count):?)"
_FOOTER = 30  # Rows at the end that may be remarks or totals.
_COMMENT = r"(?:#|%|//).*"
_LABELLED = r"[^-+\d:=][^:=]{0,40}(?:[:=](?: .*)?|=.*)"  # Source: the county's survey
_SENTENCE = r"\S+ \S+ .*"
_DATE = r"(?:\D*\d){5,}.*"
_NO_NUMBER = r"\D*|[^-+−.,(\d]\D*\d?\D*\d?\D*"  # A name, such as t2m, may have a digit or two.


def data_rows(table: Table, plan: Plan) -> Table:
    """With all that is not data moved to `Table.others`.

    Every row of data has a number in its time, or with no time in its position, so few need a closer look.
    """
    anchors = plan.time_labels or [plan.mapping[ours] for ours in ("lat", "x") if ours in plan.mapping]
    labels, count = list(table.cells.columns), len(table.cells)
    suspect = np.full(count, not anchors)
    for anchor in anchors:
        suspect |= _matching(table, anchor, _NO_NUMBER)
    near = suspect | _matching(table, labels[0], f"{_COMMENT}|{_LABELLED}")
    if plan.has_time and not near.any() and not _matching(table, labels[0], _SENTENCE)[-_FOOTER:].any():
        return table
    near[-_FOOTER:] = True
    rows = np.flatnonzero(near)
    some, suspect = table.only(near), suspect[rows]

    def each_cell(pattern: str, most: int | None = None) -> Mask:
        return np.column_stack([_matching(some, label, pattern) for label in labels[:most]])

    filled, numbers = ~each_cell(r"[-=_+: ]*"), ~each_cell(_NO_NUMBER)
    blank, is_sparse = ~filled.any(axis=1), filled.sum(axis=1) <= max(2, len(labels) // 2)
    texts, codes = some.distinct(labels[0])
    is_key = np.array([bool(names.meaning(text)) for text in texts.head(1000)] + [False] * (len(texts) - 1000), bool)
    remark = (
        (each_cell(_COMMENT, 1)[:, 0] & ~filled[:, len(labels) // 2 + 1 :].any(axis=1))
        | (each_cell(_LABELLED, 1)[:, 0] & (suspect | is_sparse))
        | (suspect & (~numbers.any(axis=1) | ~filled[:, 1:].any(axis=1)))
        | (suspect & is_key[codes] & (labels[0] in anchors or is_sparse) & bool(anchors))  # Latitude,53.4
    )
    is_total = each_cell(SUMMARY, 2).any(axis=1)
    remark |= is_total & suspect & plan.has_time
    # Other totals, and sentences with a number in them, count as remarks only below all the data.
    is_dated = np.any([np.zeros(len(rows), bool), *(_matching(some, c, _DATE) for c in plan.time_labels)], axis=0)
    is_short = is_sparse & (filled.sum(axis=1) < len(labels)) & ~is_dated & (len(plan.time_labels) < 3)
    closing = (is_total & (not plan.has_time)) | (each_cell(_SENTENCE, 1)[:, 0] & ~numbers[:, 0] & is_short)
    last_data = np.flatnonzero(~(blank | remark | closing))
    remark |= closing & (np.arange(len(rows)) > (last_data[-1] if len(last_data) else -1))
    if not (blank | remark).any():
        return table
    keep = np.ones(count, bool)
    keep[rows[blank | remark]] = False
    return replace(table.only(keep), others=sorted([*table.others, *table.rows(rows[remark & ~blank])]))


def _matching(table: Table, label: str, pattern: str) -> Mask:
    column = table.cells[label]
    if column.dtype.kind in "fM":
        return np.where(column.notna(), bool(re.fullmatch(pattern, "1")), bool(re.fullmatch(pattern, "")))
    texts, codes = table.distinct(label)
    found = texts.str.fullmatch(f"(?s:{pattern})").to_numpy()
    return np.full(len(codes), found.any()) if found.all() or not found.any() else np.asarray(found[codes])


def repeats(cells: list[str], header: Header) -> bool:
    """Whether a row says again what the header or its row of units says, as where files were joined."""
    written = [name.strip("()[] ") for name in names_in(cells, header.separator) if name]
    return any(written == [name.strip("()[] ") for name in row if name] for row in (header.names, header.units))


def is_row_of_data(cells: list[str], header: Header) -> bool:
    """Of a line that is not among a table's cells: whether it was meant to be."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1:  # Perhaps a whole line, which a quotation mark kept from being split.
        filled = [cell.strip('" ') for cell in filled[0].split(header.separator)]
    if not filled or is_comment(cells, len(header.names)) or filled[0].endswith(":") or ": " in filled[0]:
        return False
    data = sum(is_data(cell) or timestamps.is_moment(cell) for cell in filled)
    return data > 1 and 3 * data > len(filled) and not names.meaning(filled[0])


def misfits(table: Table, header: Header) -> list[Row]:
    """Rows of data that do not fit under the header. Many of them mean that the file is being misread."""
    found = [row for row in table.others if len(row[1]) != len(header.names) and is_row_of_data(row[1], header)]
    if found and (table.every_row_counts or not are_few(len(found), len(found) + len(table.cells))):
        raise table.file.error(misfit_problem(found[0], table, header), found[0][0])
    if not len(table.cells):
        raise table.file.error("there are no rows below the header", header.line)
    return found


def misfit_problem(row: Row, table: Table, header: Header) -> str:
    line, cells = row
    if len(cells) == 1 and '"' in cells[0]:
        return "a quotation mark opens and is never closed"
    is_cut = len(cells) < len(header.names) and not (table.cells.index > line).any()
    return f"{len(cells)} fields, where the header has {len(header.names)}" + "; the file seems to be cut off" * is_cut


def without_misfits(table: Table, header: Header) -> Table:
    """With only remarks left in `Table.others`."""
    if found := misfits(table, header):
        said = f"{counted(len(found), 'row')} left out: {misfit_problem(found[0], table, header)}."
        table.file.note("skipped", said, [line for line, _ in found])
    lines = {line for line, _ in found}
    return replace(table, others=[row for row in table.others if row[0] not in lines and not repeats(row[1], header)])
