"""A period of grids as one file, written an epoch at a time so that memory does not grow with the period.

The file is laid out as `gridded` writes its first epoch alone.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from compute.arrays import Array
from compute.formats.gridded import NETCDF_LIBRARY
from compute.times import iso

Layers = Iterable[tuple[Array, Array]]  # Each epoch's value and sigma, south first.


def stack_netcdf(path: Path, first: bytes, times: Sequence[datetime], layers: Layers) -> None:
    import netCDF4

    try:
        with NETCDF_LIBRARY, netCDF4.Dataset("first", memory=first) as model, netCDF4.Dataset(path, "w") as file:
            model.set_auto_mask(False)
            file.setncatts(model.__dict__)
            for name, axis in model.dimensions.items():
                file.createDimension(name, len(times) if name == "time" else len(axis))
            stacks = []
            for name, like in model.variables.items():
                attributes = dict(like.__dict__)
                made = file.createVariable(
                    name,
                    like.dtype,
                    like.dimensions,
                    zlib=like.ndim > 1,
                    complevel=1,
                    chunksizes=(1, *like.shape[1:]) if like.ndim == 3 else None,
                    fill_value=attributes.pop("_FillValue", None),
                )
                made.setncatts(attributes)
                if like.ndim == 3:
                    made.set_var_chunk_cache(size=1)  # Each chunk is written once, and whole.
                    stacks.append(made)
                else:
                    made[...] = [time.timestamp() for time in times] if name == "time" else like[...]
            for place, pair in enumerate(layers):
                for stack, layer in zip(stacks, pair, strict=True):
                    stack[place] = layer
    except RuntimeError as error:  # How the library reports a full disk.
        raise OSError(0, f"{error}; is the disk full?") from None


def stack_geotiff(path: Path, first: bytes, times: Sequence[datetime], layers: Layers) -> None:
    import rasterio

    with rasterio.MemoryFile(first) as memory, memory.open() as model:
        profile, tags, unit = model.profile, model.tags(), model.units[0] or ""
        names = [description.rpartition(" ")[0] for description in model.descriptions]
    profile.update(count=2 * len(times), interleave="band", bigtiff="if_safer")
    try:
        with rasterio.Env(GDAL_CACHEMAX=32 << 20):
            with rasterio.open(path, "w", **profile) as raster:
                raster.descriptions = [f"{name} {iso(time)}" for time in times for name in names]
                raster.units = [unit] * raster.count
                raster.update_tags(**tags)
                for place, pair in enumerate(layers):
                    raster.write(np.stack(pair)[:, ::-1], [2 * place + 1, 2 * place + 2])
            # GDAL writes its last blocks on closing, and a failure there raises nothing.
            with rasterio.open(path) as raster:
                for band in raster.indexes:
                    raster.read(band)
    except rasterio.errors.RasterioError:
        raise OSError(0, "the GeoTIFF could not be completed; is the disk full?") from None


def stack_csv(path: Path, epochs: Iterable[bytes]) -> None:
    """From each epoch's own file. Only the first keeps its header, and the record in its first row."""
    with path.open("wb") as file:
        for place, text in enumerate(epochs):
            if place:
                before, _, after = text.partition(b",made_by\n")[2].partition(b"Tropomap ")
                text = before.removesuffix(b'"') + b"see first row\n" + after.partition(b"\n")[2]
            file.write(text)
