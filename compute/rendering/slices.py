"""Draws a horizontal slice of a tomography as a map image, and chooses its colour range."""

from datetime import datetime

import numpy as np

from compute.products.tomography.run import TomographyRun
from compute.products.tomography.slices import Layer, Slice, SolvedField, expected_range
from compute.rendering.colour_ranges import Legend
from compute.rendering.png import ColourScale, png_bytes
from compute.spatial import mercator
from compute.tomography.prior import usual_sigma

PALE = 0.4  # The opacity of a voxel that the data hardly constrain.
_PIXELS, _HATCH_PIXELS = 720, 9


def legend(run: TomographyRun, layer: Layer, height: float | None = None) -> Legend:
    """For the slice at a height, or for all heights. It comes from the delays, so every solver and time shares it."""
    low, high, rays = expected_range(run)
    chosen = slice(None) if height is None else run.voxels.layer_at(height)
    sigma = usual_sigma(high)
    if layer == "value":
        return Legend.between(max(np.min((low - usual_sigma(low))[chosen]), 0), np.max((high + sigma)[chosen]))
    reach = float(np.max(sigma[chosen]))
    return Legend.between(*{"departure": (-1.5 * reach, 1.5 * reach), "sigma": (0, reach), "rays": (0, rays)}[layer])


def picture(field: SolvedField, time: datetime, height: float, layer: Layer, scale: ColourScale) -> bytes:
    """A Web Mercator PNG of one layer: hatched where no ray passes, and pale where the data hardly constrain it."""
    voxels, box = field.run.voxels, mercator.drawable(field.run.voxels.box)
    bottom, top = mercator.northing(np.array([box.south, box.north]))
    per_degree = _PIXELS / max(box.width, top - bottom)
    y, x = (np.arange(max(round(span * per_degree), 2)) + 0.5 for span in (top - bottom, box.width))
    lat = mercator.latitude(top - y * (top - bottom) / len(y))
    row, column = voxels.column_at(lat[:, None], box.west + x * box.width / len(x))
    plane = Slice.of(field.at(time), layer, (voxels.layer_at(height), row, column))
    hatched = plane.no_ray & ((y[:, None] + x) % _HATCH_PIXELS < 1.5)
    return png_bytes(plane.values, np.where(plane.unconstrained, PALE, 1) * np.where(hatched, 0.35, 1), scale)
