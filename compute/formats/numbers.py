"""A table's column as numbers, whatever its decimal mark."""

import numpy as np
import pandas as pd

from compute.errors import counted
from compute.formats.table import Table

BLANKS = ["", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "-", "--", "–", "—", "?", "<na>"]
MISSING_NUMBERS = [-999, -999.9, -999.99, -9999, -9999.9, -99999]
_SPACES = "[ '’\u00a0\u202f]"


def is_blank(cells: "pd.Series[str]") -> "pd.Series[bool]":
    return cells.str.lower().isin(BLANKS)


def looks_numeric(table: Table, column: str) -> bool:
    """Whether most of what the column holds is numbers. The rest are then errors, not text."""
    cells = table.cells[column][~is_blank(table.cells[column])]
    return (
        bool(len(cells)) and cells.str.fullmatch(rf"[-+−]?(?:[\d.,]|{_SPACES})*\d[.,]?(?:[eE][-+]?\d+)?").mean() > 0.5
    )


def numbers(table: Table, column: str) -> "pd.Series[float]":
    """NaN for blanks and the usual missing-value marks."""
    cells = table.cells[column]
    blank = is_blank(cells)
    text = cells.str.replace("−", "-").str.replace(rf"(\d){_SPACES}(\d\d\d)", r"\1\2", regex=True)
    has_comma = text.str.contains(",", regex=False).any()
    if has_comma or (
        table.separator != "," and _decimal_marks(text) == set() and text.str.contains(".", regex=False).any()
    ):
        decimal = _decimal_mark(table, column, text)
        group = "." if decimal == "," else ","
        grouped = text.str.fullmatch(rf"[-+]?\d{{1,3}}(?:[{group}]\d{{3}})+(?:[{decimal}]\d*)?")
        table.refuse(
            text.str.contains(group, regex=False) & ~grouped,
            column,
            f"does not use the decimal mark {decimal!r} like the rest",
        )
        text = text.str.replace(group, "").str.replace(",", ".")
    valid = text.str.fullmatch(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
    table.refuse(~valid & ~blank, column, "is not a number")
    values = text.where(valid).astype(float)
    table.refuse(values.abs() == np.inf, column, "is too large")
    if (marked := values.isin(MISSING_NUMBERS)).any():
        table.file.warn(f"{values[marked].iloc[0]:g} in {column} is taken as missing ({counted(marked.sum(), 'row')}).")
    return values.mask(marked)


def _decimal_marks(cells: "pd.Series[str]") -> set[str]:
    """The marks that stand somewhere they could not if they grouped thousands."""
    return {
        mark
        for mark, other in (".,", ",.")
        if cells.str.fullmatch(
            rf"[-+]?(?:[\d{other}]*[{mark}](?:\d\d?|\d{{4,}})|(?:0?|\d{{4,}}|\d+[{other}]\d+)[{mark}]\d+)(?:[eE].*)?"
        ).any()
    }


def _decimal_mark(table: Table, column: str, text: "pd.Series[str]") -> str:
    marks = _decimal_marks(text) or set().union(*(_decimal_marks(table.cells[c]) for c in table.cells))
    if len(marks) == 1:
        return marks.pop()
    commas = text.str.contains(",", regex=False)
    problem = "mixes decimal commas with points" if marks else "may have a decimal comma or a thousands separator"
    table.refuse(commas, column, f"{problem}; write numbers as 1234.5")
    return "."
