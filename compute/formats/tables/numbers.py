"""Parsing a table's column as numbers, whatever its decimal mark."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from compute.arrays import Array, Indices, extremes
from compute.errors import counted
from compute.formats.tables import units
from compute.formats.tables.table import Table

BLANKS = ["", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nil", "nd", "n.d.", "mq", "m", "mm", "missing"]
BLANKS += [
    "-",
    "--",
    "---",
    "----",
    "–",
    "—",
    "?",
    "<na>",
    ".",
    "/",
    "//",
    "///",
    "////",
    "/////",
    "*",
    "**",
    "***",
    "\\n",
]
MISSING_NUMBERS = [-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -99999.9, -999999]
_SPACES = "[ '’\u00a0\u202f]"
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SPREADSHEET_ERROR = r"#(?:[A-ZÄÖÜ/0]{2,8}[!?]?|#+)"


def is_blank(texts: "pd.Series[str]") -> "pd.Series[bool]":
    return texts.str.lower().isin(BLANKS)


def looks_numeric(table: Table, label: str) -> bool:
    """Whether most of what the column holds is numbers."""
    if table.cells[label].dtype.kind in "fM":
        return table.cells[label].dtype.kind == "f" and bool(table.cells[label].notna().any())
    texts, codes = table.distinct(label)
    counts = np.bincount(codes, minlength=len(texts)) * ~is_blank(texts).to_numpy()
    numeric = texts.str.fullmatch(rf"[-+−]?(?:[\d.,]|{_SPACES})*\d[.,]?(?:[eE][-+]?\d+)?").to_numpy()
    return bool(counts[numeric].sum() * 2 > counts.sum())


def unit_in_cells(table: Table, label: str, stored: str) -> tuple[Table, str]:
    """The table without the unit that was typed beside each of the column's numbers, and that unit."""
    if table.cells[label].dtype != "category":
        return table, ""
    texts, codes = table.distinct(label)
    if not texts.head(20).str.contains(r"\d ?[^\d.,\s][^\d]*$").any():
        return table, ""
    split = texts.str.extract(r"^(.*[\d.,])\s*([^\d.,\s].*)$")
    written = {units.unit_named(stored, text) for text in split[1][~is_blank(texts)].dropna().unique()}
    if len(written) != 1 or (unit := written.pop()) is None:
        return table, ""
    return table.replacing({label: table.spread(split[0].fillna(texts), codes).astype("category")}), unit.name


def numbers(table: Table, label: str, strict: bool = True) -> "pd.Series[float]":
    """NaN for blanks and the usual missing-value marks. Other text is reported, or refused if `strict` and common."""
    if table.cells[label].dtype.kind == "f":
        values = table.cells[label].to_numpy()
    else:
        texts, codes = table.distinct(label)
        values = _parsed(table, label, texts, codes, strict)[codes]
    low, high = extremes(values)
    if low <= -999 or high == np.inf:
        marked = np.isin(values, MISSING_NUMBERS) | np.isinf(values)
        if marked.any():
            said = f"{values[marked][0]:g} in {label} is taken as missing ({counted(marked.sum(), 'row')})."
            table.file.note("assumed", said, table.cells.index[marked])
        values = np.where(marked, np.nan, values)
    return pd.Series(values, index=table.cells.index, copy=False)


def _parsed(table: Table, label: str, texts: "pd.Series[str]", codes: Indices, strict: bool) -> Array:
    if table.separator == "," and not table.decimal:
        with suppress(pa.ArrowInvalid):  # Nothing but plain numbers, which is the usual case.
            if np.isfinite(plain := pa.array(texts).cast(pa.float64()).to_numpy(zero_copy_only=False)).all():
                return np.asarray(plain)
    blank = is_blank(texts)
    if not (texts.str.fullmatch(_NUMBER) | blank).all():
        texts = _tidied(texts)
    if texts.str.contains(",", regex=False).any() or (
        (table.separator != "," or table.decimal == ",") and (texts.str.contains(".", regex=False) & ~blank).any()
    ):
        decimal = table.decimal or _decimal_mark(table, label, texts, codes, strict)
        group = "." if decimal == "," else ","
        grouped = texts.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{decimal}]\d*)?")
        astray = texts.str.contains(group, regex=False) & texts.str.fullmatch(r"[-+]?[\d.,]*\d[\d.,]*") & ~grouped
        if strict and not table.are_slips(astray.to_numpy()[codes], label):
            table.refuse(astray.to_numpy()[codes], label, f"does not use the decimal mark {decimal!r} like the rest")
        texts = texts.mask(grouped, texts.str.replace(group, "")).str.replace(",", ".").mask(astray, "x")
    valid = texts.str.fullmatch(_NUMBER)
    if (bad := (~valid & ~blank)).any():
        typed = (bad & ~texts.str.fullmatch(_SPREADSHEET_ERROR)).to_numpy()[codes]
        if strict and not table.are_slips(typed, label):
            table.refuse(typed, label, "is not a number")
        rows = bad.to_numpy()[codes]
        example = table.cells[label][rows].iloc[0]
        said = f"{counted(rows.sum(), 'cell')} of {label} left blank, for text such as {str(example)[:20]!r}."
        table.file.note("skipped", said, table.cells.index[rows])
    return texts.where(valid).astype(float).to_numpy()


