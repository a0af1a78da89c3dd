"""A gridded NetCDF file that is read in pieces: opening it, its values and times, and whether it is whole."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from compute.arrays import Array
from compute.formats.models.fields import Arrangement
from compute.formats.models.on_disk import OnDisk
from compute.formats.notes import File
from compute.netcdf_lock import NETCDF_LIBRARY
from compute.spatial.model_grid import Window

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_CHUNK_CACHE_BYTES = 96 * 2**20  # Of each variable. A compressed chunk may hold many valid times.
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class NetcdfFile:
    """It stays open between reads, until it is released."""

    def __init__(self, file: File, disk: OnDisk) -> None:
        self.file, self._disk = file, disk
        self._dataset: Any = None

    @contextmanager
    def opened(self) -> Iterator[Any]:
        import netCDF4  # Slow to import, and only some files need it.

        try:
            with NETCDF_LIBRARY:
                if self._dataset is None:
                    self._dataset = netCDF4.Dataset(self._disk.path)
                    self._dataset.set_auto_maskandscale(False)
                    for variable in self._dataset.variables.values():
                        if variable.ndim > 2 and self._dataset.data_model.startswith("NETCDF4"):
                            variable.set_var_chunk_cache(_CHUNK_CACHE_BYTES)
                yield self._dataset
        except (OSError, RuntimeError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise self.file.error(f"the NetCDF file is damaged or cut off ({reason}); download it again") from None

    def release(self) -> None:
        with NETCDF_LIBRARY:
            if self._dataset is not None:
                self._dataset.close()
            self._dataset = None

    def check_whole(self) -> None:
        """The library reads zeros past the end of a classic file, so its length is held against its header."""
        with self._disk.path.open("rb") as stream:
            needed = _classic_length(stream) if stream.read(3) == b"CDF" else 0
        if (size := self._disk.path.stat().st_size) < needed:
            raise self.file.error(f"the NetCDF file is cut off: it has {size:,} of {needed:,} bytes; download it again")

    def read(
        self, name: str, at: Mapping[str, Any], dims: tuple[str, str], arrangement: Arrangement, window: Window
    ) -> Array:
        """A window of a variable, by level, row and column. `at` picks in all its dimensions but those three."""
        rows, columns = arrangement.rows[window.rows], arrangement.columns[window.columns]
        at = {**at, dims[0]: slice(rows.min(), rows.max() + 1), dims[1]: slice(columns.min(), columns.max() + 1)}
        with self.opened() as dataset:
            variable = dataset[name]
            index = {dim: at.get(dim, slice(None)) for dim in variable.dimensions}
            kept = [dim for dim, own in index.items() if isinstance(own, slice)]
            raw = np.moveaxis(variable[tuple(index.values())], [kept.index(dim) for dim in dims], [-2, -1])
            raw = raw.reshape(-1, *raw.shape[-2:])
            values = np.empty((len(raw), len(rows), len(columns)), np.float32)
            for level, own in enumerate(raw):
                values[level] = own[rows - rows.min()].take(columns - columns.min(), axis=1)
            return unpacked(variable, values)


def unpacked(variable: Any, values: Array) -> Array:
    """In place: missing values become NaN, and packed ones are scaled."""
    marks = [mark for key in ("_FillValue", "missing_value") for mark in np.ravel(getattr(variable, key, []))]
    scale, offset = (
        float(getattr(variable, key, default)) for key, default in (("scale_factor", 1), ("add_offset", 0))
    )
    for level in values:
        level[np.isin(level, np.array(marks, values.dtype)) | (np.abs(level) > 1e14)] = np.nan
    values *= scale
    values += offset
    return values


def _classic_length(stream: IO[bytes]) -> int:
    """Where the last value ends, by the header. The stream stands after "CDF"."""
    version = stream.read(1)[0]

    def number(size: int = 8 if version == 5 else 4) -> int:
        return int.from_bytes(stream.read(size))

    def skip(size: int) -> None:
        stream.seek(size + -size % 4, 1)

    def entries() -> Iterator[None]:
        """Of a list of dimensions, attributes or variables, each after its name."""
        skip(4)
        for _ in range(number()):
            skip(number())
            yield

    def skip_attributes() -> None:
        for _ in entries():
            skip(_TYPE_BYTES.get(number(4), 1) * number())

    records, lengths = number(), [number() for _ in entries()]
    skip_attributes()
    fixed, recorded = [0], []
    for _ in entries():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_BYTES.get(number(4), 1) * math.prod(length or 1 for length in shape)
        _, begin = number(), number(4 if version == 1 else 8)
        if shape and shape[0] == 0:
            recorded.append((begin, size))
        else:
            fixed.append(begin + size)
    stride = sum(size + -size % 4 * (len(recorded) > 1) for _, size in recorded)
    is_counted = 0 < records < 2**32 - 1
    return max(fixed + [begin + size + (records - 1) * stride for begin, size in recorded if is_counted])
