"""Follow one place through time: the map's values there, and a station's observations."""

from datetime import datetime, timedelta
from functools import partial

import pandas as pd

from compute.errors import BadParameterError, NotEnoughDataError
from compute.products import points, series
from compute.products.jobs import Job
from compute.products.points import Place
from compute.products.view import View

SPAN = timedelta(days=1)
STEPS = 24  # Each is a fit of the whole network.


def times(view: View) -> list[datetime]:
    """A day of epochs, or more where a day has few, with the view's time in the later half.

    The window moves by halves, counted from the newest epoch, so that a chart holds still while time is stepped.
    """
    epochs = view.epochs()
    stride = max(SPAN // view.dataset.sampling(view.variable).interval // STEPS, 1)
    half, behind = stride * STEPS // 2, len(epochs) - 1 - epochs.index(view.nearest_epoch(view.time))
    last = min(max(len(epochs) - 1 - behind // half * half, 2 * half), len(epochs) - 1)
    return epochs[last::-stride][: STEPS + 1][::-1]


def mapped(view: View, place: Place) -> Job[pd.DataFrame]:
    """time, value and sigma. The steps go from coarse to fine, so that the curve's shape shows early."""
    newest_first = times(view)[::-1]
    order = sorted(range(len(newest_first)), key=lambda place: (place % 6 > 0, place % 3 > 0))

    def step(time: datetime) -> tuple[datetime, float | None, float | None]:
        try:
            answer = points.point(view.at(time), place)
        except NotEnoughDataError:
            return time, None, None
        return time, answer["value"], answer["sigma"]

    def table(rows: list[tuple[datetime, float | None, float | None]]) -> pd.DataFrame:
        return (
            pd.DataFrame(rows, columns=["time", "value", "sigma"])
            .astype({"value": float, "sigma": float})
            .sort_values("time")
        )

    key = view.at(newest_first[0]).key("timeline", place.model_dump())
    return Job(key, [partial(step, newest_first[place]) for place in order], table)


def station_place(view: View, station: str) -> Place:
    found = view.dataset.stations().query("station == @station")
    if found.empty:
        raise BadParameterError("station", f"{view.dataset.name} has no station {station!r}")
    return Place.model_validate(found.iloc[0].to_dict())


def observed(view: View, station: str) -> pd.DataFrame:
    """time and value: all that the station reported over `times`, less what is physically impossible."""
    first, *_, last = times(view) * 2
    span = first - view.tolerance, last + view.tolerance
    rows = series.sound(view.dataset.read(view.variable, span), view.variable)
    return rows.loc[rows["station"] == station, ["time", view.variable.column]].set_axis(["time", "value"], axis=1)
