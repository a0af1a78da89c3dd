"""Delimited text as a table. Arrow parses each piece that is regular, and Python's csv module the others."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from compute.arrays import Indices
from compute.formats import limits
from compute.formats.notes import File
from compute.formats.tables import names
from compute.formats.tables.column_builder import NULLS, TEXT, ColumnBuilder, plain_numbers
from compute.formats.tables.header import TOP, find_header, is_comment, is_empty, keep_times_whole
from compute.formats.tables.table import Header, Row, Table
from compute.formats.text import TextFile
from compute.prefetch import prefetched

SEPARATORS = ",;\t| "


@dataclass(frozen=True)
class _Excerpt:
    """Some of a file's lines, which are read as a file is."""

    lines: list[bytes]
    is_small = True

    @property
    def head(self) -> str:
        return b"".join(self.lines[:TOP]).decode()

    @property
    def most_lines(self) -> int:
        return len(self.lines)

    def pieces(self) -> Iterator[bytes]:
        yield b"".join(self.lines)


class Delimited:
    kind = title = ""

    def __init__(self, file: TextFile, excerpt: _Excerpt | None = None, lines_before: int = 0) -> None:
        self.file: File = file
        self._whole, self._text, self._lines_before = file, excerpt or file, lines_before

    def split(self, starts: Sequence[int]) -> list["Delimited"]:
        lines = [line for piece in self._text.pieces() for line in piece.splitlines(keepends=True)]
        cuts = [0, *(start - 1 - self._lines_before for start in starts), len(lines)]
        return [Delimited(self._whole, _Excerpt(lines[a:b]), self._lines_before + a) for a, b in pairwise(cuts)]

    def header(self, wanted: Collection[str]) -> Header:
        top = [line[:50_000] for line in self._text.head.split("\n", TOP)[:TOP]]
        present = [separator for separator in SEPARATORS if any(separator in line for line in top)] or [","]
        filled = [(number, line) for number, line in enumerate(top, self._lines_before + 1) if line.strip()]
        splits = {mark: [(number, _split(line, mark)) for number, line in filled] for mark in present}
        return find_header(self.file, splits, wanted)

    def read(self, header: Header, as_text: Collection[str]) -> Table:
        """Columns of plain numbers are parsed as such from the second piece on, and never held as text."""
        gathered = [ColumnBuilder(self._text.most_lines) for _ in header.names]
        lines: list[Indices | range] = []
        numeric: dict[int, str] = {}
        others: list[Row] = []
        first = header.last_line + 1
        for text, columns in self._parsed(header, numeric):
            if columns:
                lines.append(range(first, first := first + len(columns[0])))
            else:
                columns, numbered = self._irregular(text.decode(), first, header, others)
                lines.append(numbered)
                first += text.count(b"\n")
            if len(lines) == 1 and not self._text.is_small:
                numeric |= plain_numbers(columns, header, as_text)
            if first * len(columns) > limits.CELLS:
                raise self.file.error(f"it has more than the limit of {limits.CELLS:,} cells; split it")
            for place, column in enumerate(columns):
                gathered[place].add(column, numeric.get(place))
        each = (gathered.pop(0) for _ in header.labels)  # So that none is held once it is whole.
        cells = dict(zip(header.labels, prefetched(ColumnBuilder.whole, each), strict=True))
        return Table(self.file, pd.DataFrame(cells, index=_index(lines), copy=False), header.separator, None, others)

    def _parsed(self, header: Header, numeric: dict[int, str]) -> Iterator[tuple[bytes, list[Any] | None]]:
        """Each piece with its columns if it is regular. After the first, which settles `numeric`, a few at once."""
        pieces = self._pieces(header)
        for text in islice(pieces, 1):
            yield text, _regular(text, header, {})
        yield from prefetched(lambda text: (text, _regular(text, header, numeric)), pieces)

    def _pieces(self, header: Header) -> Iterator[bytes]:
        """The text below the header. No piece ends inside a quoted cell."""
        skip, held = max(header.last_line - self._lines_before, 0), b""
        for piece in self._text.pieces():
            if skip:
                *skipped, piece = piece.split(b"\n", skip)
                skip, piece = (0, piece) if len(skipped) == skip else (skip - len(skipped), b"")
            text, held = held + piece, b""
            if b'"' in text and text.count(b'"') % 2 and 0 < len(text) - (opens := text.rfind(b'"')) < 10_000:
                cut = text.rfind(b"\n", 0, opens) + 1
                text, held = text[:cut], text[cut:]
            if text:
                yield text
        if held:
            yield held

    def _irregular(self, text: str, first: int, header: Header, others: list[Row]) -> tuple[list[Any], Indices]:
        """Lines that do not fit under the header are added to `others`."""
        width, spaced = len(header.names), header.separator == " "
        name = next((place for place, named in enumerate(header.names) if names.ours_of(named) == "name"), None)
        rows, last = [], first + text.count("\n")
        for line, fields in _records(text.replace("\t", " ") if spaced else text, first, header):
            if len(fields) == width and not spaced:
                rows.append((line, fields))
            elif not is_empty(fields):
                whole = _respaced(fields, width, name) if spaced else fields
                if is_comment(fields, width) or not _fits(whole, width, may_lack=not spaced and line != last):
                    others.append((line, [field.strip() for field in whole]))
                else:
                    rows.append((line, (whole + [""] * width)[:width]))
        cells = zip(*(fields for _, fields in rows), strict=True) if rows else ([] for _ in header.names)
        columns = [pa.chunked_array([pa.array(column, pa.string()).dictionary_encode()]) for column in cells]
        return columns, np.array([line for line, _ in rows], int)


