"""Delimited text as a table of strings: finds the separator and the header, and keeps line numbers."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from compute.errors import BadFileError
from compute.formats.text import TextFile

SEPARATORS = ",;\t| "
HEADER_WITHIN = 100  # Lines. Titles and comments may stand above the header.
_CHUNK = 100_000

Recognise = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: list[str]


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` holds trimmed text, indexed by line number."""

    file: TextFile
    cells: pd.DataFrame
    separator: str

    def refuse(self, bad: "pd.Series[bool]", column: str, problem: str) -> None:
        """Raise for the first of the `bad` rows, if there is one."""
        if bad.any():
            line = int(bad.index[bad][0])
            more = f" ({bad.sum() - 1:,} more like it)" if bad.sum() > 1 else ""
            raise self.file.error(f"{column} {self.cells[column][line]!r} {problem}{more}", line)


def find_header(file: TextFile, recognise: Recognise) -> Header | None:
    """The first line that, split at some separator, is a header that `recognise` accepts."""
    for number, line in enumerate(file.text[:1_000_000].split("\n")[:HEADER_WITHIN], 1):
        for separator in SEPARATORS:
            try:
                names = [name.strip() for name in next(_reader([line.lstrip("#% ")], separator), [])]
            except csv.Error:
                continue
            if recognise(names):
                return Header(number, separator, names)
    return None


def read_table(file: TextFile, header: Header) -> Table:
    width, rows = len(header.names), _rows(file, header)
    chunks = []
    while chunk := list(islice(rows, _CHUNK)):
        lines, fields = zip(*chunk, strict=True)
        chunks.append(pd.DataFrame(list(fields), index=list(lines), columns=range(width), dtype="str"))
    if not chunks:
        raise file.error("there are no rows below the header", header.line)
    cells = pd.concat(chunks).apply(lambda column: column.str.strip())
    cells.columns = pd.Index(header.names)
    # A column with no name is a row counter, or follows a trailing separator.
    nameless = cells.columns == ""
    if nameless[1:].any() and (cells.iloc[:, 1:].loc[:, nameless[1:]] != "").any(axis=None):
        file.warn("a column with no name is left out.")
    cells = cells.loc[:, ~nameless]
    if twice := [name for name, count in Counter(cells.columns).items() if count > 1]:
        raise file.error(f"two columns are named {twice[0]!r}", header.line)
    return Table(file, cells, header.separator)


def _reader(lines: "io.StringIO | list[str]", separator: str) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(file: TextFile, header: Header) -> Iterator[tuple[int, list[str]]]:
    width, text = len(header.names), io.StringIO(file.text)
    for _ in range(header.line):
        text.readline()
    reader, line = _reader(text, header.separator), header.line
    try:
        for fields in reader:
            start, line = line + 1, header.line + reader.line_num
            if line > start and sum(field.count(header.separator) for field in fields) >= width:
                raise file.error("a quotation mark opens here and swallows the lines below", start)
            if not "".join(fields).strip() or fields == header.names:
                continue
            if len(fields) != width or fields[0].startswith("#"):
                if fields[0].startswith("#") and not any(field.strip() for field in fields[width // 2 + 1 :]):
                    continue
                fields = _fitted(file, fields, width, start)
            yield start, fields
    except csv.Error as error:
        raise BadFileError(f"{file.name}, line {line + 1}: {error}") from None


def _fitted(file: TextFile, fields: list[str], width: int, line: int) -> list[str]:
    """Writers add or drop empty fields at the end of a row. Anything else means that columns have slid."""
    cut_off = len(fields) < width and not file.text.endswith("\n") and line == file.text.count("\n") + 1
    if cut_off or any(field.strip() for field in fields[width:]):
        hint = "; the file seems to be cut off" if cut_off else ""
        raise file.error(f"{len(fields)} fields, where the header has {width}{hint}", line)
    return (fields + [""] * width)[:width]
