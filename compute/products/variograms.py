"""A view's variogram, and the models fitted to it."""

from typing import Any, get_args

import numpy as np

from compute.errors import NotEnoughDataError
from compute.methods.base import LEAST_TO_FIT, Surface
from compute.methods.kriging import VariogramModel
from compute.products import fitting
from compute.products.points import context
from compute.products.view import View
from compute.spatial.variogram import Variogram, default_bins, empirical_variogram
from compute.spatial.variogram_fit import CovarianceFit, fit_variogram
from compute.times import iso

MATERN_NU = 1.5


def variogram(view: View) -> dict[str, Any]:
    """The bins, the covariance that the view's method uses, and a fit of every model. Ready for JSON."""
    return view.cached("variogram", lambda: _report(view), depends_on=("time", "method", "set"))


def _report(view: View) -> dict[str, Any]:
    fitted = fitting.surface(view)
    empirical, used = _empirical(fitted), fitted.interpolator.covariance_fit
    floor = fitted.observations.typical_variance()
    fits = [fit_variogram(empirical, model, shape=MATERN_NU, least_nugget=floor) for model in get_args(VariogramModel)]
    start = view.time - view.method.lookback if empirical.epochs > 1 else view.time
    return {
        **context(view),
        "unit": f"{view.variable.unit}²" if view.variable.unit else "",
        "height_reduction": view.method.height_reduction and view.variable.varies_with_height,
        "stations": len(fitted.observations),
        "window": {"start": iso(start), "end": iso(view.time), "epochs": empirical.epochs},
        "bin_km": empirical.bin_km,
        "max_lag_km": float(empirical.max_lag_km),
        "lag_km": empirical.lag_km.tolist(),
        "semivariance": empirical.semivariance.tolist(),
        "pairs": empirical.pairs.tolist(),
        "fit": used and _described(used, empirical),
        "models": [_described(fit, empirical) for fit in fits],
        "notes": list(fitted.notes),
    }


def _empirical(fitted: Surface) -> Variogram:
    if fitted.interpolator.variogram:
        return fitted.interpolator.variogram
    if fitted.observations.distinct_positions() < LEAST_TO_FIT:
        raise NotEnoughDataError(f"A variogram needs at least {LEAST_TO_FIT} distinct positions")
    reduced = fitted.profile.reduce(fitted.observations)
    return empirical_variogram([reduced], *default_bins(reduced))


def _described(fit: CovarianceFit, empirical: Variogram) -> dict[str, Any]:
    """A length that ran into its bound is no result, and neither is the sill that goes with it."""
    covariance, identified = fit.covariance, fit.verdict == "ok"
    lags = empirical.max_lag_km * np.linspace(0, 1, 41) ** 1.5
    misfit = covariance.variogram(empirical.lag_km) - empirical.semivariance
    return {
        "model": covariance.model,
        "verdict": fit.verdict,
        "nugget": covariance.nugget,
        "sill": covariance.sill if identified else None,
        "length_km": covariance.length_km if identified else None,
        "practical_range_km": covariance.practical_range_km if identified else None,
        "rms_misfit": float(np.sqrt(np.average(misfit**2, weights=empirical.pairs))),
        "curve": {"lag_km": lags.round(4).tolist(), "semivariance": covariance.variogram(lags).tolist()},
    }
