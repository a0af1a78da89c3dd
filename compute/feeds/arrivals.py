"""Deciding when the files in a watched folder are ready to import: complete, or growing for long enough.

The folder is polled, as change notices do not cross network shares. Only our own clock is trusted: a file's
time may be set by the sender, or come from a machine that runs fast.
"""

import os
import re
import stat
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from compute.formats import encoding
from compute.formats.growing import Ending, ending_of

Stamp = tuple[int, int]  # When a file was changed, in nanoseconds, and its size.
LONGEST_WAIT_SETTLES = 10  # In settling times: for a last line with no end, a growing file, or the end of a burst.
_UNFINISHED = re.compile(
    r"^(\.|~\$|__MACOSX$|Thumbs\.db$|desktop\.ini$)|(~|\.(part|partial|filepart|tmp|temp|crdownload|download|lock))$",
    re.IGNORECASE,
)


def stamp_of(path: Path) -> Stamp | None:
    """None for what is gone, empty or no plain file."""
    with suppress(OSError):
        if stat.S_ISREG((found := path.stat()).st_mode) and found.st_size:
            return found.st_mtime_ns, found.st_size
    return None


def scan(folder: Path, but: set[Path]) -> dict[str, Stamp]:
    """The files below a folder, by relative path. Raises OSError only if the folder itself cannot be read."""
    os.scandir(folder).close()
    found = {}
    for root, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not _UNFINISHED.search(name) and Path(root, name) not in but]
        for path in (Path(root, name) for name in names if not _UNFINISHED.search(name)):
            if path not in but and (stamp := stamp_of(path)):
                found[path.relative_to(folder).as_posix()] = stamp
    return found


def _text_ending(path: Path) -> Ending | None:
    """None for packed and binary files, of which a part cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(512)
        if encoding.marked(start) or not re.search(rb"[\0-\x08]", start):
            file.seek(0)
            return ending_of(file)
    return None


@dataclass(frozen=True)
class _Arrival:
    stamp: Stamp
    began: float
    changed: float


class Arrivals:
    def __init__(self, folder: Path, settle: float) -> None:
        self._folder, self._settle = folder, settle
        self._coming: dict[str, _Arrival] = {}

    def __len__(self) -> int:
        return len(self._coming)

    def ready(self, new: Mapping[str, Stamp], now: float) -> list[str]:
        """Of the `new` files, those to import now. None while more are arriving, so that a burst is one import."""
        before, self._coming = self._coming, {}
        for name, stamp in new.items():
            known = before.get(name, _Arrival(stamp, now, now))
            self._coming[name] = known if known.stamp == stamp else _Arrival(stamp, known.began, now)
        longest = LONGEST_WAIT_SETTLES * self._settle
        still = {name: now - arrival.changed for name, arrival in self._coming.items()}
        ready = [name for name in still if self._is_due(name, still[name], now - self._coming[name].began)]
        # A file that never stops growing holds the others up only once.
        busy = any(still[name] < self._settle and now - each.began < longest for name, each in self._coming.items())
        return [] if busy and all(now - self._coming[name].began < longest for name in ready) else ready

    def _is_due(self, name: str, still: float, waited: float) -> bool:
        """Text that never rests is read as far as it has come. A last line that only seems whole is given longer."""
        longest = LONGEST_WAIT_SETTLES * self._settle
        if still >= longest:
            return True
        if still < self._settle and waited < longest:
            return False
        if (ending := _text_ending(self._folder / name)) is None:
            return still >= self._settle
        return ending.is_cut or not ending.unended

    def forget(self, names: list[str]) -> None:
        for name in names:
            del self._coming[name]
