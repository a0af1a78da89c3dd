"""The local variance scale of `auto`'s fine term: large where stations have lately been hard to predict."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from compute.arrays import Array, blocks
from compute.spatial.decay import decayed
from compute.spatial.distances import PairwiseDistances
from compute.spatial.points import Points

PRIOR_WEIGHT = 3.0
_FARTHEST = 5.0  # In reaches. A station any farther has a weight below single precision.
_POINTS_AT_ONCE, _MANY_STATIONS = 1024, 2000


@dataclass(frozen=True, eq=False)
class LocalVarianceScale:
    xyz: Array
    mean_square: Array  # Each station's mean squared leave-one-out residual, in its own sigmas.
    weight: Array
    reach_km: float

    def at(self, points: Points) -> Array:
        if self not in points.notes:
            # In a large network, neighbours go together, so that each block has few stations within reach.
            order = KDTree(points.xyz).indices if len(self.xyz) > _MANY_STATIONS else np.arange(len(points))
            factor = np.empty(len(points))
            for block in blocks(len(points), _POINTS_AT_ONCE):
                factor[order[block]] = self._factor(points.xyz[order[block]])
            points.notes[self] = factor
        return points.notes[self]

    def _factor(self, xyz: Array) -> Array:
        outside = self.xyz - self.xyz.clip(xyz.min(axis=0), xyz.max(axis=0))
        near = np.flatnonzero(np.einsum("ij,ij->i", outside, outside) < (_FARTHEST * self.reach_km) ** 2)
        if not len(near):
            return np.ones(len(xyz))
        distances = PairwiseDistances(self.xyz[near], xyz, np.eye(3) / self.reach_km, 1.5 * _FARTHEST)
        own = self.weight[near]
        total, weight = np.array([own * self.mean_square[near], own], np.float32) @ decayed(distances.squares())
        return np.asarray(np.sqrt((total + PRIOR_WEIGHT) / (weight + PRIOR_WEIGHT)), float)
