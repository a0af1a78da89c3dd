"""Report a full disk plainly, where a library or a temporary folder would hide why a write failed."""

import errno
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from compute.errors import TropomapError

_PROBE_BYTES = 8 << 20


@contextmanager
def cause_of_failure(path: Path, *failures: type[Exception]) -> Iterator[None]:
    """Turn a library's `failures` in writing `path` into the `OSError` behind them. The file is left empty.

    HDF5 and GDAL do not pass on what the system told them, so it is asked again, by writing a little more.
    """
    try:
        yield
    except failures as failure:
        try:
            with path.open("ab") as file:
                file.write(os.urandom(_PROBE_BYTES))  # Zeros would take no room on a disk that compresses.
                os.fsync(file.fileno())
        except OSError as cause:
            raise cause from None
        finally:
            with suppress(OSError):  # The library may keep the file open, and then deleting it would free no room.
                os.truncate(path, 0)
        raise OSError(errno.EIO, f"{failure}; is the disk full?") from None


@contextmanager
def temporary_file(name: str, write: Callable[[Path], object]) -> Iterator[Path]:
    """What `write` makes, in a temporary folder. `name` is the file as the user knows it."""
    where = "a temporary folder"
    with ExitStack() as stack:
        try:
            where = f"the temporary folder {tempfile.gettempdir()}"
            write(path := Path(stack.enter_context(tempfile.TemporaryDirectory()), "draft"))
        except OSError as error:
            # With no room at all, Python says only that no folder is usable.
            cause = "none has room, or can be written" if isinstance(error, FileNotFoundError) else error.strerror
            raise TropomapError(f"Cannot write {name} in {where}: {cause}") from None
        yield path
