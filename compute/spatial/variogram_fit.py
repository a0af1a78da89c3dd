"""Fitting a covariance model to an empirical variogram, and judging what the fit is worth."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from compute.arrays import Array
from compute.spatial.covariance import Covariance, Model
from compute.spatial.variogram import Variogram

Verdict = Literal["ok", "range not identified", "no spatial structure found", "no range can be fitted"]

LONGEST_LENGTH = 10  # In largest lags. Beyond it the curve no longer changes over the lags at hand.
SHORT_OF_SILL = 0.15  # A curve that ends more than this share below its sill has not shown where the sill is.


@dataclass(frozen=True)
class CovarianceFit:
    """Unless the verdict is "ok", `covariance` serves to interpolate but its length is not a result."""

    covariance: Covariance
    verdict: Verdict = "ok"


def fit_variogram(
    variogram: Variogram,
    model: Model,
    *,
    shape: float = 1.0,
    length_km: float | None = None,
    sill: float | None = None,
    nugget: float | None = None,
    least_nugget: float = 0.0,
) -> CovarianceFit:
    """Fit whichever of length, sill and nugget are not given, by weighted least squares.

    Bins are weighted by pairs / γ² (Cressie, 1985), which is their inverse variance. Sill and nugget are
    linear, so only the length is searched: over its whole range first, so that no start value matters.
    """
    scale = float(variogram.semivariance.max(initial=0))
    if scale == 0:
        flat = Covariance(model, length_km or variogram.max_lag_km, sill or 0.0, nugget or 0.0, shape)
        return CovarianceFit(flat, "no range can be fitted")
    observed = variogram.semivariance / scale
    floor = (least_nugget if nugget is None else nugget) / scale
    given = np.array([floor, (sill or 0.0) / scale])
    free = np.array([nugget is None, sill is None])

    def at_length(length: float, weight: Array) -> tuple[Covariance, float]:
        unit = Covariance(model, length, shape=shape)
        design = np.column_stack([np.ones_like(observed), unit.variogram(variogram.lag_km)])
        amounts = given.copy()
        if free.any():
            amounts[free] += nnls(design[:, free] * weight[:, None], (observed - design @ given) * weight)[0]
        misfit = float(np.sum(((design @ amounts - observed) * weight) ** 2))
        return replace(unit, nugget=float(amounts[0] * scale), sill=float(amounts[1] * scale)), misfit

    lengths = np.geomspace(variogram.bin_km / 2, LONGEST_LENGTH * variogram.max_lag_km, 30)

    def best_length(weight: Array) -> float:
        best = int(np.argmin([at_length(length, weight)[1] for length in lengths]))
        bracket = lengths[max(best - 1, 0)], lengths[min(best + 1, len(lengths) - 1)]
        return float(minimize_scalar(lambda x: at_length(x, weight)[1], bounds=bracket, method="bounded").x)

    # The weights come from the previous pass's curve: taken from the bins, they would favour the low ones.
    expected = np.full_like(observed, np.average(observed, weights=variogram.pairs))
    for _ in range(4):
        weight = np.sqrt(variogram.pairs) / np.maximum(expected, 1e-3)
        fitted, _ = at_length(length_km or best_length(weight), weight)
        expected = fitted.variogram(variogram.lag_km) / scale
    return CovarianceFit(fitted, "ok" if length_km else _verdict(fitted, variogram))


def fit_anisotropy(directions: dict[float, Variogram], model: Model, shape: float) -> tuple[float, float]:
    """The ratio and azimuth under which the directions' bins fall best on one curve."""
    bins = list(directions.values())
    azimuth = np.concatenate([np.full(len(v.pairs), angle) for angle, v in directions.items()])
    lag, semivariance, pairs = (
        np.concatenate([getattr(v, f) for v in bins]) for f in ("lag_km", "semivariance", "pairs")
    )
    if len(lag) < 8 or not semivariance.any():
        return 1.0, 0.0
    lengths = np.geomspace(bins[0].bin_km, LONGEST_LENGTH * bins[0].max_lag_km, 12)
    weight = np.sqrt(pairs) / (semivariance + semivariance.mean())

    def misfit(candidate: tuple[float, float]) -> float:
        turn = np.radians(azimuth - candidate[1])
        effective = lag * np.hypot(np.cos(turn), np.sin(turn) / candidate[0])
        curves = (Covariance(model, length, shape=shape).variogram(effective) for length in lengths)
        return min(float(nnls(np.column_stack([weight, curve * weight]), semivariance * weight)[1]) for curve in curves)

    ratios = (0.85, 0.7, 0.6, 0.5, 0.4)  # Stronger ones fit a single gradient, and predict badly.
    return min([(1.0, 0.0), *((ratio, float(angle)) for ratio in ratios for angle in range(0, 180, 10))], key=misfit)


def _verdict(fitted: Covariance, variogram: Variogram) -> Verdict:
    if len(variogram.lag_km) < 4:
        return "range not identified"
    # The first bin alone may hold a handful of pairs, so "near" is the closest twentieth of all pairs.
    share = np.cumsum(variogram.pairs) / variogram.pairs.sum()
    near = slice(int(np.searchsorted(share, 0.05)) + 1)
    curve = fitted.variogram(variogram.lag_km)
    if np.average(curve[near], weights=variogram.pairs[near]) > 0.8 * curve[-1]:
        return "no spatial structure found"
    return "range not identified" if fitted.correlation(np.array(variogram.max_lag_km)) > SHORT_OF_SILL else "ok"
