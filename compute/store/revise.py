"""Adding to a dataset as its next revision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from compute.atmosphere import derivation
from compute.errors import BadFileError, TropomapError
from compute.formats.companions import Companion
from compute.spatial.box import Box
from compute.store.dataset import read_companion, read_stored, stored_columns, with_derived
from compute.store.files import write_atomically
from compute.store.manifest import FORMAT_VERSION, Kind, Manifest, Part, last_revision, load_manifest, manifest_path
from compute.store.parts import ROW_KEY, merge, merge_companion, read_part, write_file, write_part
from compute.store.sampling import describe_sampling
from compute.variables import KEY_COLUMNS, variables_in


@dataclass(frozen=True)
class Revision:
    """Unless `is_new`, nothing differed, and `manifest` is the one already in place."""

    manifest: Manifest
    is_new: bool
    added: int
    changed: int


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
) -> Revision:
    """Write what is new or different as parts, then rename the next manifest into place.

    Until that rename nothing refers to what was written, so a revision exists whole or not at all.
    """
    try:
        for subfolder in ("parts", "manifests"):
            (folder / subfolder).mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / "lock").acquire()
    except OSError as error:
        raise TropomapError(f"Cannot write in {folder}: {error.strerror}") from None
    with lock:
        now, revision = datetime.now(UTC).replace(microsecond=0), last_revision(folder)
        previous = (
            load_manifest(folder, revision) if revision else Manifest(format=FORMAT_VERSION, revision=0, created=now)
        )
        changes, added, changed = _add_rows(folder, previous, tables, kind) if tables else ({}, 0, 0)
        for companion, table in (companions or {}).items():
            if part := _companion_part(folder, previous, companion, table):
                changes["parts"] = (*changes.get("parts", previous.parts), part)
        if simulated and not previous.simulated:
            changes["simulated"] = True
        if terrain and (file := write_file(folder, terrain, "tif")) != previous.terrain:
            changes["terrain"] = file
        if not changes:
            return Revision(previous, False, 0, 0)
        changes |= {"format": FORMAT_VERSION, "revision": revision + 1, "created": now, "sources": tuple(sources)}
        manifest = Manifest.model_validate(
            dict(previous) | changes | {"description": description or previous.description}
        )
        write_atomically(manifest_path(folder, manifest.revision), manifest.model_dump_json(indent=1).encode() + b"\n")
    return Revision(manifest, True, added, changed)


def _add_rows(
    folder: Path, previous: Manifest, tables: Sequence[pd.DataFrame], kind: Kind
) -> tuple[dict[str, Any], int, int]:
    """The manifest's fields that change, and how many rows are added and changed."""
    delta = after = merge([table.drop(columns="name", errors="ignore") for table in tables])
    before = after[:0]
    if parts := [part for part in previous.parts if part.kind == kind]:
        before = read_stored(folder, parts, stored_columns(parts), None)
    _check_units([*before.columns, *after.columns])
    if parts:
        after = merge([before, after])
        delta = after[_differs(after, before)]
    if delta.empty:
        return {}, 0, 0

    derived = derivation.derivable(list(after.columns))
    complete = with_derived(after, derived)
    samplings = {
        variable.column: describe_sampling(complete.loc[held, ROW_KEY])
        for variable in variables_in(list(dict.fromkeys([*after.columns, *derived])))
        if (held := complete[variable.column].notna()).any()
    }
    if not samplings:
        raise BadFileError("No row has both a position and a value")
    part = Part(
        file=write_part(folder, delta),
        kind=kind,
        rows=len(delta),
        start=delta["time"].iloc[0],
        end=delta["time"].iloc[-1],
        columns=tuple(delta.columns[len(KEY_COLUMNS) :]),
    )
    changes: dict[str, Any] = {"parts": (*previous.parts, part)}
    if kind == "background":
        changes["background"] = samplings
    else:
        changes |= {"variables": samplings, "rows": len(after), **_network(folder, previous, tables, after)}
    added = len(after) - len(before)
    return changes, added, len(delta) - added


def _companion_part(folder: Path, previous: Manifest, kind: Companion, table: pd.DataFrame) -> Part | None:
    if (rows := merge_companion(kind, [table])).empty:
        return None
    before = read_companion(folder, previous, kind, (rows["time"].iloc[0], rows["time"].iloc[-1]))
    rows = rows[~pd.concat([before, rows]).duplicated().to_numpy()[len(before) :]]
    if rows.empty:
        return None
    start, end = rows["time"].iloc[0], rows["time"].iloc[-1]
    return Part(file=write_part(folder, rows), kind=kind, rows=len(rows), start=start, end=end, columns=())


def _network(folder: Path, previous: Manifest, tables: Sequence[pd.DataFrame], rows: pd.DataFrame) -> dict[str, Any]:
    known = [read_part(folder, previous.station_file)] if previous.station_file else []
    named = (table[["station", "name"]].drop_duplicates().dropna() for table in (*known, *tables) if "name" in table)
    names = {station: name for table in named for station, name in table.itertuples(index=False) if name}
    stations = rows.drop_duplicates("station", keep="last")[["station", "lat", "lon", "height"]]
    stations = stations.assign(name=[names.get(s, "") for s in stations["station"]]).sort_values("station")
    box = Box.around(stations["lat"].to_numpy(), stations["lon"].to_numpy())
    return {"station_file": write_part(folder, stations), "stations": len(stations), "bbox": tuple(box)}


def _check_units(columns: list[str]) -> None:
    by_name: dict[str, str] = {}
    for variable in variables_in(columns):
        if by_name.setdefault(variable.name, variable.column) != variable.column:
            raise BadFileError(
                f"{by_name[variable.name]} and {variable.column} are one variable in two units; convert or rename one"
            )


def _differs(after: pd.DataFrame, before: pd.DataFrame) -> "pd.Series[bool]":
    old = after[ROW_KEY].merge(before, on=ROW_KEY, how="left").reindex(columns=after.columns)
    return ((after != old) & (after.notna() | old.notna())).any(axis=1)
