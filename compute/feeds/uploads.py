"""Files that a browser sends, piece by piece, kept until they are imported or given up."""

import json
import re
import shutil
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

from compute.errors import BadParameterError, TropomapError
from compute.formats import limits
from compute.importing.pipeline import Progress

MOST_FILES = 2000
KEPT = timedelta(hours=6)  # After it was last used.
SPARE_BYTES = 64 * 2**20  # Of the disk, which no upload may take.
_REPORT_EVERY_S = 0.2
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)  # Windows has them in every folder.


class OvertakenError(Exception):
    """The work is no longer wanted: newer work on the upload has begun, or the upload was given up."""


def leaf_name(name: str) -> str:
    """As near to the name as is safe on any system. Reports show it, and some formats take their station from it."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1]
    safe = re.sub(r"[^\w .,+()=@#&-]", "_", last).encode()[-150:].decode(errors="ignore").strip(" .")
    return f"_{safe}" if not safe or _DEVICES.match(safe) else safe


def remove_abandoned(home: Path) -> None:
    """Remove what closed browsers and stopped servers have left."""
    for folder in (home / "uploads").glob("*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > KEPT.total_seconds():
                shutil.rmtree(folder)


class Upload:
    """The browser picks the random `key`, and numbers the files. File N lies alone in the folder N once it is whole."""

    def __init__(self, home: Path, key: str) -> None:
        if not re.fullmatch(r"[0-9a-f]{32}", key):
            raise BadParameterError("upload", "its key is not 32 hexadecimal digits")
        self._folder = home / "uploads" / key

    def receive(self, number: int, name: str, size: int, offset: int, piece: IO[bytes]) -> None:
        """The bytes from `offset` on, of a file of `size` bytes. A piece may be sent twice."""
        if not 0 <= offset <= size:
            raise BadParameterError("offset", f"{offset} is not within a file of {size} bytes")
        part = self._folder / f"{number}.part"
        try:
            if offset == 0:
                self._admit(number, size)
            elif (self._folder / str(number)).exists():
                return
            elif not part.exists() or part.stat().st_size < offset:
                raise BadParameterError("file", "a piece of it was lost on the way; add it again")
            with part.open("r+b" if offset else "wb") as file:
                file.truncate(file.seek(offset))
                while block := piece.read(2**20):
                    if file.tell() + len(block) > size:
                        raise BadParameterError("file", f"it is longer than the {size:,} bytes that were announced")
                    file.write(block)
            if part.stat().st_size == size:
                (self._folder / str(number)).mkdir()
                part.rename(self._folder / str(number) / leaf_name(name))
        except OSError as error:
            self.discard(number)
            raise TropomapError(f"The server cannot keep the file: {error.strerror}") from None

    def _admit(self, number: int, size: int) -> None:
        if size > limits.FILE_BYTES:
            most = limits.size(limits.FILE_BYTES)
            raise BadParameterError("file", f"{limits.size(size)} is over the limit of {most}; split it")
        self.discard(number)
        self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if sum(entry.name[0].isdecimal() for entry in self._folder.iterdir()) >= MOST_FILES:
            raise BadParameterError("file", f"the page takes {MOST_FILES:,} files at once; pack them into a zip")
        if size > (free := shutil.disk_usage(self._folder).free) - SPARE_BYTES:
            raise BadParameterError("file", f"it does not fit on the server's disk, which has {limits.size(free)} free")

    def paths(self, numbers: list[int]) -> list[Path]:
        """All of them, or an error: an import must not quietly go without one."""
        found = [path for number in numbers for path in (self._folder / str(int(number))).glob("*")]
        if len(found) != len(numbers) or not found:
            raise TropomapError("The files are no longer on the server. Start over, and add them again")
        return found

    def discard(self, number: int | None = None) -> None:
        shutil.rmtree(self._folder if number is None else self._folder / str(number), ignore_errors=True)
        if number is not None:
            with suppress(OSError):
                (self._folder / f"{number}.part").unlink()

    @contextmanager
    def working(self, number: int) -> Iterator[Progress]:
        """For new work on these files. Work of a lower number stops with `OvertakenError` when it next reports.

        The page numbers its requests, as a busy server may start them in any order.
        """
        turn, said_at = self._folder / f"turn-{number}", 0.0
        turn.touch()
        for lower in sorted(self._folder.glob("turn-*"), key=lambda path: int(path.name.removeprefix("turn-")))[:-1]:
            lower.unlink(missing_ok=True)

        def report(doing: str, share: float) -> None:
            nonlocal said_at
            if share >= 1:  # By now an import has landed.
                return
            if not turn.exists():
                raise OvertakenError
            if time.monotonic() - said_at > _REPORT_EVERY_S:
                said_at = time.monotonic()
                with suppress(OSError):
                    (self._folder / "progress").write_text(json.dumps({"doing": doing, "share": share}))

        try:
            report("Reading", 0)
            yield report
        finally:
            turn.unlink(missing_ok=True)

    def progress(self) -> dict[str, Any]:
        """`doing` and `share`, as last reported; or nothing, if no work is under way."""
        if not any(self._folder.glob("turn-*")):
            return {}
        try:
            return dict(json.loads((self._folder / "progress").read_bytes()))
        except (OSError, ValueError):  # It is just being written.
            return {"doing": "Working", "share": 0}
