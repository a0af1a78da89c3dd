"""Delimited text as a table. Arrow parses each piece that is regular, and Python's csv module the others."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from compute.arrays import Indices
from compute.formats import limits
from compute.formats.notes import File
from compute.formats.tables import names, numbers
from compute.formats.tables.header import TOP, find_header, is_comment, is_empty, keep_times_whole
from compute.formats.tables.table import Header, Row, Table
from compute.formats.text import TextFile

SEPARATORS = ",;\t| "
_TEXT = pa.dictionary(pa.int32(), pa.string())
_NULLS = sorted({case(blank) for blank in numbers.BLANKS for case in (str.lower, str.upper, str.title)} | {"NaN"})


class Delimited:
    kind = title = ""

    def __init__(self, file: TextFile) -> None:
        self.file: File = file
        self._text = file

    def header(self, wanted: Collection[str]) -> Header:
        top = [line[:50_000] for line in self._text.head.split("\n", TOP)[:TOP]]
        present = [separator for separator in SEPARATORS if any(separator in line for line in top)] or [","]
        splits = {mark: [(n, _split(line, mark)) for n, line in enumerate(top, 1) if line.strip()] for mark in present}
        return find_header(self.file, splits, wanted)

    def read(self, header: Header, as_text: Collection[str]) -> Table:
        """Columns of plain numbers are parsed as such from the second piece on, and never held as text."""
        chunks: list[list[Any]] = [[] for _ in header.names]
        lines: list[Indices] = []
        numeric: dict[int, str] = {}
        for first, text in self._pieces(header):
            columns, numbered = self._regular(text, first, header, numeric) or self._irregular(text, first, header)
            for gathered, column in zip(chunks, columns, strict=True):
                gathered += column.chunks
            lines.append(numbered)
            if sum(map(len, lines)) * len(columns) > limits.CELLS:
                raise self.file.error(f"it has more than the limit of {limits.CELLS:,} cells; split it")
            if len(lines) == 1:
                numeric = _plain_numbers(columns, header, as_text)
        index = _index(np.concatenate(lines)) if lines else pd.RangeIndex(0)
        mark = next(iter(numeric.values()), None)
        cells = {label: _joined(chunks.pop(0), mark) for label in header.labels}  # Each is let go once it is joined.
        pa.default_memory_pool().release_unused()
        return Table(self.file, pd.DataFrame(cells, index=index, copy=False), header.separator)

    def _pieces(self, header: Header) -> Iterator[tuple[int, str]]:
        """The text below the header, with each piece's first line. No piece ends inside a quoted cell."""
        line, skip, held = header.last_line + 1, header.last_line, ""
        for piece in self._text.pieces():
            if skip:
                *skipped, piece = piece.split("\n", skip)
                skip, piece = (0, piece) if len(skipped) == skip else (skip - len(skipped), "")
            text, held = held + piece, ""
            if '"' in text and text.count('"') % 2 and 0 < len(text) - (opens := text.rfind('"')) < 10_000:
                cut = text.rfind("\n", 0, opens) + 1
                text, held = text[:cut], text[cut:]
            if text:
                yield line, text
                line += text.count("\n")
        if held:
            yield line, held

    def _regular(
        self, text: str, first: int, header: Header, numeric: dict[int, str]
    ) -> tuple[list[Any], Indices] | None:
        """None unless each line is one row of the header's width."""
        quoted = '"' in text
        if header.separator == " ":
            if quoted:
                return None
            text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
        elif quoted and (f'{header.separator} "' in text or text.count('"') % 2):
            return None
        data, count = pa.py_buffer(text.encode()), text.count("\n") + (not text.endswith("\n"))
        labels = [str(place) for place in range(len(header.names))]
        for floats in (numeric, {}) if numeric else ({},):
            with suppress(pa.ArrowInvalid):
                table = arrow_csv.read_csv(
                    data,
                    arrow_csv.ReadOptions(column_names=labels, use_threads=False, block_size=data.size + 1),
                    arrow_csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False),
                    arrow_csv.ConvertOptions(
                        column_types={label: pa.float64() if int(label) in floats else _TEXT for label in labels},
                        null_values=_NULLS,
                        decimal_point=next(iter(floats.values()), "."),
                        check_utf8=False,
                    ),
                )
                return (table.columns, np.arange(first, first + count)) if len(table) == count else None
        return None

    def _irregular(self, text: str, first: int, header: Header) -> tuple[list[Any], Indices]:
        rows = list(self._rows(text, first, header))
        cells = zip(*(fields for _, fields in rows), strict=True) if rows else ([] for _ in header.names)
        columns = [pa.chunked_array([pa.array(column, pa.string()).dictionary_encode()]) for column in cells]
        return columns, np.array([line for line, _ in rows], int)

    def _rows(self, text: str, first: int, header: Header) -> Iterator[Row]:
        width, spaced = len(header.names), header.separator == " "
        reader = _reader(io.StringIO(text.replace("\t", " ") if spaced else text), header.separator)
        name = next((p for p, n in enumerate(header.names) if (m := names.meaning(n)) and m.ours == "name"), None)
        line, last = first - 1, first + text.count("\n")
        try:
            for fields in reader:
                start, line = line + 1, first - 1 + reader.line_num
                if line > start and sum(field.count(header.separator) for field in fields) >= width - 1:
                    raise self.file.error("a quotation mark opens here and swallows the lines below", start)
                if len(fields) != width or spaced:
                    if is_empty(fields) or is_comment(fields, width):
                        continue
                    fields = _respaced(fields, width, name) if spaced else fields
                    fields = self._fitted(fields, width, start, cut=start == last, may_lack=not spaced)
                yield start, fields
        except csv.Error as error:
            raise self.file.error(str(error), line + 1) from None

    def _fitted(self, fields: list[str], width: int, line: int, cut: bool, may_lack: bool) -> list[str]:
        """Writers add or drop empty fields at the end of a row. Anything else means that columns have slid."""
        if len(fields) < width and not re.search(r"\d", "".join(fields[1:])):
            return [" ".join(fields), *[""] * (width - 1)]  # A remark, which is dealt with among the other rows.
        if (len(fields) < width and (cut or not may_lack)) or any(field.strip() for field in fields[width:]):
            hint = "; the file seems to be cut off" if cut and len(fields) < width else ""
            raise self.file.error(f"{len(fields)} fields, where the header has {width}{hint}", line)
        return (fields + [""] * width)[:width]


