"""Tables in binary files: spreadsheets, Parquet and NetCDF."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from compute.errors import TropomapError
from compute.formats import limits
from compute.formats.notes import File
from compute.formats.sources import Source
from compute.formats.tables import netcdf
from compute.formats.tables.header import TOP, find_header
from compute.formats.tables.table import Header, Row, Sheet, Table, as_text


def open_binary(source: Source) -> list[Sheet]:
    """Empty for a file that is none of them."""
    start = source.start()
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with _explained(file := File(source.name, "row"), "spreadsheet"):
            return _worksheets(file, source.read())
    if start.startswith(b"PAR1"):
        with _explained(file := File(source.name, "row"), "Parquet file"):
            return [Typed(file, "Parquet", _parquet(file, source.read()), {}, [])]
    if start.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        with _explained(file := File(source.name, "row"), "NetCDF file"):
            return [Typed(file, "NetCDF", *netcdf.flattened(file, source.read()))]
    return []


@contextmanager
def _explained(file: File, kind: str) -> Iterator[None]:
    """The libraries raise all manner of errors for a damaged file, and Rust's panics are not even an Exception."""
    try:
        yield
    except (TropomapError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = " ".join(str(error).split())[:120]
        raise file.error(f"the {kind} is damaged, locked or cut off ({cause})") from None


@dataclass(eq=False)
class Worksheet:
    file: File
    title: str
    rows: list[Row]
    kind: str = "spreadsheet"

    def header(self, wanted: Collection[str]) -> Header:
        return find_header(self.file, {",": self.rows[:TOP]}, wanted)

    def read(self, header: Header, as_text: Collection[str]) -> Table:
        body = {line: cells for line, cells in self.rows if line > header.last_line}
        cells = pd.DataFrame(list(body.values()), index=list(body), columns=header.labels, dtype="str")
        return Table(self.file, cells.astype("category"))

    def split(self, starts: Sequence[int]) -> list["Worksheet"]:
        cuts = [0, *(start - self.rows[0][0] for start in starts), len(self.rows)]
        return [replace(self, rows=self.rows[first:last]) for first, last in pairwise(cuts)]


def _worksheets(file: File, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum  # Only some files need it.

    if data.startswith(b"PK"):
        _check_extent(file, data)
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    sheets: list[Sheet] = [
        Worksheet(file, title, [(line, [*map(_cell, row)]) for line, row in enumerate(grid, 1)])
        for title, grid in grids.items()
        if grid
    ]
    if not sheets:
        raise file.error("the spreadsheet is empty")
    return sheets


def _check_extent(file: File, data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away would take all the memory there is."""
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        for name in (name for name in book.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            sheet = book.read(name)
            letters = max({*re.findall(rb' r="([A-Z]{2,})\d', sheet), b"Z"}, key=lambda word: (len(word), word))
            width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
            height = max(map(int, re.findall(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"[^>]*(?<!/)>', sheet)), default=0)
            if width * height > limits.SHEET_CELLS:
                raise file.error(f"a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells; save it as CSV")


def _cell(value: Any) -> str:
    # Spreadsheets hold times as fractions of a day, which miss the second by a little.
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return as_text(value)


@dataclass(eq=False)
class Typed:
    """Columns that have names and types of their own."""

    file: File
    kind: str
    columns: pd.DataFrame
    units: dict[str, str]
    attributes: list[Row]
    title: str = ""

    def header(self, wanted: Collection[str]) -> Header:
        sample = [[*map(as_text, row)] for row in self.columns.head(TOP).itertuples(index=False)]
        units = [self.units.get(name, "") for name in self.columns.columns]
        return Header(
            [str(name).strip() for name in self.columns.columns], units=units, above=self.attributes, sample=sample
        )

    def read(self, header: Header, as_text: Collection[str]) -> Table:
        cells = {label: _typed(self.columns.iloc[:, place]) for place, label in enumerate(header.labels)}
        return Table(self.file, pd.DataFrame(cells, index=pd.RangeIndex(1, len(self.columns) + 1), copy=False))

    def split(self, starts: Sequence[int]) -> list["Typed"]:
        return [self]  # Its columns are named once, whatever their cells say.


def _typed(column: "pd.Series[Any]") -> Any:
    if column.dtype.kind == "M":
        return column.array
    if column.dtype == "float64":
        return column.to_numpy()
    codes, distinct = pd.factorize(column)
    if column.dtype.kind == "f":  # 2400.1 in single precision is 2400.1, not 2400.10009765625.
        return pd.Series([*distinct.to_numpy().astype(str), "nan"]).astype(float).to_numpy()[codes]
    texts = pd.Categorical(pd.array([*map(_cell, distinct), ""], dtype="str"))
    return texts.take(codes).remove_unused_categories()


def of_frame(frame: pd.DataFrame) -> Typed:
    """A DataFrame is read as a Parquet file of it would be. An index counts as a column if it has a name or times."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        named = [name or "time" for name in frame.index.names]
        frame = frame.reset_index(names=named) if not {*named} & {*frame.columns} else frame
    return Typed(File("DataFrame", "row"), "DataFrame", frame.drop(columns="geometry", errors="ignore"), {}, [])


def _parquet(file: File, data: bytes) -> pd.DataFrame:
    parquet = pq.ParquetFile(pa.BufferReader(data))
    rows, schema = parquet.metadata.num_rows, parquet.schema_arrow
    if rows > limits.ROWS or len(schema) > limits.COLUMNS or rows * len(schema) > limits.CELLS:
        raise file.error(
            f"{rows:,} rows of {len(schema):,} columns are over the limit of "
            f"{limits.ROWS:,} rows, {limits.COLUMNS:,} columns or {limits.CELLS:,} cells; split it"
        )
    flat = [f.name for f in schema if not pa.types.is_nested(f.type) and f.name != "geometry"]
    table = parquet.read(flat)
    table.validate(full=True)
    columns: pd.DataFrame = table.to_pandas(ignore_metadata=True)
    # What pandas saved as an index with no name is a row counter, or else the times.
    return columns.rename(columns=lambda name: "" if name.startswith("__index_level_") else name)
