"""Watching a folder, and importing its new and changed files into a dataset."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from compute.errors import BadFileError, TropomapError
from compute.feeds import quarantine
from compute.feeds.arrivals import Arrivals, Stamp, scan, stamp_of
from compute.feeds.journal import Entry, Fate, Journal
from compute.feeds.model_companions import companions
from compute.feeds.quarantine import Inspection
from compute.formats.contents import ReadOptions
from compute.importing.pipeline import import_files
from compute.importing.report import ImportReport
from compute.spatial.box import Box
from compute.store.catalogue import Catalogue

RETRY_SECONDS = 30  # After the store has refused to be written to.


@dataclass
class News:
    """What one step of a watch has to say."""

    report: ImportReport | None = None
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def _digest(*things: object) -> str:
    return hashlib.sha256(ascii(things).encode()).hexdigest()[:24]


def _still_holds(file: Inspection, stamp: Stamp) -> bool:
    now = stamp_of(file.path)
    return now == stamp or bool(now and now[1] > stamp[1] and not file.problem)


class Watch:
    def __init__(
        self,
        catalogue: Catalogue,
        name: str,
        folder: Path,
        stations: Path | None = None,
        options: ReadOptions | None = None,
        background: bool = False,
        settle: float = 3,
        box: Box | None = None,
    ) -> None:
        """Whatever is wrong with the arguments is refused here. Nothing that happens later ends a watch."""
        catalogue.folder_to_write(name)
        if not folder.is_dir():
            raise BadFileError(f"{folder}: {'this is not a folder' if folder.exists() else 'there is no such folder'}")
        self._catalogue, self._name, self._folder = catalogue, name, folder.absolute()
        self._stations, self._options = stations, options or ReadOptions()
        self._fixed: dict[str, Any] = {"stations": stations, "background": background, "box": box, "unattended": True}
        if stations and (problem := quarantine.inspect(stations, self._options).problem):
            raise BadFileError(problem)
        self._options = replace(self._options, growing=True)
        real = folder.resolve()
        ours = [path.resolve() for path in (catalogue.home, stations) if path]
        if real.is_relative_to(ours[0] / "datasets") or real == ours[0]:
            raise BadFileError(f"{folder}: Tropomap keeps its own files there; watch another folder")
        self._not_data = {self._folder / path.relative_to(real) for path in ours if path.is_relative_to(real)}
        self._path = catalogue.home / "watches" / f"{_digest(real, name, background)}.json"
        self._journal = Journal.load(self._path, _digest(self._options, *[box] * bool(box)))
        self._arrivals, self._not_before = Arrivals(self._folder, settle), 0.0
        self.trouble = ""  # What keeps the watch from working, for now.
        # A restart is how a user asks for another try, perhaps with a newer Tropomap or other permissions.
        for entry in self._journal.entries.values():
            if entry.problem:
                entry.fate, entry.problem, entry.stations = "waiting", "", ""

    @property
    def is_waiting(self) -> bool:
        """For files that have been seen and may still be arriving."""
        return len(self._arrivals) > 0

    @property
    def refused(self) -> list[str]:
        return [name for name, entry in self._journal.entries.items() if entry.problem]

    def step(self, now: float) -> Iterator[News]:
        """Look at the folder once, and import what is ready. `now` is in seconds, on any steady clock."""
        if now < self._not_before:
            return
        trouble = ""
        try:
            files = scan(self._folder, self._not_data)
        except OSError as error:
            trouble = f"{self._folder} cannot be read ({error.strerror}); waiting for it to come back."
        else:
            try:
                yield from self._catch_up(files, now)
            except (TropomapError, OSError) as error:
                trouble, self._not_before = f"{error}. Nothing is lost; it will be tried again.", now + RETRY_SECONDS
        if trouble != self.trouble:
            self.trouble = trouble
            yield News(warnings=[trouble]) if trouble else News(remarks=["Watching again."])

    def _catch_up(self, files: dict[str, Stamp], now: float) -> Iterator[News]:
        journal = self._journal
        if journal.dataset not in ("", self._dataset()[0]):
            journal.dataset, journal.entries = "", {}
            yield News(remarks=[f"{self._name} was deleted or replaced, so the whole folder is imported again."])
        new = {name: s for name, s in files.items() if name not in journal.entries or journal.entries[name].stamp != s}
        ready = self._arrivals.ready(new, now)
        yield from self._take(ready, files)
        self._arrivals.forget(ready)
        # After the new files, as they may be the station list, or bring the stations, that others have waited for.
        known = self._known_stations(files)
        kept = {name: entry for name, entry in journal.entries.items() if files.get(name) == entry.stamp}
        waiting = {name for name, entry in kept.items() if entry.fate == "waiting" and entry.stations != known}
        # Later files that may correct them go in again too, so that they still win.
        later = [
            name
            for name, entry in kept.items()
            if entry.fate in ("imported", "waiting") and name not in waiting
            if any(entry.stamp >= kept[other].stamp and entry.overlaps(kept[other]) for other in waiting)
        ]
        yield from self._take([*waiting, *later], files)

    def _dataset(self) -> tuple[str, int]:
        """What tells the dataset from another of its name, and how many stations it has."""
        if self._name not in self._catalogue.names():
            return "", 0
        return self._catalogue.origin(self._name), self._catalogue.open(self._name).manifest.stations

    def _lists(self, files: dict[str, Stamp]) -> list[str]:
        """Oldest first, as the last list that has a station is the one used."""
        entries = self._journal.entries
        names = [name for name, entry in entries.items() if entry.fate == "list" and files.get(name) == entry.stamp]
        return sorted(names, key=lambda name: (files[name][0], name))

    def _known_stations(self, files: dict[str, Stamp]) -> str:
        lists = [(name, files[name]) for name in self._lists(files)]
        return _digest(lists, self._stations and stamp_of(self._stations), self._dataset()[1])

    def _take(self, names: list[str], files: dict[str, Stamp]) -> Iterator[News]:
        ordered = sorted(names, key=lambda name: (files[name][0], name))
        for batch in quarantine.batches(ordered, lambda name: files[name][1]):
            news = self._import(batch, files)
            self._journal.dataset = self._dataset()[0]
            self._journal.entries = {name: entry for name, entry in self._journal.entries.items() if name in files}
            yield news
            self._journal.save(self._path)

    def _companions(self, new: dict[Inspection, str], files: dict[str, Stamp]) -> list[str]:
        """Earlier weather-model files that the new ones complete, or need."""
        if not (keys := {key for file in new for key in file.model_keys}):
            return []
        entries = self._journal.entries
        kept = [name for name, entry in entries.items() if entry.model_keys and files.get(name) == entry.stamp]
        kept = sorted(set(kept).difference(new.values()), key=lambda name: (files[name][0], name))
        waiting = {name for name in kept if entries[name].fate == "waiting"}
        return companions(keys, {name: set(entries[name].model_keys) for name in kept}, waiting)

    def _import(self, names: list[str], files: dict[str, Stamp]) -> News:
        news = News()
        inspected = {quarantine.inspect(self._folder / name, self._options): name for name in names}
        others = self._companions(inspected, files)
        inspected = {quarantine.inspect(self._folder / name, self._options): name for name in others} | inspected
        # One that has changed while it was read is left for the next step, unless it has merely grown.
        inspected = {file: name for file, name in inspected.items() if _still_holds(file, files[name])}
        data = [file for file in inspected if file.has_data and not file.problem]
        for file, name in inspected.items():
            if file.problem or not file.has_data:
                self._enter(news, name, Entry(stamp=files[name], fate="bad" if file.problem else "list"), file.problem)
        if not data:
            return news
        wanted = self._lists(files) if any(file.lacks_positions for file in data) else []
        lists = [quarantine.inspect(self._folder / name, self._options) for name in wanted]
        given = [quarantine.inspect(self._stations, self._options)] if self._stations else []
        unsuited: list[str] = []

        def attempt(some: Sequence[Inspection], dry_run: bool) -> ImportReport:
            options, unsuited[:] = quarantine.suited(self._options, [*some, *lists, *given])
            paths = [file.path for file in (*some, *lists) if not file.problem]
            return import_files(self._catalogue, self._name, paths, options=options, dry_run=dry_run, **self._fixed)

        before = self._known_stations(files)
        news.report, refused = quarantine.import_sound(data, attempt)
        news.warnings += [f"{reason}. It is not used for these files." for reason in unsuited]
        reports, after = iter(news.report.files if news.report else []), self._known_stations(files)
        for file in data:
            fate: Fate = "waiting"
            if file not in refused:
                own = [report for _, report in zip(file.skips, reports, strict=False)]
                skips = sum(note.kind == "skipped" for report in own for note in report.notes)
                fate = "waiting" if file.lacks_positions and skips > sum(file.skips) else "imported"
                if file.model_keys and not any(report.model or report.rows for report in own):
                    said = [note.about(report.name) for report in own for note in report.notes]
                    fate, refused[file] = "waiting", (said or [f"{file}: it gives no delay"])[0].removesuffix(".")
            span = (min(file.times), max(file.times)) if file.times else None
            # A file that went in with the others has had all that they bring; one that was refused has not.
            name = inspected[file]
            entry = Entry(stamp=files[name], fate=fate, span=span, stations=before if file in refused else after)
            entry.model_keys = sorted(file.model_keys)
            self._enter(news, name, entry, refused.get(file, ""))
        return news

    def _enter(self, news: News, name: str, entry: Entry, problem: str) -> None:
        entry.problem, before = problem, self._journal.entries.get(name)
        if problem and (not before or (before.stamp, before.problem) != (entry.stamp, problem)):
            more = " or the rest of its fields arrive" if entry.model_keys else " or more stations are known"
            when = "it changes" + more * (entry.fate == "waiting")
            within = name.removesuffix(Path(name).name) * problem.startswith(Path(name).name)
            news.warnings.append(f"{within}{problem}. It is left out until {when}.")
        if entry.fate == "list":
            news.remarks.append(f"{name} is a station list, and is kept for files that have no positions.")
        self._journal.entries[name] = entry
