"""Adding to a dataset as its next revision. Only the stored rows that the new ones could meet are read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compute.arrays import Indices
from compute.errors import BadFileError
from compute.formats import companions as apart
from compute.formats.ahead import mapped_ahead
from compute.formats.companions import Companion
from compute.spatial.box import Box
from compute.store import network, tally
from compute.store import parts as stored
from compute.store.compaction import compacted, written
from compute.store.draft import Draft
from compute.store.manifest import FORMAT_VERSION, Kind, Manifest, Part, last_revision, load_manifest
from compute.store.merging import merge
from compute.times import TIME_DTYPE
from compute.variables import KEY_COLUMNS, variables_in

_MOST_SOURCES = 1000


@dataclass
class Changes:
    """What new rows did to those of one kind. Rows are known by their place among all that were given."""

    added: int = 0
    changed: int = 0
    replacing_given: list[Indices] = field(default_factory=list)  # A different value of an earlier one of them.
    replacing_stored: list[Indices] = field(default_factory=list)


@dataclass(frozen=True)
class Revision:
    """Unless `is_new`, nothing differed. Then, and after a dry run, `manifest` is the one already in place."""

    manifest: Manifest
    is_new: bool
    added: int  # Rows of observations, or of background.
    changed: int
    changes: Mapping[Kind | Companion, Changes]


def revise(
    folder: Path,
    tables: Sequence[pd.DataFrame],
    sources: Sequence[str],
    *,
    kind: Kind = "observations",
    terrain: bytes | None = None,
    companions: Mapping[Companion, pd.DataFrame] | None = None,
    simulated: bool = False,
    description: str = "",
    dry_run: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Revision:
    """Write what is new or different as parts, then rename the next manifest into place.

    Until that rename nothing refers to what was written, so a revision exists whole or not at all.
    Where others may write too, the caller holds `Catalogue.locked`.
    """
    now, number = datetime.now(UTC).replace(microsecond=0), last_revision(folder)
    previous = load_manifest(folder, number) if number else Manifest(format=FORMAT_VERSION, revision=0, created=now)
    changes: dict[Kind | Companion, Changes] = {each: Changes() for each in (kind, *(companions or ()))}
    with nullcontext() if dry_run else Draft(folder, number + 1) as draft:
        parts: dict[Kind | Companion, list[Part]] = {}
        for part in previous.parts:
            parts.setdefault(part.kind, []).append(part)
        fields: dict[str, Any] = {}
        if tables:
            deltas = _deltas(folder, parts.get(kind, []), tables, changes[kind], progress)
            if not draft:
                sum(1 for _ in deltas)
            elif new := list(mapped_ahead(partial(_write, draft, kind), deltas, most=1)):
                parts[kind] = compacted(draft, kind, [*parts.get(kind, []), *(part for part, _ in new)])
                counted = tally.read_tally(folder, parts[kind])
                if kind == "background":
                    fields["background"] = tally.samplings(folder, parts[kind], counted, ())
                else:
                    fields |= _network(draft, previous, [found for _, found in new], tables)
                    fields |= {"rows": previous.rows + changes[kind].added, "completed": tally.to_complete(counted)}
                    fields["variables"] = tally.samplings(folder, parts[kind], counted, fields["completed"])
        for each, table in (companions or {}).items():
            delta = _companion_delta(folder, parts.get(each, []), each, table, changes[each])
            if draft and len(delta):
                parts[each] = compacted(draft, each, [*parts.get(each, []), written(draft, each, delta)])
        if terrain and (previous.terrain is None or (folder / "parts" / previous.terrain).read_bytes() != terrain):
            fields["terrain"] = draft and draft.file(terrain, "tif")
        if simulated and not previous.simulated:
            fields["simulated"] = True
        is_new, manifest = bool(fields) or any(each.added or each.changed for each in changes.values()), previous
        if draft and is_new:
            fields |= {"format": FORMAT_VERSION, "revision": number + 1, "created": now}
            fields |= {"sources": tuple(sources[:_MOST_SOURCES]), "description": description or previous.description}
            fields["parts"] = tuple(part for of_kind in parts.values() for part in of_kind)
            draft.commit(manifest := Manifest.model_validate(dict(previous) | fields))
    return Revision(manifest, is_new, changes[kind].added, changes[kind].changed, changes)


def _write(draft: Draft, kind: Kind, delta: tuple[pd.DataFrame, pd.DataFrame]) -> tuple[Part, pd.DataFrame]:
    return written(draft, kind, *delta), network.latest_positions(delta[0])


def _deltas(
    folder: Path, parts: list[Part], tables: Sequence[pd.DataFrame], changes: Changes, progress: Callable[[float], None]
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """The whole rows that are new or different, with their tally, a part's worth at a time."""
    given = pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]
    given = given.drop(columns="name", errors="ignore")
    stations = given["station"].astype("category").cat
    given = given.reset_index(drop=True).astype({"time": TIME_DTYPE})
    given["station"] = stations.set_categories(stations.categories.astype("str").sort_values()).array
    columns = stored.stored_columns(parts)
    _check_units([*columns, *given.columns])
    if not parts and not any(given[v.column].notna().any() for v in variables_in(list(given.columns))):
        raise BadFileError("No row has both a position and a value")
    done = 0
    for places in _by_time(given["time"]):
        new = merge(given.take(places))
        changes.replacing_given.append(places[new.replacing])
        span = new.rows["time"].iloc[0], new.rows["time"].iloc[-1]
        rows, before = new.rows, new.rows[:0]
        if stored.reaching(parts, span):
            before = stored.read_stored(folder, parts, columns, span, rows["station"].unique().tolist())
        if len(before):
            both = merge(pd.concat([before, rows.astype({"station": "str"})], ignore_index=True))
            changes.replacing_stored.append(places[new.last[both.replacing - len(before)]])
            met = (both.first < len(before)) & (both.last >= len(before))
            differs = met.copy()
            differs[met] = _differ(both.rows[met], before.take(both.first[met]))
            rows, before = both.rows[differs | (both.first >= len(before))], before.take(both.first[differs])
        changes.added, changes.changed = changes.added + len(rows) - len(before), changes.changed + len(before)
        if len(rows):
            counted = tally.tally_of(rows)
            yield rows, tally.summed([counted, tally.tally_of(before, -1)]) if len(before) else counted
        progress((done := done + len(places)) / len(given))


