"""From files to a revision: read every file, give each row its position, and only then write."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from compute.errors import BadFileError, counted, listing
from compute.formats.companions import Companion
from compute.formats.contents import ReadOptions
from compute.formats.sniff import read_file
from compute.store.catalogue import Catalogue
from compute.store.dataset import Dataset
from compute.store.manifest import Kind
from compute.store.revise import Revision, revise
from compute.times import TIME_DTYPE
from compute.variables import variables_in

POSITION = ["lat", "lon", "height"]


@dataclass(frozen=True)
class ImportReport:
    dataset: Dataset
    files: list[tuple[str, str, int]]  # Name, format and rows.
    revision: Revision
    warnings: list[str]


def import_files(
    catalogue: Catalogue,
    name: str,
    paths: Iterable[Path],
    stations: Path | None = None,
    options: ReadOptions | None = None,
    background: bool = False,
) -> ImportReport:
    """Add the files to the dataset, all or none. Station lists may be among `paths` too."""
    folder = catalogue.folder_to_write(name)
    read = [(path.name, read_file(path, options)) for path in paths]
    if stations:
        listed = read_file(stations, options)
        if listed.stations is None:
            raise BadFileError(f"{stations.name}: --stations takes a station list, and this is a {listed.format}")
        read.append((stations.name, listed))
    warnings = [warning for _, contents in read for warning in contents.warnings]
    # Where a row has no position, it takes one from the last list given, else from the dataset.
    lists = [contents.stations for _, contents in reversed(read) if contents.stations is not None]
    if name in catalogue.names() and (known := catalogue.open(name)).manifest.stations:
        always = pd.Series(dtype=TIME_DTYPE)
        lists.append(known.stations().assign(since=always, until=always))

    tables = [_located(file, c.observations, lists, warnings) for file, c in read if c.observations is not None]
    terrain = next((contents.terrain for _, contents in reversed(read) if contents.terrain), None)
    gathered: dict[Companion, list[pd.DataFrame]] = {}
    for file, contents in read:
        for companion, table in contents.companions.items():
            gathered.setdefault(companion, []).append(
                _located(file, table, lists, warnings, False) if companion == "slants" else table
            )
    companions = {companion: pd.concat(parts) for companion, parts in gathered.items()}
    if not tables and not terrain and not companions:
        raise BadFileError(f"{read[0][0]}: this lists stations but no observations, which need a column named time")
    if not background and any(contents.modelled for _, contents in read):
        warnings.append("A weather model's delays are imported as observations. --background keeps them apart.")
    kind: Kind = "background" if background else "observations"
    revision = revise(folder, tables, [file for file, _ in read], kind=kind, terrain=terrain, companions=companions)
    files = [
        (file, c.format, sum(len(t) for t in (c.observations, c.stations, *c.companions.values()) if t is not None))
        for file, c in read
    ]
    return ImportReport(Dataset(folder, revision.manifest), files, revision, warnings)


def _located(
    file: str, rows: pd.DataFrame, lists: list[pd.DataFrame], warnings: list[str], check: bool = True
) -> pd.DataFrame:
    rows = rows.reset_index(drop=True)
    for stations in lists:
        found = _look_up(rows[rows[POSITION].isna().any(axis=1)], stations)
        rows = rows.reindex(columns=rows.columns.union(["name"], sort=False)).astype({"name": "str"}).fillna(found)
    lost = rows[POSITION].isna().any(axis=1)
    absent = listing(column for column in POSITION if rows[column].isna().any())
    if lost.all():
        raise BadFileError(
            f"{file}: no {absent} for {listing(rows['station'].unique(), 4)}; "
            "add the columns, or give a station list with --stations"
        )
    if lost.any():
        unplaced = listing(rows.loc[lost, "station"].unique())
        warnings.append(f"{file}: {counted(lost.sum(), 'row')} left out, with no {absent} for {unplaced}.")
    rows = rows[~lost]
    if not check:
        return rows

    values = rows[[variable.column for variable in variables_in([c for c in rows.columns if c != "name"])]]
    if blank := values.isna().all(axis=1).sum():
        warnings.append(f"{file}: {blank:,} dropped from maps, as rows with no value.")
    for variable in variables_in(list(values.columns)):
        column = values[variable.column]
        if variable.sigma_column in rows and (corrupt := (rows[variable.sigma_column] > variable.largest_sigma).sum()):
            warnings.append(f"{file}: {counted(corrupt, 'row')} flagged, as their {variable.sigma_column} is absurd.")
        if wild := ((column < variable.low) | (column > variable.high)).sum():
            limits = f"{variable.low:g} to {variable.high:g} {variable.unit}"
            warnings.append(f"{file}: {counted(wild, 'row')} flagged, as their {variable.name} is outside {limits}.")
    if repeats := rows.duplicated(["station", "time"]).sum():
        warnings.append(f"{file}: a station and time is repeated in {counted(repeats, 'row')}; the later one wins.")
    return rows


def _look_up(rows: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Each row's position and name. Of a station's entries that hold at that time, the one that starts last."""
    stations = stations.assign(**{c: pd.Series(dtype=TIME_DTYPE) for c in ("since", "until") if c not in stations})
    entries = rows[["station", "time"]].reset_index(names="row").merge(stations.dropna(subset=POSITION), on="station")
    valid = entries[~(entries["time"] < entries["since"]) & ~(entries["time"] >= entries["until"])]
    chosen = valid.sort_values("since", na_position="first", kind="stable").drop_duplicates("row", keep="last")
    return chosen.set_index("row")[[*POSITION, "name"]]
