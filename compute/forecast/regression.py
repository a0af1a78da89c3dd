"""Ridge regression of the stations' changes on their predictors, shrunk by how it fares on times it has not seen."""

from typing import NamedTuple

import numpy as np

from compute.arrays import Array, Indices, Mask

FOLDS = 6
LEAST_ORIGINS = 8
PENALTIES = (4.0, 16.0, 64.0)  # Each counts as so many origins at which nothing could be predicted.
CLIP_SIGMAS = 8.0


class Fit(NamedTuple):
    """Changes as predicted, already multiplied by `weight`: 1 for the regression, down to 0 for persistence."""

    newest: Array  # From the last origin, by station.
    held_out: Array  # By origin and station, each from a regression that saw neither it nor its neighbours in time.
    weight: float


class Regression:
    """One set of weights serves all stations. The predictors' products are summed once, for every lead."""

    def __init__(self, predictors: Array, scale: Array, observed: Mask) -> None:
        """`predictors` is by origin, predictor and station, and is overwritten. A sample counts in units of `scale`."""
        self._scale, self._observed = scale, observed
        predictors /= scale[:, None]
        size = np.sqrt(np.einsum("tps,tps->tp", predictors, predictors).mean(axis=0) / predictors.shape[2])
        predictors /= np.where(size > 1e-6, size, np.inf)[:, None]
        self._predictors = np.clip(predictors, -CLIP_SIGMAS, CLIP_SIGMAS, out=predictors)
        self._products = np.array([(x := row * seen) @ x.T for row, seen in zip(predictors, observed, strict=True)])

    def fit(self, changes: Array, usable: Indices, apart: int, trust: float) -> Fit:
        """Learn the `changes` that followed the `usable` origins. Those within `apart` rows share their changes."""
        held_out = np.zeros_like(changes)
        if len(usable) < LEAST_ORIGINS:
            return Fit(held_out[-1], held_out, 0.0)
        target = changes / self._scale * self._observed
        limit = CLIP_SIGMAS * float(np.sqrt(np.mean(target[usable] ** 2)))
        target = np.clip(target, -limit, limit)
        cross = (self._predictors @ target[..., None])[..., 0].astype(float)

        folds = np.array_split(usable, FOLDS)
        learnt = [usable[(usable <= fold[0] - apart) | (usable >= fold[-1] + apart)] for fold in folds]
        weights = np.array([self._solved(cross, rows) for rows in learnt])  # By fold, penalty and predictor.
        misfit = sum(
            np.einsum("ap,pq,aq->a", own, self._products[fold].sum(axis=0), own) - 2 * own @ cross[fold].sum(axis=0)
            for fold, own in zip(folds, weights, strict=True)
        )
        best = int(np.argmin(misfit))
        for fold, own in zip(folds, weights[:, best].astype(np.float32), strict=True):
            rows = slice(fold[0], fold[-1] + 1)
            held_out[rows] = own @ self._predictors[rows]

        weight = trust * _shrinkage((held_out * self._observed)[usable], target[usable], apart)
        newest = self._solved(cross, usable)[best] @ self._predictors[-1]
        return Fit(weight * newest * self._scale[-1], weight * held_out * self._scale, weight)

    def _solved(self, cross: Array, rows: Indices) -> Array:
        """The weights under each penalty."""
        products = self._products[rows].sum(axis=0, dtype=float)
        ridge = np.diag(products.diagonal() / max(len(rows), 1) + 1e-6)
        return np.array([np.linalg.solve(products + penalty * ridge, cross[rows].sum(axis=0)) for penalty in PENALTIES])


def _shrinkage(predicted: Array, happened: Array, apart: int) -> float:
    """The slope of what happened on what was predicted, less the share that chance could explain (James and Stein).

    Stations and successive origins are far from independent, so the standard error is of stretches of time.
    """
    starts = np.arange(0, len(predicted), max(min(2 * apart + 2, len(predicted) // 4), 1))
    agreement, size = (np.add.reduceat((predicted * other).sum(axis=1), starts) for other in (happened, predicted))
    if not (size.sum() > 0 and (slope := float(agreement.sum() / size.sum())) > 0):
        return 0.0
    variance = float(np.sum((agreement - slope * size) ** 2) / size.sum() ** 2) * len(starts) / (len(starts) - 1)
    return float(np.clip(slope - variance / slope, 0, 1))
