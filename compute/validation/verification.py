"""Score forecasts against what then happened, and against persistence."""

from typing import Any

import numpy as np
import pandas as pd

from compute.methods.base import Surface
from compute.methods.threshold import Thresholded
from compute.spatial.points import Observations
from compute.validation.leave_one_out import leave_one_out
from compute.validation.scores import scores

Fit = tuple[Surface, Surface | Thresholded]  # A surface, and what predicts for it.


def verified(forecast: Fit, analysis: Fit, happened: Observations) -> pd.DataFrame:
    """A row for each station that reported both at the origin and then.

    `predicted`, `sigma` and `persistence` are with the station left out, as at a place that has none.
    The same columns after `station_` are with it, and its persistence is then its own value at the origin.
    """
    before = leave_one_out(*analysis).rename(columns={"predicted": "persistence", "observed": "station_persistence"})
    mean, sigma = forecast[1].predict(happened)
    then = {"station": happened.station, "observed": happened.value, "station_predicted": mean, "station_sigma": sigma}
    rows = pd.DataFrame(then).merge(leave_one_out(*forecast).drop(columns="observed"), on="station")
    return rows.merge(before.drop(columns="sigma"), on="station")


def skill_scores(rows: pd.DataFrame) -> dict[str, Any]:
    """Of a table from `verified`. Skill is 1 − rms / persistence."""
    result: dict[str, Any] = {}
    for kind in ("", "station_"):
        columns = rows.reindex(columns=["observed", f"{kind}predicted", f"{kind}sigma", f"{kind}persistence"])
        observed, predicted, sigma, before = columns.to_numpy(float).T
        own = scores(observed, np.where(np.isfinite(before), predicted, np.nan), sigma)
        persistence = scores(observed, np.where(np.isfinite(predicted), before, np.nan))["rms"]
        result |= {f"{kind}{name}": own[name] for name in ("rms", "cover95") if kind}
        result |= {f"{kind}persistence": persistence, f"{kind}skill": None}
        if persistence:
            result[f"{kind}skill"] = 1 - own["rms"] / persistence
    return result
