"""Stations' time series on common epochs, and the correlations between them."""

from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from compute.arrays import Mask
from compute.products.view import View
from compute.spatial.correlation import series_correlation
from compute.variables import Variable

BLOCK_EPOCHS = 720
_PAIRS_AT_ONCE = 4_000_000


def block(view: View) -> list[datetime]:
    """The epochs that series span: all, or in a long dataset the block that the view's time lies in."""
    view.require_stations("A correlation")
    epochs = view.observed_epochs()
    place = min(range(len(epochs)), key=lambda each: abs(epochs[each] - view.time))
    first = max(min(place - place % BLOCK_EPOCHS, len(epochs) - BLOCK_EPOCHS), 0)
    return epochs[first : first + BLOCK_EPOCHS]


def sound(rows: pd.DataFrame, variable: Variable) -> pd.DataFrame:
    """Less the rows with no value, an impossible one, or an absurd sigma."""
    kept = rows[variable.column].between(variable.low, variable.high)
    if variable.sigma_column in rows:
        kept &= ~(rows[variable.sigma_column] > variable.largest_sigma)
    return rows[kept]


def station_series(view: View, variable: Variable | None = None) -> pd.DataFrame:
    """Epochs × stations, of the view's variable or of another. Observations that share an epoch are averaged."""
    epochs, chosen = pd.DatetimeIndex(block(view)), variable or view.variable

    def make() -> pd.DataFrame:
        rows = sound(view.dataset.read(chosen, (epochs[0] - view.tolerance, epochs[-1] + view.tolerance)), chosen)
        slot = epochs.get_indexer(
            pd.DatetimeIndex(rows["time"]), method="nearest", tolerance=pd.Timedelta(view.tolerance)
        )
        series = rows[chosen.column].groupby([slot, rows["station"]]).mean().unstack()
        return pd.DataFrame(series).reindex(range(len(epochs))).set_axis(epochs)

    return view.cached("series", make, chosen.column, str(epochs[0]), depends_on=())


def correlations(view: View, rows: list[str], other: Variable | None = None) -> pd.DataFrame:
    """Of the view's variable at the stations `rows`, with every station's series of `other`, by default the same."""
    a, b = station_series(view).reindex(columns=rows), station_series(view, other)
    return pd.DataFrame(series_correlation(a.to_numpy(float), b.to_numpy(float)), a.columns, b.columns)


def partners(view: View, threshold: float, stations: list[str]) -> Mask:
    """Which of the stations correlate above the threshold with which. A large network's pairs take a bit each."""

    def make() -> tuple["pd.Index[str]", NDArray[np.uint8]]:
        table = station_series(view)
        series = table.to_numpy(float)
        strips = np.array_split(series, series.shape[1] ** 2 // _PAIRS_AT_ONCE + 1, axis=1)
        return table.columns, np.vstack([np.packbits(series_correlation(s, series) > threshold, 1) for s in strips])

    names, bits = view.cached("partners", make, threshold, str(block(view)[0]), depends_on=())
    place = names.get_indexer(pd.Index(stations))
    # A station with no series has the place −1, and so the padding.
    return np.asarray(np.unpackbits(np.pad(bits, (0, 1))[place], axis=1).take(place, axis=1).view(bool))
