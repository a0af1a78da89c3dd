"""Stations' time series on common epochs, and the correlations between them."""

from datetime import datetime

import pandas as pd

from compute.products.view import View
from compute.spatial.correlation import series_correlation
from compute.variables import Variable

BLOCK_EPOCHS = 720


def block(view: View) -> list[datetime]:
    """The epochs that series span: all, or in a long dataset the block that the view's time lies in."""
    epochs = view.epochs()
    place = epochs.index(view.nearest_epoch(view.time))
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


def correlations(view: View, other: Variable | None = None) -> pd.DataFrame:
    """Rows are stations' series of the view's variable; columns are theirs of `other`, by default the same."""

    def make() -> pd.DataFrame:
        a, b = station_series(view), station_series(view, other)
        return pd.DataFrame(series_correlation(a.to_numpy(float), b.to_numpy(float)), a.columns, b.columns)

    return view.cached("correlation", make, (other or view.variable).column, str(block(view)[0]), depends_on=())
