"""Adding rows to a dataset as its next revision."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from filelock import FileLock

from compute.atmosphere import weather_delay
from compute.errors import BadFileError, TropomapError
from compute.spatial.box import Box
from compute.store.dataset import read_stored, stored_columns, with_derived
from compute.store.files import write_atomically
from compute.store.manifest import FORMAT_VERSION, Manifest, Part, last_revision, load_manifest, manifest_path
from compute.store.parts import ROW_KEY, merge, read_part, write_part
from compute.store.sampling import describe_sampling
from compute.variables import KEY_COLUMNS, variables_in


@dataclass(frozen=True)
class Revision:
    """`manifest` is the one already in place where no row was added or changed."""

    manifest: Manifest
    added: int
    changed: int


def revise(folder: Path, tables: Sequence[pd.DataFrame], sources: Sequence[str], description: str = "") -> Revision:
    """Write the rows that are new or different as a part, then rename the next manifest into place.

    Until that rename nothing refers to what was written, so a revision exists whole or not at all.
    """
    names = _station_names(tables)
    incoming = merge([table.drop(columns="name", errors="ignore") for table in tables])
    try:
        for subfolder in ("parts", "manifests"):
            (folder / subfolder).mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / "lock").acquire()
    except OSError as error:
        raise TropomapError(f"Cannot write in {folder}: {error.strerror}") from None
    with lock:
        revision = last_revision(folder)
        previous = load_manifest(folder, revision) if revision else None
        parts = previous.parts if previous else ()
        before = read_stored(folder, parts, stored_columns(parts), None) if previous else incoming[:0]
        _check_units([*before.columns, *incoming.columns])
        after = merge([before, incoming]) if previous else incoming
        delta = after[_differs(after, before)] if previous else incoming
        if previous and delta.empty:
            return Revision(previous, 0, 0)
        if previous:
            names = _station_names([read_part(folder, previous.station_file)]) | names

        part = Part(
            file=write_part(folder, delta),
            kind="observations",
            rows=len(delta),
            start=delta["time"].iloc[0],
            end=delta["time"].iloc[-1],
            columns=tuple(delta.columns[len(KEY_COLUMNS) :]),
        )
        stations = after.drop_duplicates("station", keep="last")[["station", "lat", "lon", "height"]]
        stations = stations.assign(name=[names.get(s, "") for s in stations["station"]]).sort_values("station")
        complete = with_derived(after, weather_delay.derivable(list(after.columns)))
        manifest = Manifest(
            format=FORMAT_VERSION,
            revision=revision + 1,
            created=datetime.now(UTC).replace(microsecond=0),
            sources=tuple(sources),
            description=description or (previous.description if previous else ""),
            parts=(*parts, part),
            rows=len(after),
            station_file=write_part(folder, stations),
            stations=len(stations),
            bbox=Box.around(stations["lat"].to_numpy(), stations["lon"].to_numpy()),
            variables={
                variable.column: describe_sampling(complete.loc[held, ROW_KEY])
                for variable in variables_in(list(complete.columns))
                if (held := complete[variable.column].notna()).any()
            },
        )
        if not manifest.variables:
            raise BadFileError("No row has both a position and a value")
        write_atomically(manifest_path(folder, manifest.revision), manifest.model_dump_json(indent=1).encode() + b"\n")
    added = len(after) - len(before)
    return Revision(manifest, added, len(delta) - added)


def _station_names(tables: Sequence[pd.DataFrame]) -> dict[str, str]:
    named = (table[["station", "name"]].drop_duplicates().dropna() for table in tables if "name" in table)
    return {station: name for table in named for station, name in table.itertuples(index=False) if name}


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
