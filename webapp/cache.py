"""Flask-Caching on disk, with the two things it lacks: a bound in bytes, and a lock per computation."""

import contextlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from flask import Flask
from flask_caching import Cache
from flask_caching.backends.filesystemcache import FileSystemCache

from compute.errors import TropomapError

T = TypeVar("T")
DEFAULT_MEGABYTES = 1024
_log = logging.getLogger(__name__)


class BoundedFolder(FileSystemCache):
    """Evicts the least recently used entries once the folder passes `most_bytes`."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        super().__init__(str(folder), threshold=0, default_timeout=0)
        self._folder, self._most_bytes = folder, most_bytes
        self._unchecked = most_bytes  # Bytes written since the folder was last measured.

    @classmethod
    def factory(cls, app: Flask, config: dict[str, Any], args: list[Any], kwargs: dict[str, Any]) -> "BoundedFolder":
        return cls(config["CACHE_DIR"], config["CACHE_MOST_BYTES"])

    def get(self, key: str) -> Any:
        with contextlib.suppress(OSError):
            os.utime(self._get_filename(key))
        return super().get(key)

    def set(self, key: str, value: Any, timeout: Any = None, mgmt_element: bool = False) -> bool:
        self._folder.mkdir(parents=True, exist_ok=True)  # Deleting the folder is how people clear it.
        stored = super().set(key, value, timeout, mgmt_element)
        with contextlib.suppress(FileNotFoundError):
            self._unchecked += Path(self._get_filename(key)).stat().st_size
        if self._unchecked > self._most_bytes / 10:
            self._unchecked = 0
            self._evict()
        return stored

    def _evict(self) -> None:
        """Down to nine tenths, which leaves room for what is written before the next look."""
        total = 0
        for _, size, path in sorted(self._entries(), reverse=True):
            total += size
            if total > 0.9 * self._most_bytes:
                path.unlink(missing_ok=True)

    def _entries(self) -> Iterator[tuple[int, int, Path]]:
        for path in map(Path, self._list_dir()):
            with contextlib.suppress(FileNotFoundError):
                status = path.stat()
                yield status.st_mtime_ns, status.st_size, path


class ResultCache:
    """The cache that `compute.products` works through. Whatever fails in it costs time, never an answer."""

    def __init__(self, folder: Path) -> None:
        size = os.environ.get("TROPOMAP_CACHE_MB") or str(DEFAULT_MEGABYTES)
        if not size.isdecimal():
            raise TropomapError(f"TROPOMAP_CACHE_MB must be a whole number of megabytes, not {size!r}")
        config = {
            "CACHE_TYPE": f"{__name__}.BoundedFolder",
            "CACHE_DIR": folder,
            "CACHE_MOST_BYTES": int(size) << 20,
        }
        server = Flask(__name__, static_folder=None)
        cache = Cache(server, config=config)
        self._backend = server.extensions["cache"][cache]
        self._locks: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._guard = threading.Lock()

    def fetch(self, key: str, make: Callable[[], T]) -> T:
        if (held := self._get(key)) is None:
            with self._guard:
                lock = self._locks.setdefault(key, threading.Lock())
            with lock:  # Of identical requests at once, one computes and the others wait for it.
                if (held := self._get(key)) is None:
                    held = (make(),)
                    self._set(key, held)
        value: T = held[0]
        return value

    def _get(self, key: str) -> Any:
        try:
            return self._backend.get(key)
        except Exception as error:  # Unpickling a damaged entry can raise anything.
            _log.warning("Cache entry %s is unreadable, and is computed again: %s", key, error)
            return None

    def _set(self, key: str, held: object) -> None:
        try:
            self._backend.set(key, held)
        except OSError as error:
            _log.warning("Cache entry %s cannot be stored: %s", key, error)


def open_cache(home: Path) -> ResultCache:
    """The cache that every process with this home shares. It needs no running application."""
    return ResultCache(home / "cache")
