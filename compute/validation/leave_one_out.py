"""Leave-one-out validation: predicts each station of an epoch from the others."""

import numpy as np
import pandas as pd

from compute.methods.base import Surface
from compute.methods.threshold import Thresholded

COLUMNS = ["station", "observed", "predicted", "sigma"]


def leave_one_out(fitted: Surface, predictor: Surface | Thresholded) -> pd.DataFrame:
    """`predictor` is `fitted`, or that under a threshold.

    Stations that only their neighbours contradict are scored too: leaving out the hardest cases because they
    are hard would flatter every method. Impossible and corrupt values are not.
    """
    flagged = fitted.flags.observations[fitted.flags.plausible]
    sets = (fitted.observations, predictor.leave_one_out()), (flagged, predictor.predict(flagged))
    columns = zip(*((stations.station, stations.value, *prediction) for stations, prediction in sets), strict=True)
    return pd.DataFrame(dict(zip(COLUMNS, map(np.concatenate, columns), strict=True)))
