"""Resampling a latitude and longitude grid to the Web Mercator pixels that a slippy map expects."""

import numpy as np

from compute.arrays import Array
from compute.spatial.box import Box
from compute.spatial.grid import Grid

LIMIT_LAT = 85.0511287798


def northing(lat: Array) -> Array:
    """Mercator's y, in the same unit as degrees of longitude."""
    return np.asarray(np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -LIMIT_LAT, LIMIT_LAT))))))


def latitude(y: Array) -> Array:
    """The inverse of `northing`."""
    return np.asarray(np.degrees(np.arctan(np.sinh(np.radians(y)))))


def drawable(box: Box) -> Box:
    """The part of the box that Mercator can show."""
    south, north = np.clip([box.south, box.north], [-LIMIT_LAT, -LIMIT_LAT + 0.01], [LIMIT_LAT - 0.01, LIMIT_LAT])
    return box._replace(south=float(south), north=float(north))


def resample(grid: Grid, values: Array) -> Array:
    """Bilinear samples, north first, at square pixels that span `drawable(grid.box)`."""
    box, (rows, columns) = drawable(grid.box), grid.shape
    bottom, top = northing(np.array([box.south, box.north]))
    per_degree = np.clip(max(rows, columns), 640, 2400) / max(box.width, top - bottom)
    width, height = max(round(box.width * per_degree), 2), max(round((top - bottom) * per_degree), 2)
    y = top - (np.arange(height) + 0.5) * (top - bottom) / height
    row = np.interp(latitude(y), grid.lat, np.arange(rows))
    column = (np.arange(width) + 0.5) * columns / width - 0.5
    return _between_rows(_between_rows(values.T, column).T, row)


def _between_rows(values: Array, places: Array) -> Array:
    """Linear samples at fractional rows. Beyond the first and the last they are level."""
    places = np.clip(places, 0, len(values) - 1)
    below = np.minimum(places.astype(int), len(values) - 2)
    share = (places - below).astype(np.result_type(values, np.float32))[:, None]
    return np.asarray(values[below] + share * (values[below + 1] - values[below]))
