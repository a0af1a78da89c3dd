"""A source as a plain file, which the GRIB and NetCDF libraries need in order to read a part of it."""

import io
import os
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

from compute.errors import TropomapError
from compute.formats.sources import Source


class OnDisk:
    """The source's own file; or, if it is packed, a temporary copy that lasts as long as this object."""

    def __init__(self, source: Source) -> None:
        with source.opener() as stream:
            if not source.packed and isinstance(stream, io.BufferedReader):
                self.path = Path(stream.name)
                return
        try:
            handle, name = tempfile.mkstemp(prefix="tropomap-")
            self.path = Path(name)
            weakref.finalize(self, _remove, self.path)
            with os.fdopen(handle, "wb") as copy:
                copy.writelines(source.blocks())
        except OSError as error:
            raise TropomapError(f"Cannot unpack {source.name} in {tempfile.gettempdir()}: {error.strerror}") from None


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
