"""One window of time: the observations that a solver is given, and when windows fall."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from compute.atmosphere.model_field import WeatherModel
from compute.spatial.box import Box
from compute.spatial.points import Observations
from compute.tomography.slants import Slants
from compute.tomography.soundings import Sounding

NOMINAL = "No orbits are imported for this time, so the rays point at a nominal constellation."
_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)


def window_times(times: "pd.Series[pd.Timestamp]", step: timedelta) -> list[datetime]:
    """The middles of the windows that hold any of `times`. A window holds its start, and not its end."""
    numbers = (pd.DatetimeIndex(times.unique()) - _ORIGIN + step / 2) // step
    return [_ORIGIN + int(number) * step for number in np.unique(numbers)]


@dataclass(frozen=True, eq=False)
class Window:
    """`zenith` is each station's mean wet delay, where it passes quality control.

    `soundings` gives the latest and nearest launches before the window's end, each with its `gnss_excess_mm`.
    `model`, if the dataset has one, gives the weather model at a time: in a box, or else around the voxels.
    """

    time: datetime
    zenith: Observations
    slants: Slants
    notes: tuple[str, ...]
    soundings: Callable[[], list[tuple[Sounding, float]]]
    model: Callable[[datetime, Box | None], WeatherModel | None] | None = None