def _by_time(times: "pd.Series[pd.Timestamp]") -> Iterator[Indices]:
    """Places of rows in time order, in batches that never divide a time."""
    values = times.to_numpy("datetime64[us]").view("int64")
    order, start = np.argsort(values, kind="stable"), 0
    while start < len(order):
        last = values[order[min(start + stored.PART_ROWS, len(order)) - 1]]
        end = int(np.searchsorted(values, last, "right", sorter=order))
        yield order[start:end]
        start = end


def _differ(after: pd.DataFrame, before: pd.DataFrame) -> Any:
    columns = after.columns[KEY_COLUMNS.index("lat") :]
    new, old = after[columns].to_numpy(float), before.reindex(columns=columns).to_numpy(float)
    return ((new != old) & ~(np.isnan(new) & np.isnan(old))).any(axis=1)


def _companion_delta(
    folder: Path, parts: list[Part], kind: Companion, table: pd.DataFrame, changes: Changes
) -> pd.DataFrame:
    given = apart.conformed(kind, table).reset_index(drop=True)
    if given.empty:
        return given
    repeated = apart.keys(kind, given).duplicated()
    changes.replacing_given.append(np.flatnonzero(repeated & ~given.duplicated()))
    given = given[~apart.keys(kind, given).duplicated(keep="last")]
    before = stored.read_companion(folder, parts, kind, (given["time"].min(), given["time"].max()))
    both = pd.concat([before, given], ignore_index=True)
    known, same = (rows.duplicated().to_numpy()[len(before) :] for rows in (apart.keys(kind, both), both))
    changes.replacing_stored.append(given.index[known & ~same].to_numpy())
    changes.added, changes.changed = int((~known).sum()), int((known & ~same).sum())
    return apart.merged(kind, [given[~same]])


def _network(
    draft: Draft, previous: Manifest, found: list[pd.DataFrame], tables: Sequence[pd.DataFrame]
) -> dict[str, Any]:
    known = stored.read_part(draft.folder, previous.station_file) if previous.station_file else None
    stations = network.updated(known, found, tables)
    box = Box.around(stations["lat"].to_numpy(), stations["lon"].to_numpy())
    return {"station_file": draft.table(stations), "stations": len(stations), "bbox": tuple(box)}


def _check_units(columns: list[str]) -> None:
    by_name: dict[str, str] = {}
    for variable in variables_in([column for column in columns if column != "name"]):
        if by_name.setdefault(variable.name, variable.column) != variable.column:
            raise BadFileError(
                f"{by_name[variable.name]} and {variable.column} are one variable in two units; convert or rename one"
            )
