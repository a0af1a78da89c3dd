"""Smoothing, differentiating and shifting the field that a network observes, for all its epochs at once.

Each operation is one matrix, so that two weeks of epochs cost one product and not hundreds of fits.
"""

import numpy as np
from scipy.linalg import cho_solve
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from compute.arrays import Array, Indices
from compute.lazy import cached_property
from compute.methods.cholesky import factorise
from compute.spatial.geodesy import EARTH_RADIUS_KM, east_and_north
from compute.spatial.points import Points

MOST_SITES = 500
SITE_KM = 1.0
LENGTH_SPACINGS, NUGGET = 4.0, 0.01  # Of the Matérn covariance that the field is interpolated with.
MOST_CELLS_A_SIDE, MARGIN_KM = 80, 200.0


def sites_of(xyz: Array, most: int) -> Indices:
    """A number for each station, shared by those that count as one: twins, and neighbours in too large a network."""
    distance, site = np.full(len(xyz), np.inf), np.zeros(len(xyz), int)
    if len(xyz) <= most and not len(KDTree(xyz).query_pairs(SITE_KM)):
        return np.arange(len(xyz))
    for number in range(most):  # Each new site is centred on the station that is farthest from all so far.
        if distance.max() < SITE_KM**2:
            break
        offset = xyz - xyz[distance.argmax()]
        nearer = (squares := np.einsum("ij,ij->i", offset, offset)) < distance
        distance[nearer], site[nearer] = squares[nearer], number
    return site


def site_means(site: Indices) -> csr_array:
    """The matrix that takes the stations' values to their sites' means."""
    return csr_array((1 / np.bincount(site)[site], (site, np.arange(len(site)))))


def spacing_km(places: Array) -> float:
    """The typical distance to the third nearest neighbour."""
    if len(places) < 2:
        return MARGIN_KM
    return max(float(np.median(KDTree(places).query(places, [min(4, len(places))])[0])), SITE_KM)


class Network:
    """Stations on a plane: the azimuthal equidistant projection about their centre, in km.

    A series has a row for each epoch and a column for each station, in single precision and with no blanks.
    """

    def __init__(self, stations: Points) -> None:
        self._stations = stations
        x, y, z = np.median(stations.xyz, axis=0)
        self._axes = east_and_north(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))
        self.xy = self._projected(stations.xyz)
        self._to_sites = site_means(sites_of(stations.xyz, MOST_SITES)).astype(np.float32)
        self._sites = self._to_sites @ self.xy
        self.spacing_km = spacing_km(self._sites)
        self._smoothers: dict[float, Array] = {}

    def _projected(self, xyz: Array) -> Array:
        across, up = xyz @ self._axes, xyz @ np.cross(*self._axes.T)
        size = np.maximum(np.hypot(*across.T), 1e-9)
        return np.asarray(across * (EARTH_RADIUS_KM * np.arctan2(size, up) / size)[:, None])

    def east_and_north(self, vectors: Array) -> Array:
        """A vector of the plane at each station, turned to that station's own east and north."""
        xyz, axes = self._stations.xyz, east_and_north(self._stations.lat, self._stations.lon)
        turn = np.stack([self._projected(xyz + axes[..., axis]) - self.xy for axis in (0, 1)], axis=-1)
        return np.asarray(np.einsum("sab,sb->sa", np.linalg.pinv(turn), vectors))

    def _at_sites(self, series: Array) -> Array:
        return np.asarray(self._to_sites @ series.T).T

    def smoothed(self, series: Array, km: float) -> Array:
        """The mean around each station, under a Gaussian of that sigma."""
        if km not in self._smoothers:
            exponent = cdist(self._sites, self.xy, "sqeuclidean").astype(np.float32) / np.float32(2 * km**2)
            weights = np.exp(-np.minimum(exponent - exponent.min(axis=0), 30))
            self._smoothers[km] = weights / weights.sum(axis=0)
        return np.asarray(self._at_sites(series) @ self._smoothers[km])

    def _covariance(self, places: Array) -> Array:
        """With a constant, which lets the field have any mean."""
        distance = np.minimum(cdist(self._sites, places) / (LENGTH_SPACINGS * self.spacing_km), 30).astype(np.float32)
        return np.asarray((1 + distance) * np.exp(-distance) + 2)

    @cached_property
    def _precision(self) -> Array:
        identity = np.eye(len(self._sites))
        matrix = self._covariance(self._sites) + NUGGET * identity
        return np.asarray(cho_solve((factorise(matrix), True), identity), np.float32)

    def interpolated(self, series: Array) -> tuple[Array, Array, Array]:
        """By kriging, at the stations: the field without their noise, and its slopes along x and y per km."""
        weights, step = self._at_sites(series) @ self._precision, self.spacing_km / 2
        x, y = (
            weights @ (self._covariance(self.xy + offset) - self._covariance(self.xy - offset)) / (2 * step)
            for offset in step * np.eye(2)
        )
        return weights @ self._covariance(self.xy), x, y

    def rasters(self, series: Array) -> Array:
        """By epoch and cell, the field around the bulk of the stations."""
        x, y = self._raster_axes
        cells = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        return np.asarray(self._at_sites(series) @ self._precision @ self._covariance(cells))

    @cached_property
    def _raster_axes(self) -> list[Array]:
        low, high = np.quantile(self.xy, [0.02, 0.98], axis=0) + np.array([[-MARGIN_KM], [MARGIN_KM]])
        cell = max(self.spacing_km / 2, float((high - low).max()) / MOST_CELLS_A_SIDE)
        return [start + cell * np.arange((end - start) // cell + 2) for start, end in zip(low, high, strict=True)]

    def upstream(self, x_km: Array, y_km: Array, *rasters: Array) -> list[Array]:
        """Each of `rasters` at the places whose air reaches the stations by moving so far. It is bilinear."""
        shares, corner = [], np.arange(len(x_km))[:, None]
        for axis, place, moved in zip(self._raster_axes, self.xy.T, (x_km, y_km), strict=True):
            cells = (place - axis[0]).astype(np.float32) - moved
            cells = np.clip(cells / np.float32(axis[1] - axis[0]), 0, len(axis) - 1.001)
            whole = np.floor(cells)
            corner = corner * len(axis) + whole.astype(np.intp)
            shares.append(cells - whole)
        (x, y), row, found = shares, len(self._raster_axes[1]), []
        for raster in rasters:
            flat = raster.reshape(-1)
            a, b, c, d = (flat[offset:].take(corner) for offset in (0, 1, row, row + 1))
            near = a + y * (b - a)
            found.append(near + x * (c + y * (d - c) - near))
        return found
