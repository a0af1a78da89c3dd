"""The types for a table as its file has it, before any conversion: a header, and cells by line number."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from compute.arrays import Indices, Mask, codes_of
from compute.errors import BadFileError
from compute.formats.notes import File
from compute.lazy import cached_property
from compute.prefetch import looked_up

Row = tuple[int, list[str]]  # Its line number, and its cells.
_FEW = 0.2  # More bad rows than this share of a table are no slips, but a sign that it is being misread.


def are_few(bad: int, rows: int) -> bool:
    return bad < rows and bad <= max(1, _FEW * rows)


class BadRowsError(BadFileError):
    """A few rows cannot be read. An import leaves them out and goes on."""

    def __init__(self, error: BadFileError, problem: str, rows: Mask) -> None:
        super().__init__(str(error))
        self.problem, self.rows = problem, rows


@dataclass(frozen=True, eq=False)
class Header:
    names: list[str]  # As written: some may be blank, or the same.
    line: int = 0
    separator: str = ","
    last_line: int = 0  # Rows of units may follow the names.
    units: list[str] = field(default_factory=list)
    above: list[Row] = field(default_factory=list)
    sample: list[list[str]] = field(default_factory=list)
    fits: bool = True  # The rows below it are as wide as it is.
    remarks: list[Row] = field(default_factory=list)  # Text among its rows, or below them.
    notes: list[Row] = field(default_factory=list)  # Text elsewhere in the file, such as on a sheet of notes.
    kept_labels: list[str] = field(default_factory=list)  # Of a table whose columns have been rearranged.

    @cached_property
    def labels(self) -> list[str]:
        """A name of its own for each column: `3` for the third if it has none, `flag #2` for the second `flag`."""
        if self.kept_labels:
            return self.kept_labels
        labels: list[str] = []
        seen: Counter[str] = Counter()
        for place, name in enumerate(self.names, 1):
            label = first = name or str(place)
            while seen[label]:
                seen[first] += 1
                label = f"{first} #{seen[first]}"
            seen[label] += 1
            labels.append(label)
        return labels

    def sampled(self, label: str) -> list[str]:
        place = self.labels.index(label)
        return [row[place] for row in self.sample if place < len(row) and row[place]]


@dataclass(frozen=True, eq=False)
class Table:
    """Each of `cells` is categorical trimmed text, or numbers or times where the file leaves no doubt.

    Whatever is parsed is parsed once for each distinct text, which is what makes a long table quick.
    """

    file: File
    cells: pd.DataFrame
    separator: str = ","
    decimal: str | None = None
    others: Sequence[Row] = ()  # The lines below the header that are not among the cells.
    every_row_counts: bool = False  # So that none may be left out, as of the points that `predict` answers in order.

    def distinct(self, label: str) -> tuple["pd.Series[str]", Indices]:
        """The column's distinct texts, and which of them each row has."""
        column = self.cells[label]
        if isinstance(column.dtype, pd.CategoricalDtype):
            return pd.Series(column.cat.categories, dtype="str"), codes_of(column)
        codes, values = pd.factorize(column, use_na_sentinel=False)
        return pd.Series([as_text(value) for value in values], dtype="str"), codes

    def spread(self, values: Any, codes: Indices) -> "pd.Series[Any]":
        """One value for each distinct text, as one for each row."""
        distinct = pd.Series(values).array
        if isinstance(distinct, pd.Categorical):  # Its `take` would first widen every code to eight bytes.
            rows: Any = pd.Categorical.from_codes(
                looked_up(distinct.codes, codes), dtype=distinct.dtype, validate=False
            )
        else:
            rows = distinct.take(codes)
        return self.column(rows)

    def column(self, cells: Any) -> "pd.Series[Any]":
        return pd.Series(cells, index=self.cells.index, copy=False)

    def text(self, label: str) -> "pd.Series[str]":
        return self.spread(*self.distinct(label))

    def refuse(self, bad: "Mask | pd.Series[bool]", label: str, problem: str) -> None:
        """Raise for the first of the `bad` rows, if there is one."""
        if np.any(bad):
            raise self.file.error(self._described(bad, label, problem), self.cells.index[int(np.argmax(bad))])

    def reject(self, bad: "Mask | pd.Series[bool]", label: str, problem: str) -> None:
        """As `refuse`, but with an error that lets an import go on without the rows, if they are slips."""
        if np.any(bad) and self.are_slips(bad, label):
            said = self._described(bad, label, problem)
            raise BadRowsError(self.file.error(said, self.cells.index[int(np.argmax(bad))]), said, np.asarray(bad))
        self.refuse(bad, label, problem)

    def are_slips(self, bad: "Mask | pd.Series[bool]", label: str) -> bool:
        """Whether the rows are few, or else repeat one mistake, as the rows of one station repeat its position."""
        count, rows = int(np.count_nonzero(bad)), len(self.cells)
        if self.every_row_counts:
            return False
        return are_few(count, rows) or (2 * count <= rows and self.cells[label][np.asarray(bad)].nunique() <= 1)

    def _described(self, bad: "Mask | pd.Series[bool]", label: str, problem: str) -> str:
        count, cell = int(np.count_nonzero(bad)), as_text(self.cells[label].iloc[int(np.argmax(bad))])
        return f"{label} {cell[:60]!r} {problem}" + f" ({count - 1:,} more like it)" * (count > 1)

    def rows(self, places: "Indices | slice") -> list[Row]:
        """As they were written."""
        some = self.cells.iloc[places]
        return list(zip(some.index.tolist(), ([*map(as_text, row)] for row in some.to_numpy(object)), strict=True))

    def only(self, keep: Mask) -> "Table":
        cells = self.cells[keep]
        used = {c: cells[c].cat.remove_unused_categories() for c in cells.columns if cells[c].dtype == "category"}
        return replace(self, cells=cells).replacing(used)

    def replacing(self, columns: dict[str, "pd.Series[Any]"]) -> "Table":
        cells = self.cells.copy(deep=False)
        for label, column in columns.items():
            cells[label] = column
        return replace(self, cells=cells)

    def without(self, labels: Collection[str]) -> "Table":
        return replace(self, cells=self.cells.drop(columns=list(labels)))


def coded(texts: "Sequence[str] | pd.Series[str]", codes: Indices) -> pd.Categorical:
    """A column of cells, from texts that need not be distinct and each row's place among them."""
    renumbered, distinct = pd.factorize(pd.Series(texts, dtype="str"))
    return pd.Categorical.from_codes(renumbered[codes], distinct).remove_unused_categories()


def as_text(value: Any) -> str:
    """A typed cell as it would be typed."""
    if value is None or value is pd.NaT or value != value:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip("\0 ")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


class Sheet(Protocol):
    """Where a table comes from: delimited text, a spreadsheet's sheet, or a file of typed columns."""

    file: File
    kind: str  # For a format's name: "Parquet". Empty for text.
    title: str  # Of a spreadsheet's sheet.

    def header(self, wanted: Collection[str]) -> Header:
        """`wanted` are names that the user expects in it."""

    def read(self, header: Header, as_text: Collection[str]) -> Table:
        """The columns labelled `as_text` are never turned into numbers."""

    def split(self, starts: Sequence[int]) -> "Sequence[Sheet]":
        """Cut before each of these lines, where it holds several tables. The parts keep their line numbers."""
