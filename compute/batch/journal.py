"""Checkpoints of a batch run: its finished steps, kept on disk until the run has delivered its result."""

import contextlib
import hashlib
import pickle
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from compute.errors import TropomapError

KEPT_DAYS = 7
_LOCK = "lock"


class Journal:
    """The folder `batch/<key's digest>` of a home. The key must name all that the results depend on.

    If the home cannot be written, or the same run is under way in it, the folder is a temporary one.
    """

    def __init__(self, home: Path, key: str) -> None:
        self._home = home
        self._lock: BaseFileLock | None = None
        self.folder = home / "batch" / hashlib.sha256(key.encode()).hexdigest()[:24]
        try:
            with self._alone():
                self._remove_abandoned()
                self.folder.mkdir(parents=True, exist_ok=True)
                lock = FileLock(self.folder / _LOCK)
                lock.acquire(timeout=0)
                self._lock = lock
        except OSError:  # Which `Timeout` is too.
            self.folder = Path(tempfile.mkdtemp(prefix="tropomap-"))

    @property
    def lasts(self) -> bool:
        """Whether a later run would find it."""
        return self._lock is not None

    def has(self, number: int) -> bool:
        return self._whole(number) is not None

    def read(self, number: int) -> Any:
        if (content := self._whole(number)) is None:
            raise TropomapError(f"A finished step in {self.folder} was deleted or damaged; run the command again")
        return pickle.loads(content)

    def write(self, number: int, result: object) -> None:
        """With a digest, so that what a kill or a power cut left half written counts as not done."""
        content = pickle.dumps(result)
        try:
            with (self.folder / str(number)).open("wb") as file:
                file.writelines((self._digest(number, content), content))
        except OSError as error:
            raise TropomapError(f"Cannot keep the finished steps in {self.folder}: {error.strerror}") from None

    def close(self, keep: bool) -> None:
        if self._lock is None:
            shutil.rmtree(self.folder, ignore_errors=True)
            return
        with contextlib.suppress(OSError), self._alone():
            self._lock.release()
            if not keep:
                shutil.rmtree(self.folder)
                self.folder.parent.rmdir()  # Unless other runs are in it.
        self._lock.release()

    def _digest(self, number: int, content: bytes) -> bytes:
        digest = hashlib.sha256(f"{self.folder.name} {number} ".encode())
        digest.update(content)
        return digest.digest()

    def _whole(self, number: int) -> bytes | None:
        try:
            with (self.folder / str(number)).open("rb") as file:
                digest, content = file.read(hashlib.sha256().digest_size), file.read()
        except OSError:
            return None
        return content if digest == self._digest(number, content) else None

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """No run claims a folder while another deletes it."""
        (self._home / "locks").mkdir(parents=True, exist_ok=True)
        with FileLock(self._home / "locks" / "batch"):
            yield

    def _remove_abandoned(self) -> None:
        """Delete other runs that nobody came back to."""
        for folder in self.folder.parent.glob("*/"):
            with contextlib.suppress(OSError, Timeout):
                if folder != self.folder and time.time() - folder.stat().st_mtime > KEPT_DAYS * 86400:
                    with FileLock(folder / _LOCK, timeout=0):
                        pass
                    shutil.rmtree(folder)
