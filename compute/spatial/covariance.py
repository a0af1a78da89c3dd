"""Covariance models. Each is a correlation of distance over the e-folding length."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

from compute.arrays import Array, Indices
from compute.spatial.decay import decayed
from compute.spatial.distances import FARTHEST, PairwiseDistances
from compute.spatial.points import Points

Model = Literal["exponential", "spherical", "gaussian", "matern", "powered-exponential"]


def _spherical(r: Array, _: float) -> Array:
    r = r.clip(0, 1)
    return np.asarray(1 - r * (1.5 - 0.5 * r * r))


def _matern(r: Array, nu: float) -> Array:
    if nu in (0.5, 1.5, 2.5):  # Closed forms, thirty times quicker than the Bessel function.
        return np.asarray(np.exp(-r) * (1 if nu == 0.5 else 1 + r if nu == 1.5 else 1 + r + r * r / 3))
    r = np.maximum(r, 1e-25, dtype=float)
    return np.asarray(2 ** (1 - nu) / gamma(nu) * r**nu * kv(nu, r))


# Each in its textbook scale. The second argument is the shape: Matérn's ν, or the exponent p.
_CORRELATIONS: dict[Model, Callable[[Array, float], Array]] = {
    "exponential": lambda r, _: np.exp(-r),
    "spherical": _spherical,
    "gaussian": lambda r, _: np.exp(-r * r),
    "matern": _matern,
    "powered-exponential": lambda r, p: np.exp(-r if p == 1 else -(r**p)),
}


@lru_cache(maxsize=256)
def _falls_to(level: float, model: Model, shape: float) -> float:
    """Where the textbook form reaches `level`."""
    return float(brentq(lambda r: _CORRELATIONS[model](np.array(r), shape) - level, 1e-9, 1e6, xtol=1e-15))


@dataclass(frozen=True)
class Anisotropy:
    """Lengths across the azimuth are `ratio` times those along it.

    It is a linear stretch of Earth-centred space along `across`, so every model stays positive definite.
    """

    ratio: float
    azimuth_deg: float
    across: tuple[float, ...]

    @classmethod
    def at(cls, network: Points, ratio: float, azimuth_deg: float) -> "Anisotropy | None":
        """With the azimuth taken at the network's centre. None where there is nothing to stretch."""
        angle = np.radians(azimuth_deg)
        across = network.tangent_axes() @ np.array([np.cos(angle), -np.sin(angle)])
        return None if ratio == 1 else cls(ratio, azimuth_deg % 180, tuple(across))

    @property
    def stretch(self) -> Array:
        return np.asarray(np.eye(3) + (1 / self.ratio - 1) * np.outer(self.across, self.across))


def stretched(points: Points, anisotropy: Anisotropy | None) -> Array:
    """Coordinates in which the field is isotropic."""
    return points.xyz @ anisotropy.stretch if anisotropy else points.xyz


@dataclass(frozen=True)
class Covariance:
    """sill · correlation(distance), plus a nugget that belongs to each observation alone."""

    model: Model
    length_km: float
    sill: float = 1.0
    nugget: float = 0.0
    shape: float = 1.0
    anisotropy: Anisotropy | None = None

    def correlation(self, distance_km: Array) -> Array:
        """1 at no distance and 1/e at `length_km`, for every model."""
        scale = _falls_to(np.exp(-1), self.model, self.shape) / self.length_km
        return _CORRELATIONS[self.model](distance_km * scale, self.shape)

    def variogram(self, distance_km: Array) -> Array:
        """Half the expected squared difference of two different observations."""
        return self.nugget + self.sill * (1 - self.correlation(distance_km))

    def between(self, a: Points, b: Points) -> Array:
        """Covariance of the field, without the nugget, at chord distance."""
        return self.sill * self.correlation(cdist(stretched(a, self.anisotropy), stretched(b, self.anisotropy)))

    def blocks(self, stations: Points, points: Points) -> "_Correlations":
        return _Correlations(self, stations, points)

    def variance(self, points: Points) -> Array:
        return np.full(len(points), float(self.sill))

    def nugget_at(self, points: Points) -> Array:
        return np.full(len(points), float(self.nugget))

    @property
    def practical_range_km(self) -> float:
        """Where the correlation has fallen to 0.05."""
        ratio = _falls_to(0.05, self.model, self.shape) / _falls_to(np.exp(-1), self.model, self.shape)
        return self.length_km * ratio


class _Correlations:
    """`Covariance.between` over the sill, a piece at a time and in single precision."""

    def __init__(self, covariance: Covariance, stations: Points, points: Points) -> None:
        self.scale, self._model, self._shape = covariance.sill, covariance.model, covariance.shape
        self._power = {"exponential": 1, "gaussian": 2, "powered-exponential": self._shape}.get(self._model)
        stretch = covariance.anisotropy.stretch if covariance.anisotropy else np.eye(3)
        stretch *= _falls_to(np.exp(-1), self._model, self._shape) / covariance.length_km
        self._distances = PairwiseDistances(stations.xyz, points.xyz, stretch, FARTHEST ** (1 / (self._power or 1)))

    def __call__(self, stations: Indices, points: slice, far: bool = False) -> Array:
        if self._power == 2:
            return decayed(self._distances.squares(stations, points, far=far))
        r = self._distances.lengths(stations, points, far=far)
        if self._power is None:
            return _CORRELATIONS[self._model](r, self._shape).astype(np.float32, copy=False)
        return decayed(r if self._power == 1 else r**self._power)
