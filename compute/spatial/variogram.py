"""The empirical variogram, pooled over epochs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from compute.arrays import Array, Indices
from compute.spatial.box import Box, bulk
from compute.spatial.grid import rounded_up
from compute.spatial.points import Observations, Points

BINS = 15
# Pairs grow with the square of this, and more of them no longer change the curve.
MOST_STATIONS = 2500


@dataclass(frozen=True, eq=False)
class Variogram:
    """One entry per bin that holds a pair. `lag_km` is the mean distance of its pairs."""

    lag_km: Array
    semivariance: Array
    pairs: Indices
    bin_km: float
    max_lag_km: float
    epochs: int


def default_bins(points: Points, bin_km: float | None = None, max_lag_km: float | None = None) -> tuple[float, float]:
    """Bin width and largest lag: half the network's extent, or less where stations stand close.

    Kriging weights come from the nearest few stations, so those are the distances that a fit must resolve.
    """
    if max_lag_km is not None:
        return bin_km or max_lag_km / BINS, max_lag_km
    body = points[bulk(points.lat, points.lon)]
    body = body if body.distinct_positions() >= 3 else points
    extent = float(np.hypot(*Box.around(body.lat, body.lon).size_km))
    near = float(np.median(body.neighbour_distances_km(4)))
    reach = max(min(0.4 * extent, 10 * near), 1.5 * near)
    width = bin_km or rounded_up(0.85 * reach / BINS, (1, 2, 3, 4, 5, 7.5, 10))
    return width, width * (max(np.ceil(reach / width), 3) if bin_km else BINS)


def empirical_variogram(epochs: Sequence[Observations], bin_km: float, max_lag_km: float) -> Variogram:
    """Matheron's estimator, mean of (z₁ − z₂)² / 2, over pairs that share an epoch."""
    bins = int(np.ceil(max_lag_km / bin_km - 1e-9))
    pairs, lag, total = np.zeros((3, bins))
    for epoch in epochs:
        epoch = epoch[np.lexsort((epoch.lon, epoch.lat))[:: len(epoch) // MOST_STATIONS + 1]]
        distance = pdist(epoch.xyz)
        near = distance < max_lag_km
        index = np.minimum((distance[near] / bin_km).astype(int), bins - 1)
        pairs += np.bincount(index, minlength=bins)
        lag += np.bincount(index, distance[near], bins)
        total += np.bincount(index, pdist(epoch.value[:, None], "sqeuclidean")[near] / 2, bins)
    held = pairs > 0
    count = pairs[held]
    return Variogram(lag[held] / count, total[held] / count, count.astype(int), bin_km, max_lag_km, len(epochs))
