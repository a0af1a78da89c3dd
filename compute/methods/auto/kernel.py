"""The covariance of `auto`: weather at two scales, each stretched its own way, and what height does to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.arrays import Array
from compute.methods.auto.liveliness import Liveliness
from compute.spatial.points import Points
from compute.spatial.ruler import FARTHEST, Ruler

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

    def rulers(self, stations: Points) -> tuple[Ruler, Ruler, Ruler]:
        """In the lengths of the broad, the fine and the tilt term."""
        p = self.parameters
        shapes = (p.broad_km / MATERN_E_FOLDING, p.broad_cos, p.broad_sin), (p.fine_km, p.fine_cos, p.fine_sin)
        broad, fine = (np.linalg.cholesky(self.frame.metric(cos, sin)) / km for km, cos, sin in shapes)
        return Ruler(stations.xyz, broad), Ruler(stations.xyz, fine), Ruler(stations.xyz, np.eye(3) / p.tilt_km)

    def parts(self, a: Points, b: Points) -> Parts:
        def decay(r: Array, left: Array, right: Array) -> Array:
            term = np.exp(-r)
            term *= left[:, None]
            term *= right
            return np.asarray(term)

        p, heights, thin_a, thin_b = self.parameters, self.frame.heights, self.thinned(a), self.thinned(b)
        broad_r, fine_r, tilt_r = (ruler.lengths(ruler.marks(b.xyz), float, 600) for ruler in self.rulers(a))
        broad = decay(broad_r, p.broad * thin_a, thin_b)
        broad *= 1 + broad_r
        fine = decay(fine_r, p.fine * thin_a * self.lively(a), thin_b * self.lively(b))
        tilt = decay(tilt_r, p.tilt * heights(a)[:, 0], heights(b)[:, 0])
        layers_r = np.abs(a.altitude[:, None] - b.altitude) / (1000 * LAYER_DEPTH_KM) + tilt_r * (p.tilt_km / LAYER_KM)
        return Parts(broad, broad_r, fine, fine_r, tilt, tilt_r, decay(layers_r, p.layers * thin_a, thin_b))

    def total(self, a: Points, b: Points, parts: Parts) -> Array:
        total = (self.drift * self.frame.heights(a)) @ self.frame.heights(b).T
        for part in (parts.broad, parts.fine, parts.tilt, parts.layers):
            total += part
        return np.asarray(total)

    def between(self, a: Points, b: Points) -> Array:
        return self.total(a, b, self.parts(a, b))

    def towards(self, stations: Points) -> "_Blocks":
        return _Blocks(self, stations)

    def variance(self, points: Points) -> Array:
        p, heights = self.parameters, self.frame.heights(points)
        weather = (p.broad + p.layers + p.fine * self.lively(points) ** 2) * self.thinned(points) ** 2
        return np.asarray(weather + p.tilt * heights[:, 0] ** 2 + self.drift * np.sum(heights**2, axis=1))

    def noise(self, stated_variance: Array) -> Array:
        return self.parameters.nugget + self.parameters.stated * stated_variance

    def nugget_at(self, points: Points) -> Array:
        return self.noise(np.full(len(points), self.typical_variance))

    def thinned(self, points: Points) -> Array:
        return np.exp(self.thinning * (self.frame.typical_km - points.altitude / 1000))

    def lively(self, points: Points) -> Array:
        return self.liveliness.at(points) if self.liveliness else np.ones(len(points))


class _Blocks:
    """`Kernel.between` for many points: in single precision and in place, with the stations' side made once."""

    def __init__(self, kernel: Kernel, stations: Points) -> None:
        p = kernel.parameters
        self.scale = p.broad + p.fine + p.tilt + p.layers + kernel.drift or 1.0
        self._kernel, self._rulers = kernel, kernel.rulers(stations)
        sizes = np.array([p.broad, p.layers, p.fine, p.tilt, kernel.drift, self.scale]) / self.scale
        thin, *others = self._features(stations)
        self._ours = (np.vstack([thin, thin, *others[:-1]]) * sizes[:5, None]).astype(np.float32)
        self._drift = (kernel.frame.heights(stations) * sizes[4]).astype(np.float32)
        self._up = others[-1]

    def _features(self, points: Points) -> Array:
        """Rows: the amplitudes of the broad and of the fine term, the two heights, and that in layer depths."""
        kernel, thin = self._kernel, self._kernel.thinned(points)
        rows = [thin, thin * kernel.lively(points), *kernel.frame.heights(points).T]
        return np.array([*rows, points.altitude / (1000 * LAYER_DEPTH_KM)], np.float32)

    def blocks(self, points: Points, width: int) -> Iterator[Array]:
        marks, features = [ruler.marks(points.xyz) for ruler in self._rulers], self._features(points)
        our_broad, our_layers, our_fine, our_tilt, _ = self._ours[:, :, None]
        reach = self._kernel.parameters.tilt_km / LAYER_KM
        for block in (slice(start, start + width) for start in range(0, len(points), width)):
            broad_r, fine_r, tilt_r = (
                ruler.lengths(at[:, block], most=most)
                for ruler, at, most in zip(self._rulers, marks, (FARTHEST, FARTHEST, np.inf), strict=True)
            )
            theirs = features[:, block]
            total = np.negative(broad_r)
            np.exp(total, out=total)
            broad_r += 1
            total *= broad_r
            total *= our_broad
            layers_r = np.abs(np.subtract(self._up[:, None], theirs[4], out=broad_r), out=broad_r)
            layers_r += tilt_r * reach
            total += _decayed(layers_r.clip(0, FARTHEST, out=layers_r), our_layers)
            total *= theirs[0]
            total += _decayed(fine_r, our_fine, theirs[1])
            total += _decayed(tilt_r.clip(0, FARTHEST, out=tilt_r), our_tilt, theirs[2])
            total += np.matmul(self._drift, theirs[2:4], out=tilt_r)
            yield total


def _decayed(r: Array, *amplitudes: Array) -> Array:
    """In place of `r`."""
    np.exp(np.negative(r, out=r), out=r)
    for amplitude in amplitudes:
        r *= amplitude
    return r