def _tidied(texts: "pd.Series[str]") -> "pd.Series[str]":
    """Typographic minus signs, full-width digits, spaces between thousands, and a spreadsheet's negative numbers."""
    if texts.str.contains("[０-９]").any():
        texts = texts.map(lambda text: unicodedata.normalize("NFKC", text))
    texts = texts.str.replace(r"^[−–](\d)", r"-\1", regex=True).str.replace(
        r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True
    )
    for _ in range(2):  # Millions have two.
        texts = texts.str.replace(rf"(\d){_SPACES}(\d\d\d)(\D|$)", r"\1\2\3", regex=True)
    return texts


def decimal_marks(texts: "pd.Series[str]") -> set[str]:
    """The marks that stand somewhere they could not if they grouped thousands."""
    return {
        mark
        for mark, other in (".,", ",.")
        if texts.str.fullmatch(
            rf"[-+]?(?:(?:\d*|\d{{1,3}}(?:[{other}]\d{{3}})+)[{mark}](?:\d\d?|\d{{4,}})"
            rf"|(?:0?|\d{{4,}}|\d{{1,3}}(?:[{other}]\d{{3}})+)[{mark}]\d+)(?:[eE].*)?"
        ).any()
    }


def _decimal_mark(table: Table, label: str, texts: "pd.Series[str]", codes: Indices, strict: bool) -> str:
    """By the column's own numbers, else by the other columns'."""
    marks = decimal_marks(texts)
    if not marks:
        others = (c for c in table.cells.columns if table.cells[c].dtype == "category")
        marks = set().union(*(decimal_marks(table.distinct(c)[0].head(10_000)) for c in others))
    if len(marks) == 1:
        return marks.pop()
    rows = {mark: texts.str.contains(mark, regex=False).to_numpy()[codes] for mark in marks}
    for mark, other in (".,", ",.") if marks else ():
        if rows[other].sum() < rows[mark].sum() and table.are_slips(rows[other], label):
            return mark
    problem = "mixes decimal commas with points" if marks else "may have a decimal comma or a thousands separator"
    if strict:
        commas = texts.str.fullmatch(r"[-+]?[\d.]*,[\d.,]*").to_numpy()[codes]
        table.refuse(commas, label, f"{problem}; write numbers as 1234.5, or give --decimal")
    return "."


def degrees(table: Table, label: str) -> Table:
    """The table with the column's `47°30′N` or `19.25 W` written as signed decimal degrees."""
    if table.cells[label].dtype != "category":
        return table
    texts, codes = table.distinct(label)
    if not texts.str.contains(r"\d.*(?:[°º:]|[NSEW]$|(?i:th|st)$)|^[NSEW] ?\d|^-?\d+ \d\d?[ .]\d").any():
        return table
    plain = texts.map(lambda text: text if (angle := sexagesimal(text)) is None else f"{angle:.9f}")
    cells = table.spread(plain, codes).astype("category").to_frame(label)
    return Table(table.file, cells, every_row_counts=table.every_row_counts)


def sexagesimal(text: str) -> float | None:
    part = r"(\d+(?:[.,]\d+)?)"
    pattern = (
        rf"([NSEW]?) ?([-+−]?){part}(?:[°º:d ] ?(?:{part}(?:['′’:m ] ?(?:{part}(?:\"|″|”|''|′′)?)?)?)?)? ?([NSEW]?)"
    )
    text = re.sub(r"(?i)(north|south|east|west)$", lambda side: side[0][0].upper(), text.strip())
    if not (match := re.fullmatch(pattern, text)):
        return None
    whole, minutes, seconds = (float((number or "0").replace(",", ".")) for number in match.groups()[2:5])
    if minutes >= 60 or seconds > 60:
        return None
    return (whole + minutes / 60 + seconds / 3600) * (-1 if {match[1], match[2], match[6]} & {*"SW-−"} else 1)
