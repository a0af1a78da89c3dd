"""Writing a file so that it is either whole or absent, whatever happens."""

import os
import uuid
from collections.abc import Callable
from pathlib import Path

from compute.errors import TropomapError


def write_atomically(path: Path, data: bytes, drafts: Path | None = None) -> None:
    """`drafts` is a folder on the same disk, in which the file is written before it is moved into place."""
    write_by_way_of((drafts or path.parent) / f".{uuid.uuid4().hex}.draft", path, lambda draft: draft.write_bytes(data))


def write_by_way_of(draft: Path, path: Path, write: Callable[[Path], object]) -> None:
    """Let `write` fill the draft, which then takes the place of `path`."""
    try:
        write(draft)
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
        if os.name == "posix":  # The rename itself must reach the disk before anything refers to it.
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    except OSError as error:
        raise TropomapError(f"Cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
