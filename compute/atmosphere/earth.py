"""The EGM96 geoid and the built-in terrain model, both sampled bilinearly."""

from functools import cache

import numpy as np

import assets
from compute.arrays import Array

NO_DATA = -32768


@cache
def _raster(name: str) -> tuple[Array, float, float, float, float]:
    """Integers with the north row first, the first cell's centre, the cell size, and metres per count."""
    with np.load(assets.FOLDER / "earth" / f"{name}.npz") as file:
        north, west, step, metres = file["geometry"]
        return file["counts"], north, west, step, metres


def _sample(name: str, lat: Array, lon: Array) -> Array:
    counts, north, west, step, metres = _raster(name)
    rows, columns = counts.shape
    y = np.clip((north - np.asarray(lat, float)) / step, 0, rows - 1)
    x = (np.asarray(lon, float) - west) % 360 / step
    row, column = np.minimum(y.astype(int), rows - 2), x.astype(int)
    total = np.zeros(np.broadcast(x, y).shape)
    for i, row_weight in ((row, row + 1 - y), (row + 1, y - row)):
        for j, column_weight in ((column, column + 1 - x), (column + 1, x - column)):
            corner = counts[i, j % columns]
            total += row_weight * column_weight * np.where(corner == NO_DATA, np.nan, corner)
    return total * metres


def geoid_height(lat: Array, lon: Array) -> Array:
    """Metres of sea level above the WGS84 ellipsoid: ellipsoidal height = altitude + this."""
    return _sample("geoid", lat, lon)


def terrain_altitude(lat: Array, lon: Array) -> Array:
    """Metres of the ground above sea level, at 5′. The sea is at 0; NaN where the model has no data."""
    return _sample("terrain", lat, lon)
