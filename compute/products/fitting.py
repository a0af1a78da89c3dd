"""From a view to its observations, and to the method fitted on them."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from compute.arrays import Array
from compute.atmosphere.earth import geoid_height
from compute.errors import NotEnoughDataError
from compute.methods.base import Surface
from compute.methods.threshold import Thresholded
from compute.products.memo import cache_key
from compute.products.view import View
from compute.spatial.correlation import series_correlation
from compute.spatial.points import Observations
from compute.store.sampling import nearest_rows
from compute.times import iso, spoken

MOST_EARLIER_EPOCHS = 12
CORRELATION_EPOCHS = 720


def observations_at(view: View, times: Sequence[datetime]) -> list[Observations]:
    """Each station's nearest observation within the tolerance, for each time. The rows are read once."""
    variable, tolerance = view.variable, view.tolerance
    rows = view.rows((min(times) - tolerance, max(times) + tolerance))
    epochs = []
    for time in times:
        near = nearest_rows(rows, variable.column, time, tolerance)
        wanted = ["lat", "lon", "height", variable.column, variable.sigma_column]
        lat, lon, height, value, sigma = near.reindex(columns=wanted).to_numpy(float).T
        stations = near["station"].to_numpy(str)
        epochs.append(Observations(lat, lon, height - geoid_height(lat, lon), stations, value, sigma, variable))
    return epochs


def earlier_times(view: View) -> list[datetime]:
    """The epochs before the view's that its method may look at, thinned where there are many."""
    step, lookback = view.dataset.sampling(view.variable).step, view.method.lookback
    stride = step * max(math.ceil(lookback / step / MOST_EARLIER_EPOCHS), 1)
    return [view.time - stride * (back + 1) for back in range(lookback // stride)]


def surface(view: View) -> Surface:
    """Keyed by the observations themselves, so a fit outlives imports that do not touch them."""
    now, *earlier = observations_at(view, [view.time, *earlier_times(view)])
    earlier = [epoch for epoch in earlier if len(epoch)]
    if not len(now):
        raise NotEnoughDataError(f"No {view.variable.name} within {spoken(view.tolerance)} of {iso(view.time)}")
    content = [[e.station, e.lat, e.lon, e.altitude, e.value, e.sigma] for e in (now, *earlier)]
    key = cache_key("surface", view.asked.method, view.asked.set, view.variable.column, content)
    try:
        return view.cache.fetch(key, lambda: view.method.fit(now, earlier))
    except NotEnoughDataError as error:
        raise NotEnoughDataError(f"{iso(view.time)}: {error}") from None


def under_threshold(view: View, fitted: Surface) -> Surface | Thresholded:
    """What predicts for this view: `fitted` itself, unless there is a correlation threshold."""
    threshold, reference = view.asked.threshold, view.asked.reference
    if threshold is None:
        return fitted
    stations = fitted.observations.station
    references = stations if reference is None else np.array([reference])
    itself = references[:, None] == stations
    return Thresholded(fitted, (correlations(view, references, stations) > threshold) | itself)


def correlations(view: View, rows: NDArray[np.str_], columns: NDArray[np.str_]) -> Array:
    """Between two lists of stations, over the block of epochs that the view's time lies in."""
    epochs = view.epochs()
    place = epochs.index(view.nearest_epoch(view.time))
    first = max(min(place - place % CORRELATION_EPOCHS, len(epochs) - CORRELATION_EPOCHS), 0)
    block = epochs[first : first + CORRELATION_EPOCHS]

    def make() -> pd.DataFrame:
        series = station_series(view, block)
        return pd.DataFrame(series_correlation(series.to_numpy()), series.columns, series.columns)

    return view.cached("correlation", make, first, depends_on=()).reindex(index=rows, columns=columns).to_numpy()


def station_series(view: View, epochs: list[datetime]) -> pd.DataFrame:
    """Epochs × stations. Observations that share an epoch are averaged."""
    variable = view.variable
    rows = view.rows((epochs[0] - view.tolerance, epochs[-1] + view.tolerance))
    rows = rows[rows[variable.column].between(variable.low, variable.high)]
    slot = pd.DatetimeIndex(epochs).get_indexer(pd.DatetimeIndex(rows["time"]), method="nearest")
    series = rows[variable.column].groupby([slot, rows["station"]]).mean().unstack()
    return pd.DataFrame(series).reindex(range(len(epochs))).set_axis(pd.DatetimeIndex(epochs))
