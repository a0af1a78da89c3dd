"""From files to a revision: read every file, give each row its position, and only then write."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from compute.errors import BadFileError, BadParameterError, UnknownFormatError, counted
from compute.formats import limits
from compute.formats.companions import Companion
from compute.formats.contents import BadTableError, Contents, ReadOptions
from compute.formats.notes import File
from compute.formats.records import POSITION
from compute.formats.sniff import read_source
from compute.formats.sources import files_in, sources_in
from compute.formats.tables.plan import check_used
from compute.spatial.box import Box
from compute.store import screening
from compute.store.catalogue import Catalogue
from compute.store.dataset import Dataset, Span
from compute.store.manifest import Kind
from compute.store.matching import Place
from compute.store.placing import Rows, StationList, place_all
from compute.store.report import FileReport, ImportReport
from compute.store.revise import Changes, revise

Progress = Callable[[str, float], None]  # What is being done, and how much of the whole import is, from 0 to 1.
_READING = 0.7  # Its share of the time.
_FIRST_ROWS = 10


@dataclass(eq=False)
class _Read:
    file: File
    contents: Contents
    tables: dict[Kind | Companion, Rows] = field(default_factory=dict)  # Those of stations, as they are placed.
    sites: dict[str, Place] = field(default_factory=dict)

    def table(self, kind: Kind | Companion) -> pd.DataFrame | None:
        others: dict[Kind | Companion, pd.DataFrame] = {**self.contents.companions}  # type: ignore[dict-item]
        return self.tables[kind].table if kind in self.tables else others.get(kind)


def import_files(
    catalogue: Catalogue,
    name: str,
    paths: Iterable[Path],
    stations: Path | None = None,
    options: ReadOptions | None = None,
    background: bool = False,
    *,
    span: Span | None = None,
    box: Box | None = None,
    dry_run: bool = False,
    progress: Progress = lambda *_: None,
) -> ImportReport:
    """Add files, folders and archives to the dataset, all or none. Station lists may be among `paths` too.

    With a `span` or a `box`, observations outside it are left out. A dry run reports the same and writes nothing.
    A table that cannot be read raises `BadTableError`, which carries its columns.
    """
    folder, options = catalogue.folder_to_write(name), options or ReadOptions()
    kind: Kind = "background" if background else "observations"
    read = _read_all(list(paths), options, progress)
    listed = _read_all([stations], options, lambda *_: None) if stations else []
    check_used(options, [each.contents.layout for each in (*read, *listed) if each.contents.layout])
    lists = [StationList(r.file.name, r.contents.stations) for r in read if r.contents.stations is not None]
    lists += [_as_list(each) for each in listed if each.contents.format]
    for each in read:
        located = {kind: each.contents.observations, "slants": each.contents.companions.get("slants")}
        each.tables = {k: Rows(each.file, table) for k, table in located.items() if table is not None}  # type: ignore[misc]
        if each.contents.modelled and not background:
            each.file.note(
                "flagged", "a weather model's delays are imported as observations. --background keeps them apart."
            )
    terrain = next((each.contents.terrain for each in reversed(read) if each.contents.terrain), None)
    if not terrain and not any(each.tables or each.contents.companions for each in read):
        first = next(each for each in read if each.contents.format)
        with _as_table_error(first):
            raise first.file.error(
                "this lists stations but no observations, which need a time: give --column time=THEIRS"
            )

    progress("Matching stations", _READING)
    with nullcontext() if dry_run else catalogue.locked(name):
        dataset = catalogue.open(name) if name in catalogue.names() else None
        _place(read, listed, lists, dataset.stations() if dataset and dataset.manifest.stations else None, options)
        for each in read:
            if kind in each.tables and (span or box):
                _cut(each.tables[kind], span, box)
        given = {
            of: [(each.file, table) for each in read if (table := each.table(of)) is not None and len(table)]
            for of in dict.fromkeys([kind, *(companion for each in read for companion in each.contents.companions)])
        }
        revision = revise(
            folder,
            [table for _, table in given[kind]],
            [each.file.name for each in (*read, *listed) if each.contents.format],
            kind=kind,
            terrain=terrain,
            companions={of: pd.concat(t for _, t in given[of]) for of in given if of != kind and given[of]},  # type: ignore[misc]
            simulated=any(each.contents.simulated for each in read),
            dry_run=dry_run,
            progress=lambda share: progress("Comparing" if dry_run else "Writing", _READING + (1 - _READING) * share),
        )
    for of, changes in revision.changes.items():
        _note_replaced(given[of], changes)
    progress("Done", 1.0)
    return ImportReport(Dataset(folder, revision.manifest), [*map(_report, (*read, *listed))], revision, dry_run)


def _read_all(paths: list[Path], options: ReadOptions, progress: Progress) -> list[_Read]:
    """A file of no known kind is an error if the user named it, and is passed over if it was merely found."""
    if not (files := [found for path in paths for found in files_in(path)]):
        raise BadParameterError("files", "there are none to import")
    read, passed, rows = [], [], 0
    for number, (path, label, named) in enumerate(files):
        for source in sources_in(path, label, named):

            def advance(share: float, name: str = source.name, done: int = number) -> None:
                progress(f"Reading {name}", _READING * (done + min(share, 1)) / len(files))

            advance(0)
            try:
                read.append(_Read(*read_source(source, options, advance)))
            except (UnknownFormatError, BadTableError) as error:
                if source.named or (isinstance(error, BadTableError) and error.recognised):
                    raise
                passed.append(error)
                read.append(_Read(File(source.name), Contents("")))
                read[-1].file.note(
                    "skipped", f"passed over, as {str(error).removeprefix(source.name).partition(': ')[2]}."
                )
            if (rows := rows + _count(read[-1].contents)) > limits.ROWS:
                raise BadFileError(
                    f"{source.name}: one import takes up to {limits.ROWS:,} rows; import fewer files at once"
                )
    if len(passed) == len(read):
        raise max(passed, key=lambda error: isinstance(error, BadTableError))
    return read


def _count(contents: Contents) -> int:
    return sum(
        len(t) for t in (contents.observations, contents.stations, *contents.companions.values()) if t is not None
    )


def _as_list(read: _Read) -> StationList:
    """Any file that has positions can serve as a list."""
    if (entries := read.contents.stations) is None and read.contents.observations is not None:
        entries = read.contents.observations.dropna(subset=POSITION).drop_duplicates("station", keep="last")
    if entries is None or entries.empty:
        raise read.file.error(
            f"--stations takes a file with stations' positions, and this {read.contents.format} has none"
        )
    return StationList(read.file.name, entries)


@contextmanager
def _as_table_error(read: _Read) -> Iterator[None]:
    try:
        yield
    except BadFileError as error:
        raise (
            BadTableError(str(error), read.file.name, read.contents.layout) if read.contents.layout else error
        ) from None


def _place(
    read: list[_Read], listed: list[_Read], lists: list[StationList], known: pd.DataFrame | None, options: ReadOptions
) -> None:
    tables = [(each, rows) for each in read for rows in each.tables.values()]
    place_all([rows for _, rows in tables], lists, known)
    # One file that cannot be placed is the user's slip. Among others that can, it is a station that the list lacks.
    lost = [(each, rows) for each, rows in tables if "" in rows.doubts]
    if lost and (len(lost) == len(tables) or not lists):
        with _as_table_error(lost[0][0]):
            raise lost[0][0].file.error(lost[0][1].doubts[""])
    stored = {} if known is None else dict(zip(known["station"], known[POSITION].itertuples(index=False), strict=True))
    for each, rows in tables:
        each.sites |= {id_: place for id_, place in rows.sites().items() if place}
        screening.screen_positions(rows.file, each.sites, stored, each.contents.layout)
        if rows is not each.tables.get("slants") and len(rows.table):
            screening.screen_values(rows)
            with _as_table_error(each):
                screening.screen_pressure(
                    rows, each.contents.layout, any(k.startswith("pressure") for k in options.columns)
                )
    for each in (*read, *listed):
        entries, layout = each.contents.stations, each.contents.layout
        if entries is not None and layout:
            sites = dict(zip(entries["station"], entries[POSITION].itertuples(index=False), strict=True))
            screening.screen_positions(each.file, sites, {}, layout)


def _cut(rows: Rows, span: Span | None, box: Box | None) -> None:
    keep = rows.table["time"].between(*span).to_numpy() if span else np.ones(len(rows.table), bool)
    if box:
        lat, lon = rows.table["lat"].to_numpy(), rows.table["lon"].to_numpy()
        keep = keep & (lat >= box.south) & (lat <= box.north) & ((lon - box.west) % 360 <= box.width)
    rows.table, rows.codes = rows.table[keep], rows.codes[keep]


def _note_replaced(given: list[tuple[File, pd.DataFrame]], changes: Changes) -> None:
    ends = np.cumsum([len(table) for _, table in given], dtype=int)
    for batches, what in (
        (changes.replacing_given, "earlier in this import"),
        (changes.replacing_stored, "in the dataset"),
    ):
        places = np.sort(np.concatenate([np.zeros(0, int), *batches]))
        for (file, table), end, own in zip(given, ends, np.split(places, np.searchsorted(places, ends)), strict=False):
            if len(own):
                said = f"{counted(len(own), 'row')} in place of different values {what}; the later one wins."
                file.note("replaced", said, table.index[own - (end - len(table))])


def _report(read: _Read) -> FileReport:
    contents = read.contents
    tables: list[pd.DataFrame | None] = [rows.table for rows in read.tables.values()] or [
        contents.stations,
        contents.observations,
        *contents.companions.values(),
    ]
    if (table := next((table for table in tables if table is not None and len(table)), None)) is None:
        return FileReport(read.file.name, contents.format, read.file.notes, _count(contents), layout=contents.layout)
    if read.tables:
        places = pd.DataFrame([(id_, *place) for id_, place in read.sites.items()], columns=["station", *POSITION])
    else:
        places = (
            table.reindex(columns=["station", *POSITION]).dropna().drop_duplicates("station").reset_index(drop=True)
        )
    start, end = (table["time"].min(), table["time"].max()) if "time" in table else (None, None)
    keys = [column for column in ("station", "satellite", "time", *POSITION) if column in table]
    first = table.take(range(min(len(table), _FIRST_ROWS)))[[*keys, *(c for c in table.columns if c not in keys)]]
    return FileReport(
        read.file.name, contents.format, read.file.notes, _count(contents), start, end, places, first, contents.layout
    )
