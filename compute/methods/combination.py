"""Weighted sums of a field at several points, with the sigma that the full covariance gives them."""

from typing import NamedTuple

import numpy as np

from compute.arrays import Array, blocks
from compute.methods.base import Surface
from compute.methods.threshold import Thresholded
from compute.spatial.points import Points

POINTS_AT_ONCE = 240


class Combined(NamedTuple):
    """Variances are NaN for a method that has no covariance."""

    mean: Array
    field_variance: Array  # Of the error in the atmosphere's own part.
    noise_variance: Array  # What measuring it would add.
    prior_variance: Array  # The atmosphere's own part, with no stations. It means something where weights sum to 0.


def combine(predictor: Surface | Thresholded, points: Points, weights: Array, measured: Array) -> Combined:
    """One sum for each row of `weights`, whose points follow each other in `points`.

    `measured` weighs the noise of each point's observation, and is 0 where the point is only passed through. Under
    a threshold, all of a row is predicted from the stations kept for its first point.
    """
    count, size = weights.shape
    result = np.full((4, count), np.nan)
    known = np.isfinite(points.lat + points.lon + points.altitude).reshape(count, size).all(axis=1)
    for chosen, surface in predictor.surfaces_for(points[::size]):
        rows, step = np.flatnonzero(chosen & known), max(POINTS_AT_ONCE // size, 1)
        for block in (rows[some] for some in blocks(len(rows), step)):
            among = points[(block[:, None] * size + np.arange(size)).ravel()]
            result[:, block] = _combined(surface, among, weights[block], measured[block])
    return Combined(*result)


def _combined(surface: Surface, points: Points, weights: Array, measured: Array) -> list[Array]:
    mean = np.sum(weights * surface.predict(points).mean.reshape(weights.shape), axis=1)
    if (covariances := surface.covariances(points)) is None:
        return [mean, *np.full((3, len(mean)), np.nan)]

    def variance(matrix: Array) -> Array:
        return np.asarray(
            np.maximum(np.einsum("ra,rarb,rb->r", weights, matrix.reshape(weights.shape * 2), weights), 0)
        )

    noise = np.sum(measured**2 * covariances.noise.reshape(weights.shape), axis=1)
    return [mean, variance(covariances.error), noise, variance(covariances.prior)]
