"""The covariance of `auto`: weather at two scales, each stretched its own way, and what height does to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.arrays import Array
from compute.spatial.points import Points

MOIST_KM = 1.5  # Depth of the layer in which the fall with height differs most from place to place.
LAYER_KM, LAYER_DEPTH_KM = 500.0, 1.0  # How far moist and dry layers reach, and how thick they are.
MATERN_E_FOLDING = 2.1461932206205825  # Where (1 + r) exp(−r) is 1/e.


class Parameters(NamedTuple):
    """Variances are in the variable's unit squared. A stretch is two numbers, both 0 where there is none."""

    broad: float  # Matérn 3/2: air masses.
    broad_km: float
    fine: float  # Exponential: turbulence and convection.
    fine_km: float
    tilt: float  # Per km²: how the fall with height varies, exponentially correlated.
    tilt_km: float
    layers: float  # Exponential in distance and in height: inversions, marine layers.
    nugget: float
    stated: float  # Stated variances are multiplied by this, as formal errors are often too small.
    broad_cos: float
    broad_sin: float
    fine_cos: float
    fine_sin: float


class Parts(NamedTuple):
    """Each term of the covariance, and its distances in its own lengths."""

    broad: Array
    broad_r: Array
    fine: Array
    fine_r: Array
    tilt: Array
    tilt_r: Array
    layers: Array


@dataclass(frozen=True, eq=False)
class Frame:
    """Where a network stands: its centre, east and north there, and its typical height."""

    centre: Array
    axes: Array
    typical_km: float

    @classmethod
    def of(cls, network: Points) -> "Frame":
        return cls(network.xyz.mean(axis=0), network.tangent_axes(), float(np.median(network.altitude)) / 1000)

    def metric(self, cos: float, sin: float) -> Array:
        """M in d² = Δᵀ M Δ. It is positive definite and preserves area, so any two numbers make a valid stretch."""
        turn = np.array([[cos, sin], [sin, -cos]])
        return np.asarray(np.sqrt(1 + cos**2 + sin**2) * np.eye(3) + self.axes @ turn @ self.axes.T)

    def heights(self, points: Points) -> Array:
        """Two columns, in km above the typical station: one levels off where the air dries, one does not."""
        up = points.altitude / 1000 - self.typical_km
        return np.column_stack([-MOIST_KM * np.expm1(-up / MOIST_KM), up / 2])


@dataclass(eq=False)
class Liveliness:
    """A factor on the fine part's amplitude: large where stations have lately been hard to predict."""

    xyz: Array
    surprise: Array  # Each station's mean squared leave-one-out residual, in its own sigmas.
    weight: Array
    reach_km: float
    prior_weight: float = 3.0

    def __post_init__(self) -> None:
        self._last: list[tuple[Points, Array]] = []

    def at(self, points: Points) -> Array:
        """Each block of a prediction asks about its own points and about the stations, so a few answers are kept."""
        factor = next((known for asked, known in self._last if asked is points), None)
        factor = self._factor(points) if factor is None else factor
        self._last = [(points, factor), *(entry for entry in self._last if entry[0] is not points)][:3]
        return factor

    def _factor(self, points: Points) -> Array:
        nearness = np.exp(-np.minimum(_distances(points.xyz, self.xyz, self.reach_km, np.float32) ** 2, 60))
        total, weight = (nearness @ np.column_stack([self.weight * self.surprise, self.weight]).astype(np.float32)).T
        return np.asarray(np.sqrt((total + self.prior_weight) / (weight + self.prior_weight)), float)


@dataclass(frozen=True, eq=False)
class Kernel:
    """`drift` is the prior variance, per km², of what the height profile has missed everywhere alike.

    The weather's amplitude goes as exp(−`thinning` · km), on top of the profile's own fall.
    """

    parameters: Parameters
    frame: Frame
    drift: float
    thinning: float
    typical_variance: float
    liveliness: Liveliness | None = None

    def parts(self, a: Points, b: Points, dtype: type = np.float64) -> Parts:
        p, frame = self.parameters, self.frame

        def apart(length_km: float, cos: float = 0, sin: float = 0) -> Array:
            stretch = np.linalg.cholesky(frame.metric(cos, sin))
            return _distances((a.xyz - frame.centre) @ stretch, (b.xyz - frame.centre) @ stretch, length_km, dtype)

        def decay(r: Array, left: Array, right: Array) -> Array:
            term = np.exp(-np.minimum(r, 60))  # Any farther would underflow, which is slow.
            term *= left.astype(dtype)[:, None]
            term *= right.astype(dtype)
            return np.asarray(term)

        thin_a, thin_b = self._thinned(a), self._thinned(b)
        broad_r = apart(p.broad_km / MATERN_E_FOLDING, p.broad_cos, p.broad_sin)
        fine_r, tilt_r = apart(p.fine_km, p.fine_cos, p.fine_sin), apart(p.tilt_km)
        broad = decay(broad_r, p.broad * thin_a, thin_b)
        broad *= 1 + broad_r
        fine = decay(fine_r, p.fine * thin_a * self._lively(a), thin_b * self._lively(b))
        tilt = decay(tilt_r, p.tilt * frame.heights(a)[:, 0], frame.heights(b)[:, 0])
        up_a: Array = (a.altitude / (1000 * LAYER_DEPTH_KM)).astype(dtype)
        up_b: Array = (b.altitude / (1000 * LAYER_DEPTH_KM)).astype(dtype)
        layers_r = np.abs(up_a[:, None] - up_b) + tilt_r * (p.tilt_km / LAYER_KM)
        return Parts(broad, broad_r, fine, fine_r, tilt, tilt_r, decay(layers_r, p.layers * thin_a, thin_b))

    def total(self, a: Points, b: Points, parts: Parts) -> Array:
        total = (self.drift * self.frame.heights(a)) @ self.frame.heights(b).T
        total += parts.broad
        total += parts.fine + parts.tilt + parts.layers
        return np.asarray(total)

    def between(self, a: Points, b: Points) -> Array:
        """Single precision is three times quicker, and will do for all but the matrix that is factorised."""
        return self.total(a, b, self.parts(a, b, np.float64 if a is b else np.float32))

    def variance(self, points: Points) -> Array:
        p, heights = self.parameters, self.frame.heights(points)
        weather = (p.broad + p.layers + p.fine * self._lively(points) ** 2) * self._thinned(points) ** 2
        return np.asarray(weather + p.tilt * heights[:, 0] ** 2 + self.drift * np.sum(heights**2, axis=1))

    def noise(self, stated_variance: Array) -> Array:
        return self.parameters.nugget + self.parameters.stated * stated_variance

    def nugget_at(self, points: Points) -> Array:
        return self.noise(np.full(len(points), self.typical_variance))

    def _thinned(self, points: Points) -> Array:
        return np.exp(self.thinning * (self.frame.typical_km - points.altitude / 1000))

    def _lively(self, points: Points) -> Array:
        return self.liveliness.at(points) if self.liveliness else np.ones(len(points))


def _distances(a: Array, b: Array, length: float, dtype: type) -> Array:
    """In lengths, by one matrix product in double precision: |a|² − 2 a·b + |b|²."""
    centre = b.mean(axis=0)
    a, b = (a - centre) / length, (b - centre) / length
    left = np.column_stack([-2 * a, np.sum(a * a, axis=1), np.ones(len(a))])
    right = np.column_stack([b, np.ones(len(b)), np.sum(b * b, axis=1)])
    squared: Array = (left @ right.T).astype(dtype, copy=False)
    return np.sqrt(np.abs(squared, out=squared), out=squared)
