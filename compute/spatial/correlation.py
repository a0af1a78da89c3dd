"""Correlation between stations' time series, and how it falls with distance."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from compute.arrays import Array, Indices

LEAST_SHARED_EPOCHS = 6


def series_correlation(series: Array, other: Array | None = None) -> Array:
    """Pearson's coefficient between the columns of two epochs × stations arrays, over the epochs both have.

    `other` is by default `series` itself. NaN where two share too few epochs, or either is constant over them.
    """
    (a, in_a, tiny_a), (b, in_b, tiny_b) = _centred(series), _centred(series if other is None else other)
    shared, sum_a, sum_b = in_a.T @ in_b, a.T @ in_b, in_a.T @ b
    squares_a, squares_b = (a * a).T @ in_b, in_a.T @ (b * b)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance_a, variance_b = squares_a - sum_a**2 / shared, squares_b - sum_b**2 / shared
        coefficient = (a.T @ b - sum_a * sum_b / shared) / np.sqrt(variance_a * variance_b)
    varies = (variance_a > 1e-12 * squares_a + tiny_a[:, None]) & (variance_b > 1e-12 * squares_b + tiny_b)
    return np.where((shared >= LEAST_SHARED_EPOCHS) & varies, np.clip(coefficient, -1, 1), np.nan)


def _centred(series: Array) -> tuple[Array, Array, Array]:
    """With zeros in the gaps; where there are values; and the variance that is mere round-off."""
    present = np.isfinite(series).astype(float)
    mean = np.nansum(series, axis=0) / np.maximum(present.sum(axis=0), 1)
    return np.nan_to_num(series - mean), present, 1e-24 * mean**2


@dataclass(frozen=True, eq=False)
class Correlogram:
    """Binned means, and Lee's (1992) two curves. The cubic is not positive definite: it is only ever drawn."""

    lag_km: Array
    correlation: Array
    pairs: Indices
    cubic: np.polynomial.Polynomial
    amplitude: float
    length_km: float

    def exponential(self, distance_km: Array) -> Array:
        return np.asarray(self.amplitude * np.exp(-distance_km / self.length_km))

    @property
    def length_identified(self) -> bool:
        return bool(self.lag_km[0] / 2 < self.length_km < 10 * self.lag_km[-1]) and abs(self.amplitude) > 0.1


def correlogram(distance_km: Array, correlation: Array, bin_km: float) -> Correlogram | None:
    """None where the pairs fill fewer than four bins."""
    index = (distance_km / bin_km).astype(int)
    sums = np.array([np.bincount(index, weights) for weights in (None, distance_km, correlation)])
    pairs, lag, total = sums[:, sums[0] > 0]
    if len(pairs) < 4:
        return None
    lag, mean = lag / pairs, total / pairs

    def fitted(log_length: float) -> tuple[float, float]:
        curve = np.exp(-lag / np.exp(log_length))
        amplitude = float(np.clip(np.sum(pairs * curve * mean) / np.sum(pairs * curve**2), -1, 1))
        return float(np.sum(pairs * (amplitude * curve - mean) ** 2)), amplitude

    best = minimize_scalar(lambda x: fitted(x)[0], bounds=np.log([lag[1] / 10, 100 * lag[-1]]), method="bounded").x
    cubic = np.polynomial.Polynomial.fit(lag, mean, 3, w=np.sqrt(pairs))
    return Correlogram(lag, mean, pairs.astype(int), cubic, fitted(best)[1], float(np.exp(best)))
