"""The covariance of `auto`: anisotropic weather at a broad and a fine scale, and terms for height."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compute.arrays import Array, Indices
from compute.methods.auto.local_variance import LocalVarianceScale
from compute.spatial.decay import BASE, decayed
from compute.spatial.distances import FARTHEST, PairwiseDistances
from compute.spatial.points import Points

MOIST_KM = 1.5  # Depth of the layer in which the fall with height differs most from place to place.
LAYER_KM, LAYER_DEPTH_KM = 500.0, 1.0  # How far moist and dry layers reach, and how thick they are.
MATERN_E_FOLDING = 2.1461932206205825  # Where (1 + r) exp(−r) is 1/e.


class Parameters(NamedTuple):
    """Each `_var` is a variance in the variable's unit squared, and each `_km` an e-folding length."""

    broad_var: float  # Matérn 3/2: air masses.
    broad_km: float
    fine_var: float  # Exponential: turbulence and convection.
    fine_km: float
    lapse_var: float  # Per km² of height: how the fall with height varies, exponentially correlated.
    lapse_km: float
    layers_var: float  # Exponential in distance and in height: inversions, marine layers.
    nugget: float  # A variance too.
    stated_factor: float  # Stated variances are multiplied by this, as formal errors are often too small.
    broad_cos: float = 0  # Each term's anisotropy, with no unit, as `Frame.metric` takes it. 0 and 0 is isotropic.
    broad_sin: float = 0
    fine_cos: float = 0
    fine_sin: float = 0


class Parts(NamedTuple):
    """Each term of the covariance, and its distances in its own lengths."""

    broad: Array
    broad_r: Array
    fine: Array
    fine_r: Array
    lapse: Array
    lapse_r: Array
    layers: Array


@dataclass(frozen=True, eq=False)
class Frame:
    """Where a network stands: east and north at its centre, and its typical height."""

    axes: Array
    typical_km: float

    @classmethod
    def of(cls, network: Points) -> "Frame":
        return cls(network.tangent_axes(), float(np.median(network.altitude)) / 1000)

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
    local_scale: LocalVarianceScale | None = None

    def distances(self, a: Points, b: Points, most: float, times: float = 1) -> list[PairwiseDistances]:
        """In the lengths of the broad, the fine and the lapse term, `times` over. The last serves the layers, too."""
        p = self.parameters
        shapes = (p.broad_km / MATERN_E_FOLDING, p.broad_cos, p.broad_sin), (p.fine_km, p.fine_cos, p.fine_sin)
        stretches = [np.linalg.cholesky(self.frame.metric(cos, sin)) / km for km, cos, sin in shapes]
        farthest = times * most * max(LAYER_KM / p.lapse_km, 1)
        plain = PairwiseDistances(a.xyz, b.xyz, np.eye(3) * times / p.lapse_km, farthest)
        return [*(PairwiseDistances(a.xyz, b.xyz, times * stretch, times * most) for stretch in stretches), plain]

    def parts(self, a: Points, b: Points) -> Parts:
        p, thin_a, thin_b = self.parameters, self.thinned(a)[:, None], self.thinned(b)
        broad_r, fine_r, lapse_r = (term.lengths(dtype=float) for term in self.distances(a, b, 300))
        broad = decayed(broad_r.copy(), p.broad_var * thin_a, thin_b, 1 + broad_r)
        fine = decayed(fine_r.copy(), p.fine_var * thin_a * self.scale_at(a)[:, None], thin_b * self.scale_at(b))
        lapse = decayed(lapse_r.clip(0, 300), p.lapse_var * self.frame.heights(a)[:, :1], self.frame.heights(b)[:, 0])
        layers_r = np.subtract.outer(*(at.altitude / (1000 * LAYER_DEPTH_KM) for at in (a, b)))
        np.abs(layers_r, out=layers_r)
        layers_r += lapse_r * (p.lapse_km / LAYER_KM)
        return Parts(broad, broad_r, fine, fine_r, lapse, lapse_r, decayed(layers_r, p.layers_var * thin_a, thin_b))

    def total(self, a: Points, b: Points, parts: Parts) -> Array:
        total = (self.drift * self.frame.heights(a)) @ self.frame.heights(b).T
        for part in (parts.broad, parts.fine, parts.lapse, parts.layers):
            total += part
        return np.asarray(total)

    def between(self, a: Points, b: Points) -> Array:
        return self.total(a, b, self.parts(a, b))

    def blocks(self, stations: Points, points: Points) -> "_Blocks":
        return _Blocks(self, stations, points)

    def variance(self, points: Points) -> Array:
        p, heights = self.parameters, self.frame.heights(points)
        weather = (p.broad_var + p.layers_var + p.fine_var * self.scale_at(points) ** 2) * self.thinned(points) ** 2
        return np.asarray(weather + p.lapse_var * heights[:, 0] ** 2 + self.drift * np.sum(heights**2, axis=1))

    def noise(self, stated_variance: Array) -> Array:
        return self.parameters.nugget + self.parameters.stated_factor * stated_variance

    def nugget_at(self, points: Points) -> Array:
        return self.noise(np.full(len(points), self.typical_variance))

    def thinned(self, points: Points) -> Array:
        return np.exp(self.thinning * (self.frame.typical_km - points.altitude / 1000))

    def scale_at(self, points: Points) -> Array:
        return self.local_scale.at(points) if self.local_scale else np.ones(len(points))


