"""A conditioned field at many points, quickly: in single precision, and tile by tile from a few directions.

The variance at a point is its prior variance less kᵀ K⁻¹ k, which costs the square of the stations. Over a compact
tile, though, the kriging weights K⁻¹ k lie in a small space: that of the nearby stations, and of the weights at a few
of the tile's own points. Projecting onto it can only overstate the variance. The mean always takes every station.

Each shortcut is tried against the exact answer at some of the points, and dropped where it misses.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from compute.arrays import Array, Indices
from compute.methods.cholesky import Conditioned, factorise, inverse_factor
from compute.spatial.points import Points

EXACT_POINTS = 1000  # Up to so many, every answer is the exact one.
BLOCK_ELEMENTS = 100_000  # Points times stations at once: a few such arrays stay within the CPU's cache.
MEAN_TOLERANCE, SIGMA_TOLERANCE = 1e-2, 1e-3  # At the probes, as shares of sigma.
PROBES = 16
TILED_STATIONS = 400  # With fewer, tiles save nothing.
TILE_POINTS, MARGIN_STATIONS, PROXIES = 4000, 48, 24
_PANEL_ROWS = 64
_KM_PER_METRE_UP = 0.1  # Spreads the proxies in height, too.


class Blocks(Protocol):
    """Covariances between fixed stations and any points, in single precision and in units of `scale`."""

    scale: float

    def blocks(self, points: Points, width: int) -> Iterator[Array]:
        """One row for each station, and a column for each of the next `width` points."""
        ...


class Kernel(Protocol):
    def between(self, a: Points, b: Points) -> Array:
        """Covariance of the field, without noise."""
        ...

    def towards(self, stations: Points) -> Blocks:
        """`between`, made ready for many points."""
        ...

    def variance(self, points: Points) -> Array: ...

    def nugget_at(self, points: Points) -> Array:
        """The noise variance of a new observation."""
        ...


class Sweep:
    """`field` was conditioned at `stations`. Their covariances with a point are `kernel`'s, times `coupling`."""

    def __init__(self, kernel: Kernel, stations: Points, field: Conditioned, coupling: Array | None = None) -> None:
        self._kernel, self._stations, self._field = kernel, stations, field
        self._coupling = np.ones(len(stations)) if coupling is None else coupling

    def cross(self, points: Points) -> Array:
        """The exact covariances with the stations, one row for each point."""
        return self._kernel.between(points, self._stations) * self._coupling

    def at(self, points: Points) -> tuple[Array, Array]:
        """The mean, and the variance without noise."""
        if len(points) <= EXACT_POINTS:
            return self._exact(points)
        if len(self._stations) < TILED_STATIONS:
            return self._checked(points, tiled=False)
        mean, variance = np.empty((2, len(points)))
        for tile in _tiles(points.xyz, TILE_POINTS):
            mean[tile], variance[tile] = self._checked(points[tile], tiled=True)
        return mean, variance

    def _exact(self, points: Points) -> tuple[Array, Array]:
        mean, variance = np.empty((2, len(points)))
        width = max(BLOCK_ELEMENTS // len(self._stations), 256)
        for block in (slice(start, start + width) for start in range(0, len(points), width)):
            some = points[block]
            mean[block], variance[block] = self._field.at(self.cross(some), self._kernel.variance(some))
        return mean, variance

    def _checked(self, points: Points, tiled: bool) -> tuple[Array, Array]:
        """By the quickest way that gives the exact answer at the probes."""
        probes = np.random.default_rng(0).integers(len(points), size=PROBES * (1 if tiled else 4))
        exact_mean, exact_variance = self._exact(points[probes])
        noise = self._kernel.nugget_at(points[probes])
        sigma = np.sqrt(exact_variance + noise)
        for basis in self._bases(points if tiled else None):
            mean, variance = self._projected(points, basis)
            if np.all(np.abs(mean[probes] - exact_mean) <= MEAN_TOLERANCE * sigma) and np.all(
                np.abs(np.sqrt(variance[probes] + noise) - sigma) <= SIGMA_TOLERANCE * sigma
            ):
                return mean, variance
        return self._exact(points)

    def _bases(self, tile: Points | None) -> Iterator["_Basis"]:
        if tile is not None and len(near := self._near(tile)) < len(self._stations) / 2:
            yield self._basis(near, self._proxy_rows(tile, near))
        yield self._whole

    def _near(self, tile: Points) -> Indices:
        """The stations within the tile's bounds, and the nearest outside."""
        xyz, axes = self._stations.xyz, tile.tangent_axes()
        flat, ours = tile.xyz @ axes, xyz @ axes
        outside = np.linalg.norm(ours - ours.clip(flat.min(axis=0), flat.max(axis=0)), axis=1)
        outside[xyz @ tile.xyz[0] < 0] = np.inf  # The far side of the Earth.
        return np.argsort(outside)[: np.sum(outside == 0) + MARGIN_STATIONS]

    def _proxy_rows(self, tile: Points, near: Indices) -> tuple[Array, Array]:
        """Orthonormal directions under K: of the near stations, and of what the proxies' weights add to theirs."""
        field, cross = self._field, self.cross(_spread_over(tile, PROXIES)).T
        own = inverse_factor(factorise(field.matrix[np.ix_(near, near)]))
        weights = field.inverse_factor.T @ (field.inverse_factor @ cross)
        weights[near] -= own.T @ (own @ cross[near])
        # K times these is 0 at the near stations, and elsewhere what they leave of `cross`.
        left = cross - field.matrix[near].T @ (own.T @ (own @ cross[near]))
        sizes, turns = np.linalg.eigh(weights.T @ left)
        telling = sizes > 1e-10 * np.trace(field.matrix) / len(field.matrix)
        return own, (weights @ turns[:, telling] / np.sqrt(sizes[telling])).T

    def _basis(self, near: Indices | slice, rows: tuple[Array, Array]) -> "_Basis":
        own, others = rows
        unit = np.sqrt(self._covariances.scale) * self._coupling
        linear = np.vstack([self._field.pull, self._field.pull_of_ones * np.sqrt(self._covariances.scale), others])
        return _Basis(near, _single(own * unit[near]), _single(linear * unit))

    @cached_property
    def _whole(self) -> "_Basis":
        return self._basis(slice(None), (self._field.inverse_factor, np.empty((0, len(self._stations)))))

    @cached_property
    def _covariances(self) -> Blocks:
        return self._kernel.towards(self._stations)

    def _projected(self, points: Points, basis: "_Basis") -> tuple[Array, Array]:
        width, scale = max(BLOCK_ELEMENTS // len(self._stations), 128), self._covariances.scale
        sums = np.empty((3, len(points)), np.float32)
        for start, block in zip(range(0, len(points), width), self._covariances.blocks(points, width), strict=True):
            basis.apply(block, sums[:, start : start + width])
        pull, ones, explained = sums.astype(float)
        variance = self._kernel.variance(points) - scale * explained + self._field.variance_of_mean * (1 - ones) ** 2
        return self._field.mean + np.sqrt(scale) * pull, np.maximum(variance, 0)


class _Basis:
    """`own` is lower triangular, over the `near` stations. `linear` has the mean, the weights' sum, and more rows."""

    def __init__(self, near: Indices | slice, own: Array, linear: Array) -> None:
        self._near, self._linear = near, linear
        # Panels skip most of the zeros. Unlike SciPy's triangular product, they let other threads run meanwhile.
        rows = min(_PANEL_ROWS, max(16, len(own) // 48 * 8))
        self._panels = [(top, own[top : top + rows, : top + rows].copy()) for top in range(0, len(own), rows)]

    def apply(self, block: Array, sums: Array) -> None:
        near = block[self._near]
        whitened = np.empty((len(near) + len(self._linear), block.shape[1]), np.float32)
        np.matmul(self._linear, block, out=whitened[: len(self._linear)])
        own = whitened[len(self._linear) :]
        for top, panel in self._panels:
            np.matmul(panel, near[: panel.shape[1]], out=own[top : top + len(panel)])
        sums[:2] = whitened[:2]
        np.einsum("ij,ij->j", whitened[2:], whitened[2:], out=sums[2])


def _single(matrix: Array) -> Array:
    """Without the entries so small that their products would underflow, which is slow."""
    return np.where(np.abs(matrix) > 1e-15 * np.abs(matrix).max(axis=1, keepdims=True), matrix, 0).astype(np.float32)


def _tiles(xyz: Array, most: int) -> Iterator[Indices]:
    nodes = [cKDTree(xyz, leafsize=most, compact_nodes=False).tree]
    while nodes:
        if (node := nodes.pop()).lesser is None:
            yield node.indices
        else:
            nodes += [node.lesser, node.greater]


def _spread_over(tile: Points, count: int) -> Points:
    """Some of the points, each as far as can be from those before it."""
    sample = tile[np.random.default_rng(1).integers(len(tile), size=12 * count)]
    place = np.column_stack([sample.xyz, sample.altitude * _KM_PER_METRE_UP])
    place -= place.mean(axis=0)
    gaps, chosen = np.sum(place * place, axis=1), []
    for _ in range(count):
        chosen.append(int(np.argmax(gaps)))
        gaps = np.minimum(gaps if len(chosen) > 1 else np.inf, np.sum((place - place[chosen[-1]]) ** 2, axis=1))
    return sample[np.array(chosen)]
