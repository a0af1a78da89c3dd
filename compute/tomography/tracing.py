"""How far each ray runs in each voxel.

A ray is cut wherever it meets a level's sphere, a meridian's plane or a parallel's cone, all in closed form. The
middle of each piece then says which voxel it lies in, so a ray along an edge or through a corner needs no care.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from compute.arrays import Array, Indices, Mask
from compute.spatial.geodesy import EARTH_RADIUS_KM
from compute.tomography.rays import Rays
from compute.tomography.voxels import Voxels

BLOCK_CUTS = 100_000  # Rays are traced in blocks that stay in the processor's cache.
SHORTEST_KM = 1e-9
_DEGREE, _EDGE = 180 / np.pi, 1e-9


@dataclass(frozen=True, eq=False)
class Paths:
    """Rays by voxels, in km. `beyond` is what runs outside the box's sides, credited to the nearest voxel."""

    within: csr_array
    beyond: csr_array

    @property
    def crossings(self) -> Array:
        """How many rays pass through each voxel."""
        self.within.sum_duplicates()
        return np.bincount(self.within.indices, minlength=self.within.shape[1]).astype(float)

    @property
    def leaves_by_top(self) -> Mask:
        return np.asarray((np.diff(self.beyond.indptr) == 0) & (np.diff(self.within.indptr) > 0))


def trace(voxels: Voxels, rays: Rays) -> Paths:
    size = max(BLOCK_CUTS // (sum(voxels.shape) + voxels.shape[1]), 1)
    blocks = [_pieces(voxels, rays[first : first + size]) for first in range(0, max(len(rays), 1), size)]
    counts, voxel, length, inside = map(np.concatenate, zip(*blocks, strict=True))
    ends = np.r_[0, np.cumsum(counts)]

    def matrix(chosen: Mask) -> csr_array:
        places = np.flatnonzero(chosen)
        return csr_array((length[places], voxel[places], np.searchsorted(places, ends)), shape=(len(rays), voxels.size))

    return Paths(matrix(inside), matrix(~inside))


def _pieces(voxels: Voxels, rays: Rays) -> tuple[Indices, Indices, Array, Mask]:
    """How many each ray has; and each one's voxel, its length, and whether it lies within the box."""
    levels, lon = rays.distance_to(np.array(voxels.levels)).T, voxels.box.beside(rays.lon)
    with np.errstate(divide="ignore", invalid="ignore"):
        cuts = np.vstack([levels, _to_meridians(rays, lon, voxels.lon_edges), *_to_parallels(rays, voxels.lat_edges)])
    # A cut that is missed, or lies off the ray's stretch between the bottom and the top, moves to an end of it.
    cuts = np.fmin(np.fmax(cuts, levels[0], out=cuts), levels[-1], out=cuts).T.copy()
    cuts.sort(axis=1)
    along = cuts.ravel()
    real = np.r_[along[1:] - along[:-1] > SHORTEST_KM, False][: cuts.size]
    real[cuts.shape[1] - 1 :: cuts.shape[1]] = False  # From one ray's end to the next one's start.
    places = np.flatnonzero(real)
    counts = np.diff(np.searchsorted(places, np.arange(len(rays) + 1) * cuts.shape[1]))
    near, far = along[places], along[1:][places]

    middle = (near + far) / 2
    x, z, dx, dy, dz, east = np.repeat([*rays.frame, lon - voxels.box.west], counts, axis=1)
    x, y, z = x + dx * middle, dy * middle, z + dz * middle
    radius = np.sqrt(x * x + y * y + z * z)
    (_, rows, columns), box = voxels.shape, voxels.box
    layer = np.searchsorted(EARTH_RADIUS_KM + np.array(voxels.levels[1:-1]) / 1000, radius)
    row = (np.arcsin(z / radius) * _DEGREE - box.south) * (rows / (box.north - box.south))
    east += np.arctan2(y, x) * _DEGREE
    column = (east % 360 if box.width == 360 else east) * (columns / box.width)
    inside = (row >= -_EDGE) & (row <= rows + _EDGE) & (column >= -_EDGE) & (column <= columns + _EDGE)
    voxel = (layer * rows + row.clip(0, rows - 1).astype(int)) * columns + column.clip(0, columns - 1).astype(int)
    return counts, voxel, far - near, inside


def _to_meridians(rays: Rays, lon: Array, meridians: Array) -> Array:
    """Meridians by rays: where the ray is square to the normal of the meridian's plane."""
    x, _, dx, dy, _ = rays.frame
    normals = np.column_stack([-np.sin(np.radians(meridians)), np.cos(np.radians(meridians))])
    cos, sin = np.cos(np.radians(lon)), np.sin(np.radians(lon))
    return np.asarray(-(normals @ [x * cos, x * sin]) / (normals @ [dx * cos - dy * sin, dx * sin + dy * cos]))


def _to_parallels(rays: Rays, parallels: Array) -> tuple[Array, Array]:
    """Both roots of z² = r² sin²(latitude). Those on the other hemisphere's cone only cut a piece in two."""
    _, z, _, _, dz = rays.frame
    sine2, radius = np.sin(np.radians(parallels))[:, None] ** 2, rays.radius_km
    ahead = radius * rays.rise
    a, half_b, c = dz**2 - sine2, z * dz - sine2 * ahead, z**2 - sine2 * radius**2
    # The discriminant, with the terms that would cancel near the equator taken out.
    root = np.sqrt(sine2 * ((dz * radius) ** 2 + z**2 - 2 * z * dz * ahead - sine2 * (radius**2 - ahead**2)))
    q = -(half_b + np.copysign(root, half_b))
    return q / a, c / q
