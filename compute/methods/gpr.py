"""Gaussian process regression with the kernel exp(−dᵖ / θ), fitted by maximum likelihood."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from compute.arrays import Array
from compute.methods.base import LEAST_TO_FIT, Interpolator, Method
from compute.methods.gaussian_process import GaussianProcess
from compute.methods.likelihood import compact_blocks, inverse_and_log_determinant
from compute.spatial.covariance import Covariance
from compute.spatial.points import Observations
from compute.spatial.variogram_fit import CovarianceFit, Verdict

SHORTEST_KM = 0.01
EXACT_UP_TO = 300  # Stations. Larger networks are fitted in blocks, and still predicted from all at once.
NOISE_GAIN = 3.0  # Log-likelihood over that of white noise: the 95% point for two more parameters.


class GPR(Method):
    name: ClassVar[str] = "gpr"
    label: ClassVar[str] = "Gaussian process regression"

    power: float = Field(default=1, ge=0.1, le=2, title="Power p", description="1 is exponential, 2 is Gaussian.")
    length_km: float | None = Field(
        default=None, ge=1e-3, le=1e6, title="Length, km", description="e-folding length, θ^(1/p)."
    )
    sill: float | None = Field(default=None, gt=0, le=1e30, title="Sill", description="Amplitude, in the unit squared.")
    nugget: float | None = Field(default=None, ge=0, le=1e30, title="Nugget", description="In the unit squared.")

    def _least_positions(self) -> int:
        return LEAST_TO_FIT if None in (self.length_km, self.sill, self.nugget) else 1

    def _fit(self, observations: Observations, earlier: Sequence[Observations]) -> Interpolator:
        return GaussianProcess(observations, self._most_likely(observations), float(observations.value.mean()))

    def _most_likely(self, observations: Observations) -> CovarianceFit:
        def result(length: float, sill: float, nugget: float, verdict: Verdict = "ok") -> CovarianceFit:
            return CovarianceFit(Covariance("powered-exponential", length, sill, nugget, self.power), verdict)

        if self.length_km and self.sill and self.nugget is not None:
            return result(self.length_km, self.sill, self.nugget)
        variance, typical = float(observations.value.var()), observations.typical_variance()
        longest = _diameter_km(observations.xyz)
        if np.ptp(observations.value) == 0:
            return result(self.length_km or longest, self.sill or 0, self.nugget or typical, "no range can be fitted")

        # The search is over the logarithms of length, sill and the nugget's excess over the stated errors,
        # with the values scaled to unit variance. A given parameter has both its bounds at its value.
        bounds = np.array([[min(SHORTEST_KM, longest), longest], [1e-6, 1e3], [1e-7, 10.0]])
        excess = None if self.nugget is None else max((self.nugget - typical) / variance, 1e-12)
        for bound, given in zip(bounds, (self.length_km, self.sill and self.sill / variance, excess), strict=True):
            if given is not None:
                bound[:] = given
        cost = _NegativeLogLikelihood(observations, self.power)
        # The paper starts at θ = 1, where, in km, the likelihood is flat. So longer starts are tried as well.
        starts = [(length, 0.9, 0.1) for length in (1.0, longest / 30, longest / 5, longest)]
        start = min((np.log(np.clip(s, *bounds.T)) for s in starts), key=lambda s: cost(s)[0])
        best = minimize(cost, start, jac=True, bounds=np.log(bounds), method="L-BFGS-B", options={"ftol": 1e-10})
        length, sill, excess = (float(parameter) for parameter in np.exp(best.x))

        verdict: Verdict = "ok"
        if self.length_km is None:
            white = min(cost(np.log([length, 1e-12, noise]))[0] for noise in (1.0, max(1 - typical / variance, 1e-7)))
            if white - best.fun < NOISE_GAIN:
                verdict = "no spatial structure found"
                # So short a length is a nugget by another name, but would draw a spike at each station.
                if self.nugget is None and length < np.median(observations.neighbour_distances_km()):
                    sill, excess = 1e-6, sill + excess
            elif length > 0.99 * longest:
                verdict = "range not identified"
        nugget = typical + excess * variance if self.nugget is None else self.nugget
        return result(self.length_km or length, self.sill or sill * variance, nugget, verdict)


def _diameter_km(xyz: Array) -> float:
    return max(float(cdist(xyz[start : start + 500], xyz).max()) for start in range(0, len(xyz), 500))


class _NegativeLogLikelihood:
    """The paper's eq. 16, less its constant, and the gradient in log(length, sill, excess nugget)."""

    def __init__(self, observations: Observations, power: float) -> None:
        value, xyz = observations.value, observations.xyz
        z, stated = (value - value.mean()) / value.std(), observations.stated_variance() / value.var()
        self._power = power
        self._blocks = [(cdist(xyz[b], xyz[b]) ** power, z[b], stated[b]) for b in compact_blocks(xyz, EXACT_UP_TO)]

    def __call__(self, logs: Array) -> tuple[float, Array]:
        length, sill, excess = np.exp(logs)
        cost, gradient = 0.0, np.zeros(3)
        for powered, z, stated in self._blocks:
            scaled = powered / length**self._power
            signal = sill * np.exp(-scaled)
            inverse, log_determinant = inverse_and_log_determinant(signal + np.diag(stated + excess))
            alpha = inverse @ z
            cost += (float(z @ alpha) + log_determinant) / 2
            sensitivity = (inverse - np.outer(alpha, alpha)) / 2
            by_sill = sensitivity * signal
            gradient += [
                self._power * np.sum(by_sill * scaled),
                by_sill.sum(),
                excess * np.trace(sensitivity),
            ]
        return cost, gradient
