"""A table as it was written: its header, and its cells by line number."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from compute.arrays import Indices, Mask, codes_of
from compute.formats.ahead import looked_up
from compute.formats.notes import File
from compute.lazy import cached_property

Row = tuple[int, list[str]]  # Its line number, and its cells.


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

    @cached_property
    def labels(self) -> list[str]:
        """A name of its own for each column: `3` for the third if it has none, `flag #2` for the second `flag`."""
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
        return pd.Series(rows, index=self.cells.index, copy=False)

    def text(self, label: str) -> "pd.Series[str]":
        return self.spread(*self.distinct(label))

    def refuse(self, bad: "Mask | pd.Series[bool]", label: str, problem: str) -> None:
        """Raise for the first of the `bad` rows, if there is one."""
        if count := int(np.count_nonzero(bad)):
            place = int(np.argmax(bad))
            more = f" ({count - 1:,} more like it)" if count > 1 else ""
            cell = as_text(self.cells[label].iloc[place])[:60]
            raise self.file.error(f"{label} {cell!r} {problem}{more}", self.cells.index[place])

    def only(self, keep: Mask) -> "Table":
        cells = self.cells[keep]
        used = {c: cells[c].cat.remove_unused_categories() for c in cells.columns if cells[c].dtype == "category"}
        return Table(self.file, cells, self.separator, self.decimal).replacing(used)

    def replacing(self, columns: dict[str, "pd.Series[Any]"]) -> "Table":
        cells = self.cells.copy(deep=False)
        for label, column in columns.items():
            cells[label] = column
        return Table(self.file, cells, self.separator, self.decimal)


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
