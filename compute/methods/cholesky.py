"""The Cholesky core: conditioning a Gaussian vector on noisy observations."""

from typing import Literal

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri

from compute.arrays import Array
from compute.errors import NotEnoughDataError

# The field's mean: zero, that of the observations, or estimated with the field as in ordinary kriging.
Mean = Literal["zero", "sample", "estimated"]
JITTER = 1e-10


def factorise(matrix: Array) -> Array:
    """The lower Cholesky factor, with the least jitter on the diagonal that makes it well conditioned.

    Stations at one place, or a smooth model, with no nugget make the matrix singular. Jitter acts as a
    vanishing nugget, so such stations are averaged, as they would be with any noise at all.
    """
    scale = float(np.median(np.diag(matrix))) or 1e-30
    for jitter in (0, JITTER, 1e-8, 1e-6):
        steadied = matrix + np.diag(np.full(len(matrix), jitter * scale)) if jitter else matrix
        try:
            lower = cholesky(steadied, lower=True, check_finite=False)
        except LinAlgError:
            continue
        if np.diag(lower).min() ** 2 > JITTER / 10 * scale:
            return np.asarray(lower)
    raise NotEnoughDataError("The covariance matrix is singular: give a larger nugget")


def condition_each(correlations: Array, cross: Array, values: Array) -> Array:
    """cᵀ C⁻¹ z for a stack of small systems, one per point, each with a unit diagonal."""
    size = correlations.shape[-1]
    lower = np.linalg.cholesky(correlations + JITTER * np.eye(size))
    whitened = np.stack([cross, values], axis=-1)
    for row in range(size):  # Forward substitution, through the whole stack at once.
        whitened[:, row] -= np.einsum("pk,pkc->pc", lower[:, row, :row], whitened[:, :row])
        whitened[:, row] /= lower[:, row, row, None]
    return np.asarray(whitened.prod(axis=-1).sum(axis=-1))


class Conditioned:
    """A field given `values`, whose covariance matrix, noise included, is `matrix`."""

    def __init__(self, matrix: Array, values: Array, mean: Mean) -> None:
        self._kind, self._values = mean, values
        self._lower = factorise(matrix)
        self._ones = self._whiten(np.ones(len(values)))
        self._mean = 0.0 if mean == "zero" else float(values.mean())
        if mean == "estimated":
            self._mean += float(self._ones @ self._whiten(values - self._mean) / (self._ones @ self._ones))
        self._residual = self._whiten(values - self._mean)

    def _whiten(self, columns: Array) -> Array:
        return np.asarray(solve_triangular(self._lower, columns, lower=True, check_finite=False))

    def at(self, cross: Array, prior_variance: Array | float) -> tuple[Array, Array]:
        """Mean and variance at points, from their covariances with the observations, one row each."""
        weights = self._whiten(cross.T)
        variance = prior_variance - np.einsum("ij,ij->j", weights, weights)
        if self._kind == "estimated":
            variance += (1 - self._ones @ weights) ** 2 / (self._ones @ self._ones)
        return self._mean + self._residual @ weights, np.maximum(variance, 0)

    def among(self, cross: Array, prior: Array) -> Array:
        """The whole covariance matrix of the errors whose variances `at` gives."""
        weights = self._whiten(cross.T)
        unknown_mean = (1 - self._ones @ weights) / np.linalg.norm(self._ones) * (self._kind == "estimated")
        return np.asarray(prior - weights.T @ weights + np.outer(unknown_mean, unknown_mean))

    def precision(self) -> Array:
        """The inverse of the matrix."""
        inverse = dtrtri(self._lower, lower=True)[0]
        return np.asarray(dtrmm(1.0, inverse, inverse, lower=True, trans_a=True))

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each value less its prediction from the others, and the variance of that difference.

        Dubrule's (1983) closed form. The mean, too, is found again without the value.
        """
        if len(self._values) < 2:
            return np.full(1, np.nan), np.full(1, np.nan)
        inverse = dtrtri(self._lower, lower=True)[0]
        diagonal = np.einsum("ij,ij->j", inverse, inverse)
        pull, ones = self._residual @ inverse, self._ones @ inverse
        if self._kind == "estimated":
            diagonal -= ones**2 / (self._ones @ self._ones)
        elif self._kind == "sample":
            pull += ones * (self._values - self._mean) / (len(self._values) - 1)
        return pull / diagonal, 1 / diagonal
