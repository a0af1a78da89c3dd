"""The voxels of a tomography: a box divided by latitude, longitude and height."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import Array, Indices, Mask
from compute.atmosphere.earth import terrain_altitude
from compute.lazy import cached_property
from compute.spatial.box import Box
from compute.spatial.grid import Grid
from compute.spatial.points import Points

MARGIN_CELLS = 2.5  # Stations this far outside the box still inform a solver that can use them.
THINNEST_AIR = 0.1  # Of a layer. Even a voxel inside a mountain has a value: that just under its top.


@dataclass(frozen=True)
class Voxels:
    """`levels` are the layers' edges in metres above sea level. Voxels are counted by layer, row and column."""

    grid: Grid
    levels: tuple[float, ...]

    @property
    def box(self) -> Box:
        return self.grid.box

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        return len(self.levels) - 1, *self.grid.shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def lat_edges(self) -> Array:
        return np.linspace(self.box.south, self.box.north, self.shape[1] + 1)

    @property
    def lon_edges(self) -> Array:
        """Ascending, and so beyond 180 across the dateline."""
        return np.linspace(self.box.west, self.box.west + self.box.width, self.shape[2] + 1)

    @property
    def heights(self) -> Array:
        """The layers' middles."""
        return np.asarray(np.diff(self.levels) / 2 + self.levels[:-1])

    @cached_property
    def columns(self) -> Points:
        """Their centres, row by row, at the height of their low ground: that with nine tenths of the cell above it."""
        lat, lon = self.grid.centres()
        steps = np.linspace(-0.4, 0.4, 5)
        north, east = np.meshgrid(steps * np.diff(self.lat_edges)[0], steps * np.diff(self.lon_edges)[0])
        ground = terrain_altitude(lat[:, None] + north.ravel(), lon[:, None] + east.ravel())
        return Points(lat, lon, np.quantile(np.nan_to_num(ground), 0.1, axis=1))

    @property
    def air(self) -> tuple[Array, Array]:
        """The bottom and top of the air in each voxel, as layers by columns. A voxel's value is the mean over it."""
        bottom, top = np.array([self.levels[:-1], self.levels[1:]])[..., None]
        bottom = np.clip(self.columns.altitude, bottom, top - THINNEST_AIR * (top - bottom))
        return bottom, np.broadcast_to(top, bottom.shape)

    def cells(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """Row and column as fractions: 0 at the south-west corner, and 1 more with each cell."""
        box, (_, rows, columns) = self.box, self.shape
        return (lat - box.south) * rows / (box.north - box.south), (box.beside(lon) - box.west) * columns / box.width

    def holds(self, lat: Array, lon: Array, margin_cells: float = 0) -> Mask:
        (row, column), (_, rows, columns) = self.cells(lat, lon), self.shape
        reach = margin_cells + 1e-9
        return np.asarray(np.maximum(abs(row - rows / 2) - rows / 2, abs(column - columns / 2) - columns / 2) <= reach)

    def column_at(self, lat: Array, lon: Array) -> tuple[Indices, Indices]:
        """The row and column of the nearest cell."""
        (row, column), (_, rows, columns) = self.cells(lat, lon), self.shape
        return np.clip(row, 0, rows - 1).astype(int), np.clip(column, 0, columns - 1).astype(int)

    def layer_at(self, altitude: float) -> int:
        return int(np.searchsorted(self.levels[1:-1], altitude, "right"))
