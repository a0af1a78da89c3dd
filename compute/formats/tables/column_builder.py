"""Building a column of delimited text piece by piece: as numbers while it holds nothing else, else as text."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compute.arrays import Indices
from compute.formats.tables import numbers
from compute.formats.tables.table import Header

TEXT = pa.dictionary(pa.int32(), pa.string())
NULLS = sorted({case(blank) for blank in numbers.BLANKS for case in (str.lower, str.upper, str.title)} | {"NaN"})


def plain_numbers(columns: list[Any], header: Header, as_text: Collection[str]) -> dict[int, str]:
    """The columns that hold nothing but numbers so far, each with the decimal mark that they all share."""
    texts = {
        place: pd.Series(pc.utf8_trim_whitespace(column.combine_chunks().dictionary).to_pandas(), dtype="str")
        for place, column in enumerate(columns)
        if header.labels[place] not in as_text
    }
    # Where a mark might yet group thousands, the columns stay text until all of them has been seen.
    marks = {"."} if header.separator == "," else set().union(*map(numbers.decimal_marks, texts.values()))
    if len(marks) != 1:
        return {}
    mark = marks.pop()
    plain = rf"[-+]?\d*(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    return {place: mark for place, cells in texts.items() if (cells.str.fullmatch(plain) | cells.isin(NULLS)).all()}


class ColumnBuilder:
    """Numbers go straight to their final place, so that no more than a few pieces are ever held twice."""

    def __init__(self, most_rows: int) -> None:
        self._most_rows, self._count = most_rows, 0
        self._numbers = np.empty(0)
        self._texts: list[tuple[Any, Indices]] = []  # Each piece's distinct texts, and which of them each row has.

    def add(self, piece: Any, mark: str | None) -> None:
        """`mark` is the decimal mark of a column that has been numbers so far."""
        for chunk in piece.chunks:
            if mark and not self._texts:
                try:
                    self._add_numbers(_as_numbers(chunk, mark).to_numpy(zero_copy_only=False))
                    continue
                except pa.ArrowInvalid:
                    self._add_texts(_as_texts(pa.array(self._numbers[: self._count], from_pandas=True), mark))
                    self._numbers = np.empty(0)
            self._add_texts(_as_texts(chunk, mark or "."))

    def _add_texts(self, chunk: Any) -> None:
        codes = chunk.indices.to_numpy().astype(np.min_scalar_type(len(chunk.dictionary)))
        self._texts.append((chunk.dictionary, codes))

    def _add_numbers(self, values: Any) -> None:
        start, self._count = self._count, self._count + len(values)
        if self._count > len(self._numbers):
            earlier, self._numbers = self._numbers, np.empty(max(self._most_rows, 2 * start + len(values)))
            self._numbers[:start] = earlier[:start]
        self._numbers[start : self._count] = values

    def whole(self) -> Any:
        """Numbers, or categorical trimmed text."""
        if self._count and not self._texts:
            return self._numbers[: self._count]
        found = pa.chunked_array([texts for texts, _ in self._texts], pa.string()).dictionary_encode().combine_chunks()
        trimmed = pc.utf8_trim_whitespace(found.dictionary).dictionary_encode()
        narrow = trimmed.indices.to_numpy().astype(np.min_scalar_type(-len(trimmed.dictionary) - 2))
        renumbered = narrow[found.indices.to_numpy()]
        codes, row, word = np.empty(sum(len(own) for _, own in self._texts), narrow.dtype), 0, 0
        for texts, own in self._texts:
            codes[row : row + len(own)] = renumbered[word:].take(own)
            row, word = row + len(own), word + len(texts)
        return pd.Categorical.from_codes(codes, pd.Index(trimmed.dictionary.to_pandas(), dtype="str"), validate=False)


def _as_numbers(chunk: Any, mark: str) -> Any:
    if chunk.type != TEXT:
        return chunk
    texts = pc.utf8_trim_whitespace(chunk.dictionary)
    texts = pc.if_else(pc.is_in(texts, pa.array(NULLS)), pa.scalar(None, pa.string()), texts)
    if mark == ",":  # A point is then no part of a plain number, and the cast must fail on it.
        texts = pc.replace_substring(pc.replace_substring(texts, ".", "x"), ",", ".")
    return texts.cast(pa.float64()).take(chunk.indices)


def _as_texts(chunk: Any, mark: str) -> Any:
    if chunk.type == TEXT:
        return chunk
    return pc.replace_substring(chunk.cast(pa.string()), ".", mark).fill_null("").dictionary_encode()
