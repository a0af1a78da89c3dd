"""A weather model's pressure and mean temperature at the places and times of stations' delays, with their errors."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from compute.arrays import Array, Indices
from compute.atmosphere.earth import geoid_height
from compute.atmosphere.model_field import WeatherModel
from compute.spatial.box import Box
from compute.spatial.geodesy import KM_PER_DEGREE

ModelReader = Callable[[datetime, Box], WeatherModel | None]
_HOUR = timedelta(hours=1)
_BLOCK_CELLS = 250  # A network wider than this many of the model's cells is read block by block.


class ErrorBudget(NamedTuple):
    """Assumed errors, one sigma, which add in squares."""

    analysis: float
    light_form: float  # Its profiles are standard ones.
    per_100_km: float  # Of the grid's spacing.
    per_hour_away: float  # From the nearest valid time.
    per_day_of_lead: float

    def sigma(self, model: WeatherModel, time: datetime) -> float:
        away = min(abs(time - valid) for valid in model.valid_times) / _HOUR
        lead = max(valid - run for valid, run in zip(model.valid_times, model.run_times, strict=True)) / _HOUR
        return float(np.linalg.norm(np.multiply(self, [1, model.is_light, model.spacing_km / 100, away, lead / 24])))


PRESSURE_HPA = ErrorBudget(analysis=1.0, light_form=1.0, per_100_km=0.4, per_hour_away=0.3, per_day_of_lead=0.8)
MEAN_TEMPERATURE_K = ErrorBudget(analysis=1.5, light_form=4.5, per_100_km=0.7, per_hour_away=0.2, per_day_of_lead=0.7)


class ModelWeather(NamedTuple):
    """`weight` falls from 1 to 0 at the edge of the model's reach. Where it is 0, so are the others."""

    weight: Array
    pressure_hpa: Array
    pressure_sigma_hpa: Array
    mean_temperature_k: Array
    mean_temperature_sigma_k: Array


def at_rows(rows: pd.DataFrame, read: ModelReader, valid_times: Sequence[datetime], spacing_km: float) -> ModelWeather:
    """For rows with time, lat, lon and height. One box of the model is held at a time.

    A model is linear between its valid times. So it is read at those and at whole hours, however many times there are.
    """
    lat, lon, height = (rows[column].to_numpy(float) for column in ("lat", "lon", "height"))
    altitude, sums = height - geoid_height(lat, lon), np.zeros((len(ModelWeather._fields), len(rows)))
    for time, near, share in _instants(pd.DatetimeIndex(rows["time"]), valid_times):
        for block in _blocks(lat[near], lon[near], _BLOCK_CELLS * spacing_km / KM_PER_DEGREE):
            own = near[block]
            if (model := read(time, Box.around(lat[own], lon[own]))) is None:
                break
            found = model.at(lat[own], lon[own], altitude[own])
            errors = PRESSURE_HPA.sigma(model, time), MEAN_TEMPERATURE_K.sigma(model, time)
            values = np.broadcast_arrays(1, found.pressure_hpa, errors[0], found.mean_temperature_k, errors[1])
            sums[:, own] += np.nan_to_num(np.array(values) * found.weight * share[block])
    return ModelWeather(np.minimum(sums[0], 1), *(sums[1:] / np.where(sums[0] > 0, sums[0], 1)))


def _instants(times: pd.DatetimeIndex, valid_times: Sequence[datetime]) -> Iterator[tuple[datetime, Indices, Array]]:
    """Each instant at which to read the model, with the rows that take a share of it, and those shares."""
    if not len(times):
        return
    order = np.argsort(times, kind="stable")
    times, distinct = times[order], times.unique()
    instants = distinct.floor("h").append([distinct.ceil("h"), pd.DatetimeIndex([*valid_times]).tz_convert("UTC")])
    instants = instants.unique().sort_values()
    seconds, knots = (pd.DatetimeIndex(each).as_unit("us").to_numpy("int64") / 1e6 for each in (times, instants))
    knots = np.r_[knots[0] - 1, knots, knots[-1] + 1]
    starts, ends = np.searchsorted(seconds, knots[:-2], "right"), np.searchsorted(seconds, knots[2:])
    for place in np.flatnonzero(ends > starts).tolist():
        near = slice(starts[place], ends[place])
        yield instants[place].to_pydatetime(), order[near], np.interp(seconds[near], knots[place:][:3], [0, 1, 0])


def _blocks(lat: Array, lon: Array, degrees: float) -> list[Indices]:
    box = Box.around(lat, lon)
    block = (lat - box.south) // degrees * 1e6 + (box.beside(lon) - box.west).clip(0) // degrees
    return [np.flatnonzero(block == number) for number in np.unique(block)]
