"""The stations' past as a table of regular times, and the running means that are taken of it."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from compute.arrays import Array, Indices
from compute.spatial.points import Observations

HOUR = timedelta(hours=1)
SPIKE_SIGMAS, JUMP_SIGMAS, JUMP_TIMES_NEIGHBOURS = 8.0, 25.0, 4.0


@dataclass(frozen=True, eq=False)
class History:
    """`values` has a row for each `step`, the origin last, and a column for each station. NaN is no observation."""

    stations: Observations
    values: Array
    step: timedelta

    @property
    def stride(self) -> int:
        """The rows from one past origin to the next. Origins less than an hour apart would repeat each other."""
        return max(round(HOUR / self.step), 1)

    @property
    def stride_hours(self) -> float:
        return self.stride * self.step / HOUR

    @property
    def origins(self) -> slice:
        """The rows that forecasts are learnt from, and last the origin itself."""
        return slice((len(self.values) - 1) % self.stride, None, self.stride)


def without_spikes(values: Array, stride: int) -> Array:
    """A Hampel filter: NaN for a value far from both the one before and the one after it, on the same side."""
    changes = np.abs(values[stride:] - values[:-stride])
    if not (changes := changes[np.isfinite(changes)]).size:
        return values
    limit = SPIKE_SIGMAS * (float(np.quantile(changes, 0.68)) or np.inf)
    up, down = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    kept = values.copy()
    kept[1:-1][(np.minimum(up, down) > limit) | (np.maximum(up, down) < -limit)] = np.nan
    return kept


def without_jumps(series: Array, neighbours: Indices, stride: int) -> Array:
    """Less the large steps that no neighbour shares, such as a new antenna's, which must not be taken for a trend."""
    changes = np.diff(series, axis=0, prepend=series[:1])
    usual = float(np.quantile(np.abs(series - earlier(series, stride)), 0.68))
    row, station = np.nonzero(np.abs(changes) > JUMP_SIGMAS * (usual or np.inf))
    around = np.abs(changes[row[:, None], neighbours[station]]).max(axis=1, initial=0)
    if not (alone := np.abs(changes[row, station]) > JUMP_TIMES_NEIGHBOURS * around).any():
        return series
    jumps = np.zeros_like(series)
    jumps[row[alone], station[alone]] = changes[row[alone], station[alone]]
    steps = np.cumsum(jumps, axis=0)
    return np.asarray(series - steps + steps.mean(axis=0))


def earlier(series: Array, rows: int = 1) -> Array:
    """Each row's value so many rows before. The first row stands in for those before it."""
    return series[np.maximum(np.arange(len(series)) - rows, 0)]


def running_mean(series: Array, memory_rows: float) -> Array:
    """Of each row and those before it, with weights that fall exponentially with age."""
    kept, total = float(np.exp(-1 / memory_rows)), 0.0
    means = np.empty_like(series)
    mean = np.zeros_like(series[0])
    for row, values in enumerate(series):
        total = kept * total + 1
        mean = means[row] = mean + (values - mean) / total
    return means
