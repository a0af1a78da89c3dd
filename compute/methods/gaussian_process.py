"""The Cholesky core: the conditional mean and variance of a Gaussian field, given noisy observations."""

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from compute.arrays import Array, Indices
from compute.errors import NotEnoughDataError
from compute.methods.base import Interpolator, Prediction
from compute.spatial.points import Observations, Points
from compute.spatial.variogram_fit import CovarianceFit


def factorise(matrix: Array) -> Array:
    """The lower Cholesky factor, with the least jitter on the diagonal that makes it well conditioned.

    Stations at one place, or a smooth model, with no nugget make the matrix singular. Jitter acts as a
    vanishing nugget, so such stations are averaged, as they would be with any noise at all.
    """
    scale = float(np.median(np.diag(matrix))) or 1e-30
    for jitter in (0, 1e-10, 1e-8, 1e-6):
        try:
            lower = cholesky(matrix + np.diag(np.full(len(matrix), jitter * scale)), lower=True, check_finite=False)
        except LinAlgError:
            continue
        if np.diag(lower).min() ** 2 > 1e-11 * scale:
            return np.asarray(lower)
    raise NotEnoughDataError("The covariance matrix is singular: give a larger nugget")


def noise_variance(nugget: float, stated: Array, typical: float) -> Array:
    """The nugget is all of a typical observation's noise; each one's stated error replaces the typical."""
    return max(nugget - typical, 0.0) + stated


class GaussianProcess(Interpolator):
    """Simple kriging about `mean`, or, with `mean` None, ordinary kriging: the mean is estimated too."""

    covariance_fit: CovarianceFit

    def __init__(
        self, observations: Observations, fit: CovarianceFit, mean: float | None, noise: Array | None = None
    ) -> None:
        self.covariance_fit = fit
        self._observations, self._known_mean = observations, mean
        if noise is None:
            stated, typical = observations.stated_variance(), observations.typical_variance()
            noise = noise_variance(fit.covariance.nugget, stated, typical)
        self._noise = noise
        self._lower = factorise(fit.covariance.between(observations, observations) + np.diag(noise))
        self._ones = self._whiten(np.ones(len(observations)))
        if mean is None:
            centre = float(np.median(observations.value))
            mean = centre + float(self._ones @ self._whiten(observations.value - centre) / (self._ones @ self._ones))
        self._mean = mean
        self._residual = self._whiten(observations.value - mean)

    def _whiten(self, columns: Array) -> Array:
        return np.asarray(solve_triangular(self._lower, columns, lower=True, check_finite=False))

    def predict(self, points: Points) -> Prediction:
        covariance = self.covariance_fit.covariance
        weights = self._whiten(covariance.between(points, self._observations).T)
        variance = covariance.sill - np.einsum("ij,ij->j", weights, weights)
        if self._known_mean is None:
            variance += (1 - self._ones @ weights) ** 2 / (self._ones @ self._ones)
        return Prediction(self._mean + self._residual @ weights, np.sqrt(np.maximum(variance, 0) + covariance.nugget))

    def using(self, stations: Indices) -> "GaussianProcess":
        kept = self._observations[stations]
        return GaussianProcess(kept, self.covariance_fit, self._known_mean, self._noise[stations])
