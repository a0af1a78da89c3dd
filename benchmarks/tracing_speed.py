"""Tracing 10,000 rays at once, against the same geometry in a plain loop over them.

python -m benchmarks.tracing_speed
"""

import math
import time
from bisect import bisect
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from benchmarks import print_row
from compute.spatial.box import Box
from compute.spatial.geodesy import EARTH_RADIUS_KM
from compute.spatial.grid import Grid
from compute.tomography.rays import Rays
from compute.tomography.tracing import trace
from compute.tomography.voxels import Voxels

RAYS, REPEATS = 10_000, 7
GRIDS = {
    "Hong Kong": Voxels(Grid(Box(113.823, 22.203, 114.407, 22.563), 5), tuple(np.arange(11) * 1000.0)),
    "Hungary": Voxels(Grid(Box(15.5, 45.5, 26, 49.7), 50), (0, 1000, 2000, 3000, 5500, 8000, 12000)),
}


def ray_by_ray(voxels: Voxels, rays: Rays) -> csr_array:
    """With scalars from the standard library, which are several times quicker here than small NumPy arrays."""
    lats, lons = np.radians(voxels.lat_edges).tolist(), np.radians(voxels.lon_edges).tolist()
    radii, (_, rows, columns) = [EARTH_RADIUS_KM + level / 1000 for level in voxels.levels], voxels.shape
    entries: list[tuple[float, int, int]] = []
    table = np.column_stack([np.radians([rays.lat, rays.lon, rays.azimuth, rays.elevation]).T, rays.radius_km])
    for number, (lat, lon, azimuth, elevation, radius) in enumerate(table.tolist()):
        up = (math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat))
        east = (-math.sin(lon), math.cos(lon), 0.0)
        north = (-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat))
        e, n = math.cos(elevation) * math.sin(azimuth), math.cos(elevation) * math.cos(azimuth)
        dx, dy, dz = (e * a + n * b + math.sin(elevation) * c for a, b, c in zip(east, north, up, strict=True))
        (x, y, z), ahead = (radius * part for part in up), radius * math.sin(elevation)
        cuts = [math.sqrt(ahead**2 + r**2 - radius**2) - ahead if r > radius else 0.0 for r in radii]
        first, last = cuts[0], cuts[-1]
        for meridian in lons:
            sin, cos = math.sin(meridian), math.cos(meridian)
            cuts.append((x * sin - y * cos) / (dy * cos - dx * sin))
        for parallel in lats:
            s = math.sin(parallel) ** 2
            a, b, c = dz * dz - s, z * dz - s * ahead, z * z - s * radius**2
            if b * b >= a * c:
                q = -(b + math.copysign(math.sqrt(b * b - a * c), b))
                cuts += [q / a, c / q]
        for near, far in pairwise(sorted({cut for cut in cuts if first <= cut <= last})):
            middle = (near + far) / 2
            px, py, pz = x + middle * dx, y + middle * dy, z + middle * dz
            r = math.hypot(px, py, pz)
            row, column = bisect(lats, math.asin(pz / r)) - 1, bisect(lons, math.atan2(py, px)) - 1
            if 0 <= row < rows and 0 <= column < columns:
                entries.append((far - near, number, ((bisect(radii, r) - 1) * rows + row) * columns + column))
    length, ray, voxel = zip(*entries, strict=True)
    return csr_array((length, (ray, voxel)), shape=(len(rays), voxels.size))


def random_rays(box: Box, count: int) -> Rays:
    uniform = np.random.default_rng(0).uniform
    spans = (box.south, box.north), (box.west, box.east), (0, 400), (0, 360), (10, 90)
    return Rays(*(uniform(low, high, count) for low, high in spans))


def seconds(work: Callable[[Voxels, Rays], object], voxels: Voxels) -> float:
    rays, start = random_rays(voxels.box, RAYS), time.process_time()
    work(voxels, rays)
    return time.process_time() - start


def main() -> None:
    print_row(["Grid", "Voxels", "At once, ms", "Ray by ray, ms", "Ratio", "Largest difference, km"])
    for name, voxels in GRIDS.items():
        ours, loop = np.min([[seconds(work, voxels) for work in (trace, ray_by_ray)] for _ in range(REPEATS)], axis=0)
        rays = random_rays(voxels.box, RAYS)
        difference = abs(trace(voxels, rays).within - ray_by_ray(voxels, rays)).max()
        shape = " × ".join(map(str, voxels.shape[::-1]))
        print_row([name, shape, f"{1000 * ours:.1f}", f"{1000 * loop:.0f}", f"{loop / ours:.1f}", f"{difference:.0e}"])


if __name__ == "__main__":
    main()