class _Blocks:
    """`Kernel.between`, a piece at a time: in single precision, in place, and with as few passes as can be.

    Lengths are scaled to serve as exponents of `BASE`, and amplitudes join them as logarithms. Whatever combines a
    station's number with a point's is a matrix product, which takes half as long as broadcasting.
    """

    def __init__(self, kernel: Kernel, stations: Points, points: Points) -> None:
        def log(values: Array) -> Array:
            return np.asarray(np.log(values) * BASE.log_e)

        def features(at: Points) -> Array:
            thin, up = log(kernel.thinned(at)), at.altitude * BASE.log_e / (1000 * LAYER_DEPTH_KM)
            return np.array([thin, thin + log(kernel.scale_at(at)), up, *kernel.frame.heights(at).T])

        def product(ours: list[Array], theirs: list[Array]) -> tuple[Array, Array]:
            return np.array(ours, np.float32).T.copy(), np.array(theirs, np.float32)

        def total(ours: Array, theirs: Array) -> tuple[Array, Array]:
            return product([ours, np.ones(len(ours))], [np.ones(len(theirs)), theirs])

        p, ours, theirs = kernel.parameters, features(stations), features(points)
        self.scale = p.broad_var + p.fine_var + p.lapse_var + p.layers_var + kernel.drift or 1.0
        self._distances = kernel.distances(stations, points, FARTHEST, BASE.log_e)
        self._layer_rate = p.lapse_km / LAYER_KM
        broad, fine, layers = log(np.array([p.broad_var / BASE.log_e, p.fine_var, p.layers_var]) / self.scale + 1e-12)
        self._pairs = {
            "broad": total(broad + ours[0], theirs[0]),
            "fine": total(fine + ours[1], theirs[1]),
            "layers": total(layers + ours[0], theirs[0]),
            "apart": total(ours[2], -theirs[2]),
            "lapse": product([ours[3] * p.lapse_var / self.scale, 0 * ours[4]], [*theirs[3:]]),
            "drift": product([*ours[3:] * kernel.drift / self.scale], [*theirs[3:]]),
        }

    def __call__(self, stations: Indices, points: slice, far: bool = False) -> Array:
        def lengths(term: int) -> Array:
            return self._distances[term].lengths(stations, points, far=far)

        def pair(name: str) -> Array:
            ours, theirs = self._pairs[name]
            return np.asarray(np.matmul(ours[stations], theirs[:, points], out=spare))

        def term(name: str, r: Array) -> Array:
            return np.asarray(BASE.power(np.subtract(pair(name), r, out=spare), out=spare))

        total = lengths(0)
        spare = np.empty_like(total)
        term("broad", total)
        total += BASE.log_e
        total *= spare
        total += term("fine", lengths(1))
        r = lengths(2)
        layers_r = r * self._layer_rate
        layers_r += np.abs(pair("apart"), out=spare)
        total += term("layers", layers_r)
        if self._distances[2].longest > FARTHEST * BASE.log_e:
            r.clip(0, FARTHEST * BASE.log_e, out=r)
        total += np.multiply(BASE.power(np.negative(r, out=r), out=r), pair("lapse"), out=r)
        total += pair("drift")
        return total
