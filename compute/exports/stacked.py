"""Write a series of grids to one file, an epoch at a time, so that memory does not grow with the period.

A `field` gives the layout, with all the times. Its value and sigma are not read: the `layers` take their place.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from compute.arrays import Array
from compute.exports.full_disk import cause_of_failure
from compute.exports.gridded import MAP_AXES, Gridded, geotiff_profile, label_geotiff, lay_out_netcdf, new_netcdf
from compute.variables import Variable

Layers = Iterable[tuple[Array, Array]]  # Each epoch's value and sigma, south first.


def stack_netcdf(path: Path, field: Gridded, layers: Layers) -> None:
    with new_netcdf(path) as file:
        stacks = []
        for variable, values in lay_out_netcdf(file, field):
            if variable.dimensions == MAP_AXES:
                variable.set_var_chunk_cache(size=1)  # Each chunk is written once, and whole.
                stacks.append(variable)
            else:
                variable[...] = values
        for place, pair in enumerate(layers):
            for stack, layer in zip(stacks, pair, strict=True):
                stack[place] = layer


def stack_geotiff(path: Path, field: Gridded, variable: Variable, layers: Layers) -> None:
    import rasterio

    with cause_of_failure(path, rasterio.errors.RasterioError), rasterio.Env(GDAL_CACHEMAX=32 << 20):
        with rasterio.open(path, "w", **geotiff_profile(field), interleave="band", bigtiff="if_safer") as raster:
            label_geotiff(raster, field, variable)
            for place, pair in enumerate(layers):
                raster.write(np.stack(pair)[:, ::-1], [2 * place + 1, 2 * place + 2])
        # GDAL writes its last blocks on closing, and a failure there raises nothing.
        with rasterio.open(path) as raster:
            for band in raster.indexes:
                raster.read(band)


def stack_csv(path: Path, epochs: Iterable[bytes]) -> None:
    """From each epoch's own file. Only the first keeps its header, and the record in its first row."""
    with path.open("wb") as file:
        for place, text in enumerate(epochs):
            if place:
                before, _, after = text.partition(b",made_by\n")[2].partition(b"Tropomap ")
                text = before.removesuffix(b'"') + b"see first row\n" + after.partition(b"\n")[2]
            file.write(text)
