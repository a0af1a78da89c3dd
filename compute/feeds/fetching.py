"""From a public archive to a dataset: download what can be had, then import what can be read."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

from compute.feeds import quarantine
from compute.feeds.archives import Archive, Piece, Wanted
from compute.feeds.download import ArchiveClosedError, DownloadError, Mirror
from compute.feeds.uploads import leaf_name
from compute.importing.pipeline import Progress, import_files
from compute.importing.report import ImportReport
from compute.spatial.box import Box
from compute.store.catalogue import Catalogue
from compute.store.dataset import Span

GIVE_UP_AFTER = 3  # Files in a row that fail. Then it is the server that is down.


@dataclass(eq=False)
class Fetch:
    """Call `plan`, `download` and `imports` in turn. The lists then say what was left out."""

    archive: Archive
    mirror: Mirror
    box: Box
    span: Span
    wanted: list[Wanted] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)  # Labels of the files that the archive does not have.
    failed: list[str] = field(default_factory=list)  # Why each of these could not be downloaded,
    unread: list[str] = field(default_factory=list)  # or read.
    _stations: Path | None = None

    @property
    def outstanding(self) -> int:
        """The files that another run may yet get."""
        return len(self.wanted) - len(self.files) - len(self.absent)

    def plan(self) -> None:
        self.wanted, self._stations = self.archive.plan(self.mirror, self.box, self.span)

    def download(self, progress: Progress) -> None:
        in_a_row = 0
        for done, wanted in enumerate(self.wanted):
            progress(f"Downloading {wanted.label}", done / len(self.wanted))
            try:
                path = next(filter(None, (self.mirror.get(path, self.archive.check) for path in wanted.paths)), None)
            except DownloadError as error:
                self.failed.append(str(error))
                if (in_a_row := in_a_row + 1) == GIVE_UP_AFTER or isinstance(error, ArchiveClosedError):
                    return
                continue
            in_a_row = 0
            if path:
                self.files.append(path)
            else:
                self.absent.append(wanted.label)

    def imports(self, catalogue: Catalogue, name: str, progress: Progress) -> Iterator[ImportReport]:
        """One revision, or several in time order if there is very much."""
        pieces = [piece for path in self.files for piece in self.archive.pieces(path, self.span)]
        wanted = partial(import_files, catalogue, name, stations=self._stations, span=self.span, box=self.box)
        attempt = partial(wanted, unattended=True, progress=progress)
        for batch in quarantine.batches(sorted(pieces, key=lambda piece: piece.day), lambda piece: piece.size):
            with TemporaryDirectory(prefix="tropomap-") as scratch:
                report, refused = quarantine.import_sound(list(self._unpacked(batch, Path(scratch))), attempt)
            self.unread += refused.values()
            if report:
                yield report

    def _unpacked(self, pieces: list[Piece], scratch: Path) -> Iterator[Path]:
        """Only the days that are wanted: reading a whole year for one of them would take hundreds of times as long."""
        yield from (piece.path for piece in pieces if not piece.member)
        days = sorted((piece for piece in pieces if piece.member), key=lambda piece: piece.path.name)
        for path, own in groupby(enumerate(days), lambda pair: pair[1].path):
            with zipfile.ZipFile(path) as year:
                for number, piece in own:
                    if piece.size > quarantine.BATCH_BYTES:
                        self.unread.append(f"{path.name}/{piece.member}: it is far too large for one station's day")
                        continue
                    (target := scratch / str(number) / leaf_name(piece.member)).parent.mkdir()
                    try:
                        with year.open(piece.member) as packed, target.open("wb") as file:
                            shutil.copyfileobj(packed, file)
                    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
                        self.unread.append(f"{path.name}/{piece.member}: it is damaged ({error})")
                    else:
                        yield target
