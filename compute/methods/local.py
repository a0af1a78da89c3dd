"""Polynomials fitted to each point's nearest stations, for idw, plane, moving-average and linear-prediction."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from compute.arrays import Array, Indices
from compute.methods.cholesky import condition_each
from compute.methods.interpolator import Interpolator, Prediction, in_blocks
from compute.spatial.geodesy import east_and_north
from compute.spatial.points import Observations, Points, others_nearest

# Powers of east and north. Each order's terms lead the next one's, so one QR serves them all.
_POWERS = np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)])
_ORDERS = (3, 6, 10)
# A polynomial is carried by its points if the weights that it gives them sum, unsigned, to no more than this.
# It is 1 for a mean and about 1.3 inside a regular grid; beyond a network's edge it grows without bound.
MOST_AMPLIFICATION = 3.0
BLOCK_ELEMENTS = 50_000  # Points times neighbours, or pairs of them, at once: it stays within the CPU's cache.
_LEAST_ROOT_WEIGHT = 1e-8  # Keeps the far rows above round-off beside a point that lies on a station.


@dataclass(frozen=True, eq=False)
class LocalPolynomial(Interpolator):
    """Weighted by 1 / distance^`power`. With a `reach`, the residuals are then predicted, and added."""

    observations: Observations
    terms: int
    neighbours: int
    power: float
    reach: float | None = None  # The paper's K: the correlation length over the neighbours' mean separation.
    signal: float = 1.0  # The paper's S.

    def predict(self, points: Points) -> Prediction:
        ranks = list(range(1, min(self.neighbours, len(self.observations)) + 1))
        tree = KDTree(self.observations.xyz)
        size = max(BLOCK_ELEMENTS // len(ranks) ** (1 if self.reach is None else 2), 16)
        return in_blocks(lambda block: self._from(block, tree.query(block.xyz, ranks)[1]), points, size)

    def using(self, stations: Indices) -> "LocalPolynomial":
        return replace(self, observations=self.observations[stations])

    def leave_one_out(self) -> Prediction:
        if len(self.observations) < 2:
            return Prediction(np.full(1, np.nan), np.full(1, np.nan))
        return self._from(self.observations, others_nearest(self.observations.xyz, self.neighbours))

    def _from(self, points: Points, near: Indices) -> Prediction:
        offset = self.observations.xyz[near] - points.xyz[:, None]
        distance = np.maximum(np.linalg.norm(offset, axis=-1), 1e-9)
        value = self.observations.value[near]
        plane = np.einsum("pkx,pxa->pka", offset, east_and_north(points.lat, points.lon)) / distance[:, -1:, None]
        root_weight = np.maximum((distance[:, :1] / distance) ** (self.power / 2), _LEAST_ROOT_WEIGHT)
        mean, at_neighbours = _trend(plane, value, root_weight, self.terms)
        if self.reach is not None and near.shape[1] > 1:
            mean += self._predicted_residual(offset, distance, value - at_neighbours, self.reach)
        return Prediction(mean, np.full(len(points), np.nan))

    def _predicted_residual(self, offset: Array, distance: Array, residual: Array, reach: float) -> Array:
        size = distance.shape[1]
        offset = offset - offset[:, :1]
        squares = np.sum(offset**2, axis=-1)
        apart = np.maximum(squares[:, :, None] + squares[:, None] - 2 * offset @ offset.transpose(0, 2, 1), 0)
        apart[:, range(size), range(size)] = 0
        length = np.maximum(reach * np.sqrt(apart).sum(axis=(1, 2)) / (size * (size - 1)), 1e-9)[:, None]
        correlations = self.signal * np.exp(-apart / length[..., None] ** 2)
        correlations[:, range(size), range(size)] = 1
        return condition_each(correlations, self.signal * np.exp(-((distance / length) ** 2)), residual)


def _trend(plane: Array, value: Array, root_weight: Array, terms: int) -> tuple[Array, Array]:
    """At the point, and at its neighbours: the highest order up to `terms` that they carry."""
    mean = np.average(value, axis=1, weights=root_weight**2)
    at_point, at_neighbours = mean.copy(), np.repeat(mean[:, None], value.shape[1], axis=1)
    orders = [order for order in _ORDERS if order <= min(terms, value.shape[1])]
    if not orders:
        return at_point, at_neighbours
    ladder = np.stack([np.ones_like(plane), plane, plane * plane, plane * plane * plane], axis=-1)
    design = ladder[:, :, 0, _POWERS[: orders[-1], 0]] * ladder[:, :, 1, _POWERS[: orders[-1], 1]]
    q, r = np.linalg.qr(design * root_weight[..., None])
    # Stations in a line, or at one place, leave a term undetermined.
    determined = np.abs(np.diagonal(r, axis1=1, axis2=2)) > 1e-6 * root_weight[:, -1:]
    r[:, range(orders[-1]), range(orders[-1])] += ~determined
    inverse = np.linalg.inv(r)
    for order in orders:
        solver = inverse[:, :order, :order] @ q[:, :, :order].transpose(0, 2, 1) * root_weight[:, None]
        carried = determined[:, :order].all(axis=1) & (np.abs(solver[:, 0]).sum(axis=1) <= MOST_AMPLIFICATION)
        coefficients = solver[carried] @ (value - mean[:, None])[carried, :, None]
        at_point[carried] = mean[carried] + coefficients[:, 0, 0]
        at_neighbours[carried] = mean[carried, None] + (design[carried, :, :order] @ coefficients)[..., 0]
    return at_point, at_neighbours
