"""Unattended imports: sets bad files aside, so that they do not keep the good ones out."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from compute.errors import BadFileError, BadParameterError, TropomapError, UnknownFormatError
from compute.feeds.model_companions import keys_of
from compute.formats.contents import BadTableError, Contents, Layout, ReadOptions
from compute.formats.sniff import read_source
from compute.formats.sources import sources_in
from compute.formats.tables.plan import check_used
from compute.importing.report import ImportReport
from compute.variables import POSITION

T = TypeVar("T")
# Of one revision. They bound the memory that a large backlog takes, and the work that a restart loses.
BATCH_FILES, BATCH_BYTES = 5000, 256 * 2**20


@dataclass(eq=False)
class Inspection:
    """What reading one file by itself shows. It may be an archive of several."""

    path: Path
    problem: str = ""
    is_foreign: bool = False  # Its problem is only that it is of no known kind.
    layouts: list[tuple[str, Layout]] = field(default_factory=list)  # Of its tables, by name; bad ones too.
    skips: list[int] = field(default_factory=list)  # For each file in it, the notes about what was skipped.
    times: list[datetime] = field(default_factory=list)  # The first and the last of each.
    has_data: bool = False  # Unlike a station list.
    lacks_positions: bool = False
    model_keys: set[str] = field(default_factory=set)  # Which fields of a weather model it has.

    def __str__(self) -> str:
        return self.path.name

    def _add(self, name: str, contents: Contents) -> None:
        self.layouts += [(name, contents.layout)] if contents.layout else []
        self.has_data |= bool(contents.auxiliary or contents.terrain or contents.observations is not None)
        if contents.model:
            self.has_data, self.model_keys = True, self.model_keys | keys_of(contents.model)
        for table in (contents.observations, *contents.auxiliary.values()):
            if table is not None and len(table):
                self.times += [table["time"].min().to_pydatetime(), table["time"].max().to_pydatetime()]
                self.lacks_positions |= bool(table.filter(POSITION).isna().any(axis=None))


def inspect(path: Path, options: ReadOptions) -> Inspection:
    found, passed = Inspection(path), []
    try:
        for source in sources_in(path, path.name):
            try:
                file, contents = read_source(source, options)
            except (UnknownFormatError, BadTableError) as error:
                if isinstance(error, BadTableError) and error.recognised:
                    raise
                passed.append(error)  # As an import passes over the other things in an archive.
                found.skips.append(1)
            else:
                found._add(file.name, contents)
                found.skips.append(sum(note.kind == "skipped" for note in file.notes))
        if len(passed) == len(found.skips):
            found.is_foreign = True
            raise passed[0]
    except TropomapError as error:
        found.problem = f"{path.name}: --{error}" if isinstance(error, BadParameterError) else str(error)
        found.layouts += [(error.file, error.layout)] if isinstance(error, BadTableError) else []
    except Exception as error:  # A fault in a reader, or a file too large for the memory, is still one bad file.
        found.problem = f"{path.name}: reading it failed with {type(error).__name__}: {error}"
    return found


def suited(options: ReadOptions, files: Iterable[Inspection]) -> tuple[ReadOptions, list[str]]:
    """Less the options that suit none of these files, which an import would refuse; and why each went."""
    layouts = [layout for file in files for _, layout in file.layouts]
    reasons = []

    def suits(one: ReadOptions) -> bool:
        try:
            check_used(one, layouts)
        except BadParameterError as error:
            reasons.append(f"--{error}")
            return False
        return True

    columns = {ours: theirs for ours, theirs in options.columns.items() if suits(ReadOptions(columns={ours: theirs}))}
    units = {key: unit for key, unit in options.units.items() if suits(ReadOptions(units={key: unit}))}
    sheets = tuple(sheet for sheet in options.sheets if suits(ReadOptions(sheets=(sheet,))))
    return replace(options, columns=columns, units=units, sheets=sheets), reasons if layouts else []


def import_sound(files: Sequence[T], attempt: Callable[..., ImportReport]) -> tuple[ImportReport | None, dict[T, str]]:
    """One import of all that can be imported, and why each of the others cannot.

    `attempt` imports some of the files, as a `dry_run` or not. The bad ones are sought in groups and then singly,
    which reads each file at most twice more, however many are bad.
    """

    def tried(some: Sequence[T], dry_run: bool) -> ImportReport:
        """Only what is wrong with the store gets through as itself. All else is laid to the files."""
        try:
            return attempt(some, dry_run=dry_run)
        except Exception as error:
            if isinstance(error, TropomapError | OSError) and not isinstance(error, BadParameterError):
                raise
            raise BadFileError(f"{some[0]}: importing it failed with {type(error).__name__}: {error}") from error

    def refused(some: Sequence[T], error: BadFileError, size: int) -> dict[T, str]:
        if len(some) == 1:
            return {some[0]: str(error)}
        found: dict[T, str] = {}
        for start in range(0, len(some), size):
            try:
                tried(group := some[start : start + size], True)
            except BadFileError as its_error:
                found |= refused(group, its_error, 1)
        return found or dict.fromkeys(some[len(some) // 2 :], str(error))  # Each group is fine, but not all at once.

    bad: dict[T, str] = {}
    while rest := [file for file in files if file not in bad]:
        try:
            return tried(rest, False), bad
        except BadFileError as error:
            bad |= refused(rest, error, math.isqrt(len(rest)))
    return None, bad


def batches(files: Iterable[T], size: Callable[[T], int]) -> Iterator[list[T]]:
    batch: list[T] = []
    total = 0
    for file in files:
        if batch and (len(batch) == BATCH_FILES or total + size(file) > BATCH_BYTES):
            yield batch
            batch, total = [], 0
        batch.append(file)
        total += size(file)
    if batch:
        yield batch
