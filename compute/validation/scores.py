"""Scores of predictions against what was observed."""

import math
from typing import Any

import numpy as np
import pandas as pd

from compute.arrays import Array

REJECTION_SIGMAS = 2.58


def scores(observed: Array, predicted: Array, sigma: Array | None = None, reject: bool = False) -> dict[str, Any]:
    """Errors are predicted less observed. A score that does not exist is None.

    With `reject`, errors beyond 2.58 times the RMS are left out first, once, as Lee, Cho and Choi do.
    """
    error = predicted - observed
    used = np.isfinite(error)
    predictions = int(used.sum())
    if reject and predictions:
        used &= np.abs(error) <= REJECTION_SIGMAS * np.sqrt(np.mean(error[used] ** 2))
    error, observed, predicted = error[used], observed[used], predicted[used]
    result: dict[str, Any] = dict.fromkeys(
        ("rms", "mae", "bias", "variance", "cc", "max_positive", "max_negative", "cover95"), math.nan
    )
    if len(error):
        result |= {"rms": np.sqrt(np.mean(error**2)), "mae": np.abs(error).mean(), "bias": error.mean()}
        result |= {"variance": error.var(), "max_positive": error.max(), "max_negative": error.min()}
        if np.ptp(observed) > 0 and np.ptp(predicted) > 0:
            result["cc"] = np.corrcoef(observed, predicted)[0, 1]
        if sigma is not None and np.isfinite(sigma[used]).all():
            result["cover95"] = np.mean(np.abs(error) <= 1.96 * sigma[used])
    finite = {name: None if math.isnan(value) else float(value) for name, value in result.items()}
    return {"n": len(error), **finite, "rejected": predictions - len(error)}


def table_scores(rows: pd.DataFrame, reject: bool = False) -> dict[str, Any]:
    """Of a table with the columns observed, predicted and sigma."""
    observed, predicted, sigma = (rows[name].to_numpy(float) for name in ("observed", "predicted", "sigma"))
    return scores(observed, predicted, sigma, reject)
