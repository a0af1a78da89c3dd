"""The `auto` solver's own grid: thin layers, each interpolated between nodes that reach beyond the voxels."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from compute.arrays import Array, Indices
from compute.lazy import cached_property
from compute.spatial.points import Points
from compute.tomography.rays import Rays
from compute.tomography.voxels import MARGIN_CELLS, Voxels

EDGES = np.r_[-1000, 0:3000:250, 3000:6000:500, 6000:12_000:1000, 12_000, 14_000, 20_000].astype(float)
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
RAY_REACH_KM = 50.0  # How far a low ray travels within the moist air.


@dataclass(frozen=True)
class Lattice:
    """Its inner nodes are the voxels' columns. Values are counted by node, then by thin layer."""

    voxels: Voxels

    def _axis(self, cells: int) -> Array:
        """In cells from the box's edge. Outside it, nodes thin out with distance."""
        beyond = [1.0]
        while beyond[-1] < max(RAY_REACH_KM / self.voxels.grid.spacing_km, MARGIN_CELLS + 1):
            beyond.append(beyond[-1] * 1.9)
        return np.hstack([0.5 - np.array(beyond[::-1]), np.arange(cells) + 0.5, cells - 0.5 + np.array(beyond)])

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        return self._axis(self.voxels.shape[1]), self._axis(self.voxels.shape[2])

    @cached_property
    def nodes(self) -> Points:
        box, (_, rows, columns), (row, column) = self.voxels.box, self.voxels.shape, self._axes
        lon, lat = np.meshgrid(
            box.west + column * box.width / columns, box.south + row * (box.north - box.south) / rows
        )
        return Points(np.clip(lat, -90, 90).ravel(), lon.ravel(), np.zeros(lat.size))

    @cached_property
    def inner(self) -> Indices:
        """The nodes that are the voxels' columns."""
        (row, column), (_, rows, columns) = self._axes, self.voxels.shape
        return np.flatnonzero(np.outer((row > 0) & (row < rows), (column > 0) & (column < columns)))

    @cached_property
    def averaging(self) -> Array:
        """Columns by voxel layers by thin layers: each thin layer's share of the air in each voxel."""
        bottom, top = (side.T[..., None] for side in self.voxels.air)
        overlap = np.maximum(np.minimum(top, EDGES[1:]) - np.maximum(bottom, EDGES[:-1]), 0)
        return np.asarray(overlap / overlap.sum(axis=2, keepdims=True))

    def lengths(self, rays: Rays) -> csr_array:
        """Rays by values, in km: each ray's length in a thin layer, shared among the four nodes around it."""
        distance = rays.distance_to(EDGES)
        length, middle = np.diff(distance, axis=1), rays.at((distance[:, 1:] + distance[:, :-1]) / 2)
        sides = []
        for axis, cell in zip(self._axes, self.voxels.cells(middle.lat, middle.lon), strict=True):
            place = np.interp(cell, axis, range(len(axis)))
            first = np.minimum(place.astype(int), len(axis) - 2)
            sides.append([(first, first + 1 - place), (first + 1, place - first)])
        corners = [(row * len(self._axes[1]) + column, a * b) for row, a in sides[0] for column, b in sides[1]]
        index = np.hstack([node * len(MIDDLES) + np.arange(len(MIDDLES)) for node, _ in corners])
        weights = np.hstack([length * share for _, share in corners])
        ends = np.arange(len(rays) + 1) * index.shape[1]
        return csr_array((weights.ravel(), index.ravel(), ends), shape=(len(rays), len(self.nodes) * len(MIDDLES)))
