"""The cache on disk: entries are files in one folder, which any number of processes may share."""

import logging
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout
from flask_caching.backends.filesystemcache import FileSystemCache

from compute.lazy import cached_property
from webapp.cache.store import RawBytes, Release

_BLOCK_BYTES = 4096  # A file takes whole blocks, and most entries are far smaller than one.
_LEDGER_WAIT_S = 5
_log = logging.getLogger(__name__)


class _Files(FileSystemCache):
    serializer = RawBytes()

    def path(self, key: str) -> Path:
        return Path(self._get_filename(key))

    def put(self, key: str, entry: bytes) -> None:
        """Like `set`, which on a full disk logs a traceback and leaves its half-written file."""
        descriptor, draft = tempfile.mkstemp(dir=self._path)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.writelines((bytes(4), entry))  # `get` expects a time of expiry first, and 0 is never.
            Path(draft).replace(self.path(key))
        finally:
            Path(draft).unlink(missing_ok=True)


class FolderStore:
    """Evicts the least recently used entries once they pass `most_bytes`. Deleting the folder clears it."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self._folder, self._locks, self._most_bytes = folder, folder / "locks", most_bytes
        self._has_warned = False

    @cached_property
    def _files(self) -> _Files:
        """Made on first use, as it creates the folder."""
        return _Files(str(self._folder), threshold=0, default_timeout=0)

    def get(self, key: str) -> bytes | None:
        try:
            now = time.time_ns()
            os.utime(self._files.path(key), ns=(now, now))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError:  # It may still be readable.
            pass
        with suppress(OSError):
            entry: bytes | None = self._files.get(key)
            return entry
        return None

    def set(self, key: str, entry: bytes) -> None:
        if (size := _on_disk(len(entry) + 4)) > 0.9 * self._most_bytes:
            return
        try:
            self._locks.mkdir(parents=True, exist_ok=True)
            with FileLock(self._locks / "ledger.lock", timeout=_LEDGER_WAIT_S, poll_interval=0.002):
                self._make_room(size)
            self._files.put(key, entry)
            self._has_warned = False
        except OSError as error:
            if not self._has_warned:
                _log.warning("Results cannot be kept in %s, and are computed each time: %s", self._folder, error)
            self._has_warned = True

    def claim(self, key: str) -> Release | None:
        try:
            path = self._locks / self._files.path(key).name
            self._locks.mkdir(parents=True, exist_ok=True)
            lock = FileLock(path)
            lock.acquire(blocking=False)
        except Timeout:
            return None
        except OSError:
            return lambda: None

        def release() -> None:
            with suppress(OSError):  # Or there would be a lock file for every key that was ever asked for.
                path.unlink()
            with suppress(OSError):
                lock.release()

        return release

    def _make_room(self, size: int) -> None:
        """The ledger sums what all processes have written, so that the folder is measured only when it may be full."""
        ledger = self._locks / "ledger"
        try:
            total = int(ledger.read_text()) + size
        except (OSError, ValueError):
            total = -1
        if not 0 <= total <= self._most_bytes:
            total = self._evict(0.9 * self._most_bytes - size) + size
        # Overwritten in place: file systems flush a file that is emptied and written again, which is slow.
        with ledger.open("r+b" if ledger.exists() else "wb") as file:
            file.write(b"%20d" % total)
            file.truncate()

    def _evict(self, room: float) -> int:
        """Returns the bytes that are left."""
        found = []
        for item in list(os.scandir(self._folder)):
            with suppress(OSError):
                if item.is_file():
                    found.append((item.stat().st_mtime_ns, _on_disk(item.stat().st_size), item.path))
        total = sum(size for _, size, _ in found)
        for _, size, path in sorted(found):
            if total <= room:
                break
            with suppress(OSError):  # Windows keeps a file that is being read.
                Path(path).unlink(missing_ok=True)
                total -= size
        return total


def _on_disk(size: int) -> int:
    return -(-size // _BLOCK_BYTES) * _BLOCK_BYTES
