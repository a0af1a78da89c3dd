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

BLOCK_CUTS = 40_000  # Rays are traced in blocks that stay in the processor's cache.
SHORTEST_KM = 1e-9


@dataclass(frozen=True, eq=False)
class Paths:
    """Rays by voxels, in km. `beyond` is what runs outside the box's sides, credited to the nearest voxel."""

    within: csr_array
    beyond: csr_array

    @property
    def leaves_by_top(self) -> Mask:
        return np.asarray((np.diff(self.beyond.indptr) == 0) & (np.diff(self.within.indptr) > 0))


def trace(voxels: Voxels, rays: Rays) -> Paths:
    size = max(BLOCK_CUTS // (sum(voxels.shape) + voxels.shape[1]), 1)
    blocks = [_pieces(voxels, rays[first : first + size], first) for first in range(0, max(len(rays), 1), size)]
    ray, voxel, length, inside = map(np.concatenate, zip(*blocks, strict=True))

    def matrix(chosen: Mask) -> csr_array:
        ends = np.searchsorted(ray[chosen], np.arange(len(rays) + 1))
        return csr_array((length[chosen], voxel[chosen], ends), shape=(len(rays), voxels.size))

    within, beyond = matrix(inside), matrix(~inside)
    within.sum_duplicates()
    return Paths(within, beyond)


def _pieces(voxels: Voxels, rays: Rays, first: int) -> tuple[Indices, Indices, Array, Mask]:
    levels = rays.distance_to(np.array(voxels.levels))
    lon = voxels.box.beside(rays.lon)
    with np.errstate(divide="ignore", invalid="ignore"):
        cuts = np.hstack([levels, _to_meridians(rays, lon, voxels.lon_edges), *_to_parallels(rays, voxels.lat_edges)])
    # A cut that is missed, or lies off the ray's stretch between the bottom and the top, moves to an end of it.
    np.fmin(np.fmax(cuts, levels[:, :1], out=cuts), levels[:, -1:], out=cuts)
    cuts.sort(axis=1)
    lengths = np.diff(cuts, axis=1)
    real = lengths > SHORTEST_KM
    counts, length = real.sum(axis=1), lengths[real]
    middle = cuts[:, :-1][real] + length / 2

    x, z, dx, dy, dz = (np.repeat(part, counts) for part in rays.frame)
    x, y, z = x + dx * middle, dy * middle, z + dz * middle
    radius = np.sqrt(x * x + y * y + z * z)
    (_, rows, columns), box = voxels.shape, voxels.box
    layer = np.searchsorted(EARTH_RADIUS_KM + np.array(voxels.levels[1:-1]) / 1000, radius)
    row = (np.degrees(np.arcsin(z / radius)) - box.south) * (rows / (box.north - box.south))
    east = np.repeat(lon - box.west, counts) + np.degrees(np.arctan2(y, x))
    column = (east % 360 if box.width == 360 else east) * (columns / box.width)
    inside = (np.abs(row - rows / 2) <= rows / 2 + 1e-9) & (np.abs(column - columns / 2) <= columns / 2 + 1e-9)
    voxel = (layer * rows + np.clip(row, 0, rows - 1).astype(int)) * columns + np.clip(column, 0, columns - 1).astype(
        int
    )
    return np.repeat(first + np.arange(len(rays)), counts), voxel, length, inside


def _to_meridians(rays: Rays, lon: Array, meridians: Array) -> Array:
    """Where y = x tan(the meridian's longitude less the start's)."""
    x, _, dx, dy, _ = (part[:, None] for part in rays.frame)
    slope = np.tan(np.radians(meridians - lon[:, None]))
    return np.asarray(x * slope / (dy - dx * slope))


def _to_parallels(rays: Rays, parallels: Array) -> tuple[Array, Array]:
    """Both roots of z² = r² sin²(latitude). Those on the other hemisphere's cone only cut a piece in two."""
    _, z, _, _, dz = (part[:, None] for part in rays.frame)
    sine2, radius = np.sin(np.radians(parallels)) ** 2, rays.radius_km[:, None]
    ahead = radius * rays.rise[:, None]
    a, half_b, c = dz**2 - sine2, z * dz - sine2 * ahead, z**2 - sine2 * radius**2
    # The discriminant, with the terms that would cancel near the equator taken out.
    root = np.sqrt(sine2 * ((dz * radius) ** 2 + z**2 - 2 * z * dz * ahead - sine2 * (radius**2 - ahead**2)))
    q = -(half_b + np.copysign(root, half_b))
    return q / a, c / q
