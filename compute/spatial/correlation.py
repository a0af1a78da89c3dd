"""Correlation between stations' time series."""

import numpy as np

from compute.arrays import Array

LEAST_SHARED_EPOCHS = 6


def series_correlation(series: Array) -> Array:
    """Pearson's coefficient between the columns of an epochs × stations array, over the epochs both have.

    NaN where two stations share too few epochs, or either is constant over them.
    """
    present = np.isfinite(series).astype(float)
    mean = np.nansum(series, axis=0) / np.maximum(present.sum(axis=0), 1)
    centred = np.nan_to_num(series - mean)
    shared = present.T @ present
    total = centred.T @ present
    squares = (centred**2).T @ present
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = squares - total**2 / shared
        coefficient = (centred.T @ centred - total * total.T / shared) / np.sqrt(variance * variance.T)
    varies = variance > 1e-12 * squares + 1e-24 * mean[:, None] ** 2
    return np.where((shared >= LEAST_SHARED_EPOCHS) & varies & varies.T, np.clip(coefficient, -1, 1), np.nan)
