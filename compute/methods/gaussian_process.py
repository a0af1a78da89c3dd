"""A Gaussian process over stations: kriging, GPR and `auto` differ only in how they choose its kernel."""

from copy import copy
from typing import Protocol

import numpy as np

from compute.arrays import Array, Indices
from compute.methods.cholesky import Conditioned, Mean
from compute.methods.interpolator import Covariances, Interpolator, Prediction
from compute.spatial.points import Observations, Points
from compute.spatial.variogram_fit import CovarianceFit


class Kernel(Protocol):
    def between(self, a: Points, b: Points) -> Array:
        """Covariance of the field, without noise."""
        ...

    def variance(self, points: Points) -> Array: ...

    def nugget_at(self, points: Points) -> Array:
        """The noise variance of a new observation."""
        ...


def noise_variance(nugget: float, observations: Observations) -> Array:
    """The nugget is all of a typical observation's noise; each one's stated error replaces the typical."""
    return max(nugget - observations.typical_variance(), 0.0) + observations.stated_variance()


class GaussianProcess(Interpolator):
    def __init__(self, observations: Observations, kernel: Kernel, noise: Array, mean: Mean) -> None:
        self._kernel, self._mean = kernel, mean
        self._condition(observations, noise)

    @classmethod
    def of(cls, observations: Observations, fit: CovarianceFit, mean: Mean) -> "GaussianProcess":
        process = cls(observations, fit.covariance, noise_variance(fit.covariance.nugget, observations), mean)
        process.covariance_fit = fit
        return process

    def _condition(self, observations: Observations, noise: Array) -> None:
        self._observations, self._noise = observations, noise
        matrix = self._kernel.between(observations, observations)
        matrix[np.diag_indices_from(matrix)] += noise
        self._field = Conditioned(matrix, observations.value, self._mean)

    @property
    def noise_variance(self) -> float:
        return float(self._kernel.nugget_at(self._observations).mean())

    def predict(self, points: Points) -> Prediction:
        kernel = self._kernel
        mean, variance = self._field.at(kernel.between(points, self._observations), kernel.variance(points))
        return Prediction(mean, np.sqrt(variance + kernel.nugget_at(points)))

    def covariances(self, points: Points) -> Covariances:
        prior = self._kernel.between(points, points)
        error = self._field.among(self._kernel.between(points, self._observations), prior)
        return Covariances(prior, error, self._kernel.nugget_at(points))

    def using(self, stations: Indices) -> "GaussianProcess":
        fewer = copy(self)
        fewer._condition(self._observations[stations], self._noise[stations])
        return fewer

    def leave_one_out(self) -> Prediction:
        residual, variance = self._field.leave_one_out()
        variance = np.maximum(variance - self._noise, 0) + self._kernel.nugget_at(self._observations)
        return Prediction(self._observations.value - residual, np.sqrt(variance))
