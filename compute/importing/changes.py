"""Working out which imported rows are new to a dataset, and which replace stored values."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compute import auxiliary_tables as apart
from compute.arrays import Indices, blocks
from compute.auxiliary_tables import Auxiliary
from compute.errors import BadFileError
from compute.importing.merging import key_order, keys, merge
from compute.importing.pending import Import
from compute.prefetch import prefetched
from compute.store import parts as stored
from compute.store import row_counts, station_table
from compute.store.compaction import written
from compute.store.draft import Draft
from compute.store.manifest import Part
from compute.times import TIME_DTYPE
from compute.variables import KEY_COLUMNS, variables_in

Written = tuple[Part, pd.DataFrame]  # With its stations' latest positions.
_SAMPLE = 100_000


@dataclass
class Changes:
    """What new rows did to those of one kind. Rows are known by their place among all that were given."""

    added: int = 0
    changed: int = 0
    replacing_given: list[Indices] = field(default_factory=list)  # A different value of an earlier one of them.
    replacing_stored: list[Indices] = field(default_factory=list)

    def include(self, other: "Changes") -> None:
        self.added += other.added
        self.changed += other.changed
        self.replacing_given += other.replacing_given
        self.replacing_stored += other.replacing_stored


def add_rows(coming: Import, draft: Draft | None, parts: list[Part], changes: Changes) -> list[Written]:
    """Write the whole rows that are new or different, a few parts at once. With no draft they are only counted."""
    given = conformed(coming.tables(coming.kind))
    _check_units([*stored.stored_columns(parts), *given.columns])
    if not parts and not any(given[v.column].notna().any() for v in variables_in(list(given.columns))):
        raise BadFileError("No row has both a position and a value")

    times, stations = keys(given)

    def add(batch: slice | Indices) -> tuple[int, Changes, Written | None]:
        if isinstance(batch, slice):
            places, taken = np.arange(batch.start, batch.stop), given.iloc[batch]
        else:  # Taken in the order that merging wants, which spares it a second copy.
            taken = given.take(places := batch[key_order(times[batch], stations[batch])])
        rows, before, own = _delta(coming.folder, parts, places, taken)
        if not draft or not len(rows):
            return len(places), own, None
        counted = row_counts.count_rows(rows)
        counted = row_counts.summed([counted, row_counts.count_rows(before, -1)]) if len(before) else counted
        return len(places), own, (written(draft, coming.kind, rows, counted), station_table.latest_positions(rows))

    new, done = [], 0
    with closing(prefetched(add, _by_time(times))) as batches:  # No thread may write once the draft is cleared up.
        for count, own, part in batches:
            changes.include(own)
            new += [part] if part else []
            coming.progress((done := done + count) / len(given))
    return new


def conformed(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """As one table, whose stations are categories in the order of their ids."""
    given = pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]
    given = given.drop(columns="name", errors="ignore").reset_index(drop=True).astype({"time": TIME_DTYPE})
    stations = given["station"].astype("category")
    if not (ids := stations.cat.categories.astype("str").sort_values()).identical(stations.cat.categories):
        stations = stations.cat.set_categories(ids)
    return given.assign(station=stations)


def _by_time(times: Indices) -> Iterator[slice | Indices]:
    """The places of about a part's worth of rows at a time. Batches are in time order, and never divide a time."""
    if (times[1:] >= times[:-1]).all():
        yield from (slice(start, end) for start, end in pairwise(_ends(times, stored.PART_ROWS)))
        return
    # A sample places the cuts well enough, and spares sorting it all. An even one could fall in step with the stations.
    sample = np.sort(times if len(times) <= _SAMPLE else np.random.default_rng(0).choice(times, _SAMPLE))
    cuts = sample[_ends(sample, max(stored.PART_ROWS * len(sample) // len(times), 1))[1:-1]]
    batch = np.empty(len(times), np.min_scalar_type(len(cuts)))
    for block in blocks(len(times)):
        batch[block] = np.searchsorted(cuts, times[block], "right")
    yield from (np.flatnonzero(batch == number) for number in range(len(cuts) + 1))


def _ends(times: Indices, rows: int) -> list[int]:
    """0, and then where each batch of sorted times ends."""
    ends = [0]
    while ends[-1] < len(times):
        ends.append(int(np.searchsorted(times, times[min(ends[-1] + rows, len(times)) - 1], "right")))
    return ends


def _delta(
    folder: Path, parts: list[Part], places: Indices, given: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, Changes]:
    """The rows that are new or different, and the stored ones whose place they take."""
    new = merge(given)
    changes = Changes(replacing_given=[places[new.replacing]])
    span = new.rows["time"].iloc[0], new.rows["time"].iloc[-1]
    rows, before = new.rows, new.rows[:0]
    if stored.reaching(parts, span):
        stations = rows["station"].unique().tolist()
        before = stored.read_stored(folder, parts, stored.stored_columns(parts), span, stations)
    if len(before):
        both = merge(pd.concat([before, rows.astype({"station": "str"})], ignore_index=True))
        changes.replacing_stored.append(places[new.last[both.replacing - len(before)]])
        met = (both.first < len(before)) & (both.last >= len(before))
        differs = met.copy()
        differs[met] = _differ(both.rows[met], before.take(both.first[met]))
        rows, before = both.rows[differs | (both.first >= len(before))], before.take(both.first[differs])
    changes.added, changes.changed = len(rows) - len(before), len(before)
    return rows, before, changes


def _differ(after: pd.DataFrame, before: pd.DataFrame) -> Any:
    columns = after.columns[KEY_COLUMNS.index("lat") :]
    new, old = after[columns].to_numpy(float), before.reindex(columns=columns).to_numpy(float)
    return ((new != old) & ~(np.isnan(new) & np.isnan(old))).any(axis=1)


def auxiliary_delta(
    folder: Path, parts: list[Part], kind: Auxiliary, table: pd.DataFrame, changes: Changes
) -> pd.DataFrame:
    given = apart.conformed(kind, table).reset_index(drop=True)
    if given.empty:
        return given
    repeated = apart.keys(kind, given).duplicated()
    changes.replacing_given.append(np.flatnonzero(repeated & ~given.duplicated()))
    given = given[~apart.keys(kind, given).duplicated(keep="last")]
    before = stored.read_auxiliary(folder, parts, kind, (given["time"].min(), given["time"].max()))
    both = pd.concat([before, given], ignore_index=True)
    known, same = (rows.duplicated().to_numpy()[len(before) :] for rows in (apart.keys(kind, both), both))
    changes.replacing_stored.append(given.index[known & ~same].to_numpy())
    changes.added, changes.changed = int((~known).sum()), int((known & ~same).sum())
    return apart.merged(kind, [given[~same]])


def _check_units(columns: list[str]) -> None:
    by_name: dict[str, str] = {}
    for variable in variables_in([column for column in columns if column != "name"]):
        if by_name.setdefault(variable.name, variable.column) != variable.column:
            raise BadFileError(
                f"{by_name[variable.name]} and {variable.column} are one variable in two units; convert or rename one"
            )