def _reader(lines: "io.StringIO | list[str]", separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    try:
        return [
            cell.strip()
            for cell in next(_reader([line.replace("\t", " ").strip() if separator == " " else line], separator))
        ]
    except csv.Error:
        return [line]


def _respaced(fields: list[str], width: int, name: int | None) -> list[str]:
    """Where spaces separate, they may also stand inside a time or a station's name."""
    fields = list(filter(None, fields))
    if len(fields) > width and len(whole := keep_times_whole(" ".join(fields)).split()) >= width:
        fields = whole
    if name is not None and (extra := len(fields) - width) > 0:
        fields[name : name + extra + 1] = [" ".join(fields[name : name + extra + 1])]
    return fields


def _plain_numbers(columns: list[Any], header: Header, as_text: Collection[str]) -> dict[int, str]:
    """The columns that hold nothing but numbers so far, each with the decimal mark that they all share."""
    texts = {
        place: pd.Series(pc.utf8_trim_whitespace(column.combine_chunks().dictionary).to_pandas(), dtype="str")
        for place, column in enumerate(columns)
        if header.labels[place] not in as_text
    }
    marks = set().union(*map(numbers.decimal_marks, texts.values())) or {"."} if header.separator != "," else {"."}
    if len(marks) > 1:
        return {}
    mark = marks.pop()
    # Where a mark might yet group thousands, the column stays text until all of it has been seen.
    doubtful = header.separator != "," and not any(map(numbers.decimal_marks, texts.values()))
    plain = rf"[-+]?\d*(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    return {p: mark for p, t in texts.items() if not doubtful and (t.str.fullmatch(plain) | t.isin(_NULLS)).all()}


def _joined(chunks: list[Any], mark: str | None) -> Any:
    """One column from its pieces: numbers if all of them are, else categorical text."""
    if any(chunk.type == pa.float64() for chunk in chunks):
        with suppress(pa.ArrowInvalid):
            return np.concatenate([_as_floats(chunk, mark).to_numpy(zero_copy_only=False) for chunk in chunks])
        chunks = [chunk if chunk.type == _TEXT else _as_texts(chunk, mark) for chunk in chunks]
    joined = pa.chunked_array(chunks, _TEXT).unify_dictionaries().combine_chunks()
    trimmed = pc.utf8_trim_whitespace(joined.dictionary).dictionary_encode()
    codes = trimmed.indices.to_numpy()[joined.indices.to_numpy()]
    return pd.Categorical.from_codes(codes, pd.Index(trimmed.dictionary.to_pandas(), dtype="str"), validate=False)


def _as_floats(chunk: Any, mark: str | None) -> Any:
    if chunk.type != _TEXT:
        return chunk
    texts = pc.utf8_trim_whitespace(chunk.dictionary)
    texts = pc.if_else(pc.is_in(texts, pa.array(_NULLS)), pa.scalar(None, pa.string()), texts)
    if mark == ",":  # A point is then no part of a plain number, and the cast must fail on it.
        texts = pc.replace_substring(pc.replace_substring(texts, ".", "x"), ",", ".")
    return texts.cast(pa.float64()).take(chunk.indices)


def _as_texts(chunk: Any, mark: str | None) -> Any:
    return pc.replace_substring(chunk.cast(pa.string()), ".", mark or ".").fill_null("").dictionary_encode()


def _index(lines: Indices) -> "pd.Index[int]":
    unbroken = len(lines) and lines[-1] - lines[0] == len(lines) - 1
    return pd.RangeIndex(lines[0], lines[-1] + 1) if unbroken else pd.Index(lines)