def _records(text: str, first: int, header: Header) -> Iterator[Row]:
    """A line on which a quotation mark opens, and would swallow the rows below, is one field as it stands."""
    lines, done = re.findall(r"[^\n]*\n|[^\n]+", text), 0
    while done < len(lines):
        start = done
        reader = _reader(map(lines.__getitem__, range(start, len(lines))), header.separator)
        with suppress(csv.Error):
            for fields in reader:
                is_broken = start + reader.line_num > done + 1
                if is_broken and sum(field.count(header.separator) for field in fields) >= len(header.names) - 1:
                    break
                yield first + done, fields
                done = start + reader.line_num
        if done < len(lines):
            yield first + done, [lines[done].strip()[:1000]]
            done += 1


def _fits(fields: list[str], width: int, may_lack: bool) -> bool:
    """Writers add or drop empty fields at the end of a row. Anything else means that columns have slid."""
    if len(fields) < width:
        return may_lack and bool(re.search(r"\d", "".join(fields[1:])))
    return not any(field.strip() for field in fields[width:])


def _regular(text: bytes, header: Header, numeric: dict[int, str]) -> list[Any] | None:
    """The columns, if each line is one row of the header's width."""
    quoted = b'"' in text
    if quoted and (header.separator == " " or f'{header.separator} "'.encode() in text or text.count(b'"') % 2):
        return None
    if header.separator == " ":
        text = "".join(" ".join(line.split()) + "\n" for line in text.decode().removesuffix("\n").split("\n")).encode()
    data, labels = pa.py_buffer(text), [str(place) for place in range(len(header.names))]
    for floats in (numeric, {}) if numeric else ({},):
        with suppress(pa.ArrowInvalid):
            table = arrow_csv.read_csv(
                data,
                arrow_csv.ReadOptions(column_names=labels, use_threads=False, block_size=data.size + 1),
                arrow_csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types={label: pa.float64() if int(label) in floats else TEXT for label in labels},
                    null_values=NULLS,
                    decimal_point=next(iter(floats.values()), "."),
                    check_utf8=False,
                ),
            )
            broken = quoted and len(table) != text.count(b"\n") + (not text.endswith(b"\n"))
            return None if broken else list(table.columns)
    return None


def _reader(lines: Iterator[str] | list[str], separator: str) -> Any:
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


def _index(lines: list[Indices | range]) -> "pd.Index[int]":
    count, filled = sum(map(len, lines)), [piece for piece in lines if len(piece)]
    if not filled or filled[-1][-1] - filled[0][0] == count - 1:
        return pd.RangeIndex(start := filled[0][0] if filled else 0, start + count)
    numbered = np.concatenate([np.arange(p.start, p.stop) if isinstance(p, range) else p for p in filled])
    index: pd.Index[int] = pd.Index(numbered)
    return index
