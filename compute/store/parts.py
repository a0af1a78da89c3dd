"""Parquet parts, and how overlapping ones merge."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from compute.errors import TropomapError
from compute.formats import companions
from compute.store.files import write_atomically
from compute.variables import KEY_COLUMNS, variables_in

ROW_KEY = ["time", "station"]
ROW_GROUP = 32_768  # Rows are in time order, so one epoch costs a group or two however large the part is.


def write_part(folder: Path, table: pd.DataFrame) -> str:
    buffer = pa.BufferOutputStream()
    arrow = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
    pq.write_table(arrow, buffer, row_group_size=ROW_GROUP, compression="zstd")
    return write_file(folder, buffer.getvalue().to_pybytes(), "parquet")


def write_file(folder: Path, data: bytes, suffix: str) -> str:
    name = f"{hashlib.sha256(data).hexdigest()[:32]}.{suffix}"
    if not (folder / "parts" / name).exists():
        write_atomically(folder / "parts" / name, data)
    return name


def read_part(
    folder: Path,
    name: str,
    columns: list[str] | None = None,
    span: tuple[datetime, datetime] | None = None,
) -> pd.DataFrame:
    """The rows within `span`, both ends included, read from only the row groups that reach into it."""
    try:
        with pq.ParquetFile(folder / "parts" / name) as file:
            if span is None:
                return pd.DataFrame(file.read(columns).to_pandas())
            place = file.schema_arrow.get_field_index("time")
            times = [file.metadata.row_group(i).column(place).statistics for i in range(file.num_row_groups)]
            groups = [i for i, time in enumerate(times) if time.max >= span[0] and time.min <= span[1]]
            rows: pd.DataFrame = file.read_row_groups(groups, columns).to_pandas()
    except (OSError, pa.ArrowException):
        raise TropomapError(f"Dataset {folder.name!r} is damaged: parts/{name} cannot be read") from None
    return rows[rows["time"].between(*span)]


def merge(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One row per time and station, in that order. The later value of a variable wins, with its sigma.

    A blank replaces nothing.
    """
    rows = pd.concat(tables, ignore_index=True)
    last = ~rows.duplicated(ROW_KEY, keep="last")
    if not last.all():
        merged = rows.loc[last, KEY_COLUMNS]
        for variable in variables_in(list(rows.columns)):
            held = [column for column in (variable.column, variable.sigma_column) if column in rows]
            latest = rows.loc[rows[variable.column].notna(), ROW_KEY + held].drop_duplicates(ROW_KEY, keep="last")
            merged = merged.merge(latest, on=ROW_KEY, how="left")
        rows = merged
    return rows.sort_values(ROW_KEY, ignore_index=True)[tidy_order(list(rows.columns))]


def merge_companion(kind: companions.Companion, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """In the order of their keys. Of two rows with one key, the later wins whole."""
    if not tables:
        return companions.conformed(kind)
    rows = pd.concat([companions.conformed(kind, table) for table in tables], ignore_index=True)
    keys = companions.keys(kind, rows).drop_duplicates(keep="last")
    return rows.loc[keys.sort_values(list(keys.columns)).index].reset_index(drop=True)


def tidy_order(columns: list[str]) -> list[str]:
    """The keys, then each variable followed by its sigma."""
    pairs = (column for v in variables_in(columns) for column in (v.column, v.sigma_column))
    return KEY_COLUMNS + [column for column in pairs if column in columns]
