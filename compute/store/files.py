"""Writing a file so that it is either whole or absent, whatever happens."""

import os
import uuid
from pathlib import Path

from compute.errors import TropomapError


def write_atomically(path: Path, data: bytes, drafts: Path | None = None) -> None:
    """`drafts` is a folder on the same disk, in which the file is written before it is moved into place."""
    draft = (drafts or path.parent) / f".{uuid.uuid4().hex}.draft"
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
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
