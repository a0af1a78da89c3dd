"""Decide whether a map is a forecast, from which origin, and how far a forecast can reach."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from compute.forecast.history import HOUR
from compute.forecast.nowcast import LONGEST_LEAD
from compute.store.cut import CutDataset
from compute.store.dataset import Dataset
from compute.store.sampling import LONGEST_TOLERANCE
from compute.times import iso, spoken
from compute.variables import Variable

FINEST_OFFERED = timedelta(minutes=15)


@dataclass(frozen=True)
class Start:
    """`origin` is the epoch that a forecast starts from. Nothing observed or issued after `cutoff` is read.

    They differ only where stations report a little after the epoch, and the lead leaves room for that.
    """

    origin: datetime
    cutoff: datetime
    step: timedelta
    tolerance: timedelta
    model_end: datetime | None  # The last valid time of the runs issued by then, if the method uses them.
    has_stations: bool = True  # Else the forecast is a weather model's alone.

    @property
    def last(self) -> datetime:
        """The latest time that can be forecast."""
        return max(self.origin + LONGEST_LEAD, self.model_end or self.origin)

    def stations_reach(self, time: datetime, asked: timedelta | None) -> bool:
        """A lead that was asked for may fall between two epochs, and then starts from the earlier."""
        if time <= self.origin + LONGEST_LEAD:
            return True
        between = min(self.step, LONGEST_TOLERANCE)
        return bool(asked and asked <= LONGEST_LEAD and time - asked - self.origin < between)

    def reaches(self, time: datetime, asked: timedelta | None) -> bool:
        return time <= self.last or self.stations_reach(time, asked)

    def times(self) -> list[datetime]:
        """Those that are offered: by the data's step, but 15 minutes to an hour apart, and hourly past 6 hours."""
        step = min(self.step * math.ceil(FINEST_OFFERED / self.step), HOUR)
        near = [self.origin + step * count for count in range(1, LONGEST_LEAD // step + 1)]
        return [*near, *(near[-1] + HOUR * count for count in range(1, (self.last - near[-1]) // HOUR + 1))]

    @property
    def limit(self) -> str:
        if self.last == self.model_end:
            return f"a forecast from {iso(self.origin)} ends with the weather model's run, at {iso(self.last)}"
        return f"a forecast from {iso(self.origin)} reaches {spoken(LONGEST_LEAD)} from stations alone"


def newest_start(dataset: Dataset, variable: Variable, by: datetime, with_model: bool) -> Start | None:
    """From the newest well-filled epoch, as the dataset stood then."""
    known = CutDataset.of(dataset, by)
    if (sampling := known.samplings.get(variable.column)) is None:
        return None
    origin = min(sampling.latest, by)
    taken = known.counts(variable, (origin, origin + sampling.tolerance)).index
    cutoff = taken[-1].to_pydatetime() if len(taken) else origin
    valid = [part.time for part in dataset.manifest.models if with_model and part.run <= cutoff]
    return Start(origin, cutoff, sampling.step, sampling.tolerance, max(valid, default=None))


def is_past_the_data(dataset: Dataset, variable: Variable, time: datetime) -> bool:
    sampling = dataset.sampling(variable)
    return time - sampling.end > sampling.tolerance


def has_rows(source: Dataset, variable: Variable, time: datetime) -> bool:
    """Within the tolerance of that time. Row counts tell, so no row is read."""
    sampling = source.samplings.get(variable.column)
    return bool(sampling and source.counts(variable, (time - sampling.tolerance, time + sampling.tolerance)).any())
