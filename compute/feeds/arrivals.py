"""Which of a folder's files have finished arriving.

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

Stamp = tuple[int, int]  # When a file was changed, in nanoseconds, and its size.
PATIENCE = 10  # Times the settling time: for a file that looks cut off, and for the end of a burst of files.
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


def _stops_mid_line(path: Path) -> bool:
    """Packed and binary files say for themselves that they are cut off. Text that ends `24` of `2412.3` does not."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(512)
        file.seek(max(file.seek(0, os.SEEK_END) - 16, 0))
        is_text = start.startswith((b"\xff\xfe", b"\xfe\xff")) or not re.search(rb"[\0-\x08]", start)
        return is_text and not file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r", b"%=ENDTRO"))
    return False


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
        patience = PATIENCE * self._settle
        still = {name: now - arrival.changed for name, arrival in self._coming.items()}
        ready = [
            name
            for name, seconds in still.items()
            if seconds >= patience or (seconds >= self._settle and not _stops_mid_line(self._folder / name))
        ]
        # A file that never stops growing holds the others up only once.
        busy = any(still[name] < self._settle and now - each.began < patience for name, each in self._coming.items())
        return [] if busy and all(still[name] < patience for name in ready) else ready

    def forget(self, names: list[str]) -> None:
        for name in names:
            del self._coming[name]
