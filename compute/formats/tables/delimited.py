"""Delimited text as a table. Arrow parses each piece that is regular, and Python's csv module the others."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from compute.arrays import Indices
from compute.formats import limits
from compute.formats.ahead import mapped_ahead
from compute.formats.notes import File
from compute.formats.tables import names
from compute.formats.tables.gathering import NULLS, TEXT, Gathered, plain_numbers
from compute.formats.tables.header import TOP, find_header, is_comment, is_empty, keep_times_whole
from compute.formats.tables.table import Header, Row, Table
from compute.formats.text import TextFile

SEPARATORS = ",;\t| "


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
        gathered = [Gathered(self._text.most_lines) for _ in header.names]
        lines: list[Indices | range] = []
        numeric: dict[int, str] = {}
        first = header.last_line + 1
        for text, columns in self._parsed(header, numeric):
            if columns:
                lines.append(range(first, first := first + len(columns[0])))
            else:
                columns, numbered = self._irregular(text.decode(), first, header)
                lines.append(numbered)
                first += text.count(b"\n")
            if len(lines) == 1 and not self._text.is_small:
                numeric |= plain_numbers(columns, header, as_text)
            if first * len(columns) > limits.CELLS:
                raise self.file.error(f"it has more than the limit of {limits.CELLS:,} cells; split it")
            for place, column in enumerate(columns):
                gathered[place].add(column, numeric.get(place))
        each = (gathered.pop(0) for _ in header.labels)  # So that none is held once it is whole.
        cells = dict(zip(header.labels, mapped_ahead(Gathered.whole, each), strict=True))
        return Table(self.file, pd.DataFrame(cells, index=_index(lines), copy=False), header.separator)

    def _parsed(self, header: Header, numeric: dict[int, str]) -> Iterator[tuple[bytes, list[Any] | None]]:
        """Each piece with its columns if it is regular. After the first, which settles `numeric`, a few at once."""
        pieces = self._pieces(header)
        for text in islice(pieces, 1):
            yield text, _regular(text, header, {})
        yield from mapped_ahead(lambda text: (text, _regular(text, header, numeric)), pieces)

    def _pieces(self, header: Header) -> Iterator[bytes]:
        """The text below the header. No piece ends inside a quoted cell."""
        skip, held = header.last_line, b""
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


def _index(lines: list[Indices | range]) -> "pd.Index[int]":
    count, filled = sum(map(len, lines)), [piece for piece in lines if len(piece)]
    if not filled or filled[-1][-1] - filled[0][0] == count - 1:
        return pd.RangeIndex(start := filled[0][0] if filled else 0, start + count)
    numbered = np.concatenate([np.arange(p.start, p.stop) if isinstance(p, range) else p for p in filled])
    index: pd.Index[int] = pd.Index(numbered)
    return index
