"""A table that is checked as an import would check it, and then serves as a dataset without ever being stored."""

import uuid
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from compute.errors import BadFileError
from compute.formats.contents import ReadOptions
from compute.importing.changes import conformed
from compute.importing.checks import place_and_check
from compute.importing.merging import merge
from compute.importing.reading import read_all
from compute.spatial.box import Box
from compute.store import row_counts, station_table
from compute.store.catalogue import Catalogue
from compute.store.dataset import Dataset, Span
from compute.store.manifest import blank_manifest
from compute.store.parts import tidy_order
from compute.variables import KEY_COLUMNS

NAME = "table"


@dataclass(frozen=True, eq=False)
class InMemoryDataset(Dataset):
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # By time and station.
    network: pd.DataFrame = field(default_factory=pd.DataFrame)

    def stations(self) -> pd.DataFrame:
        return self.network.copy()

    @property
    def _columns(self) -> list[str]:
        return [column for column in self.rows.columns if column not in KEY_COLUMNS and self.kind == "observations"]

    def _stored(self, columns: list[str], span: Span | None) -> pd.DataFrame:
        rows = self.rows[self.rows["time"].between(*span)] if span else self.rows
        return rows.reindex(columns=tidy_order(columns)).reset_index(drop=True)

    def _row_counts(self, span: Span | None) -> pd.DataFrame:
        return row_counts.count_rows(self._stored(self._columns, span))


@dataclass(frozen=True, kw_only=True)
class OneDataset(Catalogue):
    """A catalogue that has this dataset under any name, and never looks at a disk."""

    dataset: Dataset

    def open(self, name: str, revision: int | str | None = None) -> Dataset:
        return self.dataset


def in_memory(frame: pd.DataFrame, options: ReadOptions) -> tuple[InMemoryDataset, list[str]]:
    """And the warnings that importing it would give."""
    (read,) = read_all([frame], options, lambda *_: None)
    place_and_check([read], [], None, options)
    if read.observed is None:
        raise read.file.error(f"it holds no observations at stations and times, but {read.contents.format}")
    merged = merge(conformed([read.observed.table]))
    rows = merged.rows.astype({"station": "str"})
    if len(merged.replacing):
        read.file.note("replaced", f"{len(merged.replacing):,} values repeat a station and time; the later one wins.")
    counted = row_counts.count_rows(rows)
    columns = [column for column in rows.columns if column not in KEY_COLUMNS]
    completed = row_counts.to_complete(counted)
    variables = row_counts.samplings_of(lambda span: rows[rows["time"].between(*span)], columns, counted, completed)
    if not variables:
        raise BadFileError("No row has both a position and a value")
    network = station_table.updated(None, [station_table.latest_positions(rows)], [read.observed.table])
    about = {
        **{"revision": 1, "origin": uuid.uuid4().hex, "rows": len(rows), "stations": len(network)},
        **{"variables": variables, "completed": completed, "simulated": read.contents.simulated},
        "bbox": tuple(Box.around(network["lat"].to_numpy(), network["lon"].to_numpy())),
        "modelled": "modelled" * read.contents.modelled,
    }
    dataset = InMemoryDataset(
        Path(NAME), blank_manifest().model_copy(update=about), rows=rows, network=network[station_table.COLUMNS]
    )
    return dataset, [note.about(read.file.name) for note in read.file.notes]
