"""Subtract from a map that of another time (a change), or that of the dataset's mean (an anomaly).

The two maps' errors are far from independent. What the network cannot resolve stays for hours, and a station's
offset for good. How much stays is measured: it is the correlation of the stations' leave-one-out residuals.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from compute.arrays import Array
from compute.atmosphere.earth import geoid_height
from compute.errors import BadParameterError, NotEnoughDataError, counted
from compute.lazy import cached_property
from compute.methods.base import Context, Surface
from compute.methods.interpolator import Prediction
from compute.methods.threshold import Thresholded
from compute.products import fitting, mapping, series
from compute.products.inputs import observations_at
from compute.products.mapping import Field
from compute.products.view import View
from compute.spatial.points import Observations, Points
from compute.times import iso, spoken

PERIODS = tuple(timedelta(hours=hours) for hours in (1, 3, 6, 24))
USUAL_PERIOD = timedelta(hours=3)
LEAST_SHARED_STATIONS = 8
MOST_CORRELATION = 0.99
CORRELATION_MARGIN = 1.25  # Standard errors. Over 1, as neighbours' residuals are not independent.
# Far from the stations, this share of the climate's variance is geography, which stays. The rest is weather.
LASTING_SHARE, WEATHER_LASTS = 0.5, timedelta(hours=24)
_CLIP_SIGMAS = 4.0


class NoEarlierMapError(NotEnoughDataError):
    """The time that a change is taken from has no map."""


@dataclass(frozen=True, eq=False)
class Difference:
    """`view` less `other`. `other_field` is `predictor` on the view's grid. `lag` is None for the mean."""

    view: View
    other: Surface
    predictor: Surface | Thresholded
    other_field: Callable[[], Field]
    name: str
    lag: timedelta | None = None

    @cached_property
    def _agreement(self) -> tuple[float, int]:
        def measure() -> tuple[float, int]:
            both = pd.concat(
                [_standardised_residuals(fitting.surface(self.view)), _standardised_residuals(self.other)], axis=1
            ).dropna()
            a, b = both.to_numpy().T
            if len(both) < LEAST_SHARED_STATIONS or not (a.any() and b.any()):
                return 0.0, 0
            return cautious_correlation(float(a @ b / np.sqrt((a @ a) * (b @ b))), len(both)), len(both)

        return self.view.cached("agreement", measure, self.name, depends_on=("time", "method", "set", "trust"))

    def _less(self, points: Points, own: Prediction, other: Prediction) -> Prediction:
        """Far from the stations their correlation gives way to the weather's, and most of the maps' bias cancels."""
        sides = (fitting.surface(self.view), own), (self.other, other)
        unseen = [surface.far_error(points, mean) for surface, (mean, _) in sides]
        a, b = (np.sqrt(np.maximum(p.sigma**2 - u.bias**2, 0)) for p, u in zip((own, other), unseen, strict=True))
        # The mean has no weather of its own, so an anomaly has half the variance of a change over a long time.
        stays = 0.5 if self.lag is None else np.exp(-abs(self.lag) / WEATHER_LASTS)
        far = np.minimum(unseen[0].share * unseen[0].spread ** 2 / np.where(a > 0, a**2, 1), 1)
        correlation = (1 - far) * self._agreement[0] + far * (LASTING_SHARE + (1 - LASTING_SHARE) * stays)
        variance = (a - b) ** 2 + 2 * (1 - correlation) * a * b + (unseen[0].bias - unseen[1].bias) ** 2
        if self.view.start:  # What a forecast's error has grown by is in no earlier map.
            variance = np.maximum(variance, np.abs(a**2 - b**2))
        return Prediction(own.mean - other.mean, np.sqrt(variance))

    @property
    def assumption(self) -> str:
        if not self.view.method.has_sigma:
            return f"{self.view.asked.method} has no covariance, so the difference has no sigma."
        correlation, stations = self._agreement
        if not stations:
            return "Sigma takes the two maps' errors as independent: they share too few stations to tell."
        return (
            f"Sigma takes the two maps' errors to correlate by {correlation:.2f} in the network, "
            f"a little less than they do at {counted(stations, 'station')} when each is left out."
        )

    def predict(self, points: Points) -> Prediction:
        own = fitting.under_threshold(self.view, fitting.surface(self.view)).predict(points)
        return self._less(points, own, self.predictor.predict(points))

    def field(self) -> Field:
        own, other = mapping.field(self.view), self.other_field()
        flat = (Prediction(side.value.ravel(), side.sigma.ravel()) for side in (own, other))
        difference = self._less(mapping.cells_of(self.view), *flat)
        value, sigma = (layer.reshape(own.value.shape).astype(np.float32) for layer in difference)
        return Field(value, sigma, np.minimum(own.support, other.support), None, own.notes)

    def other_at_level(self) -> "pd.Series[float]":
        """By station, the other surface's observations taken to the map's level."""
        observed = self.other.observations
        return pd.Series(mapping.taken_to_level(self.view, self.other.profile, observed), observed.station)


def cautious_correlation(measured: float, stations: int) -> float:
    """Somewhat less than was measured, by its standard error in Fisher's z.

    Sigma goes as √(1 − ρ), so a ρ that is too high by chance loses more coverage than one too low wins back.
    """
    measured = float(np.clip(measured, 0, MOST_CORRELATION))
    return float(np.tanh(np.arctanh(measured) - CORRELATION_MARGIN * measured / np.sqrt(stations - 3)))


def _standardised_residuals(surface: Surface) -> "pd.Series[float]":
    """Leave-one-out residuals in their own sigmas, bounded so that no single station decides."""
    mean, sigma = surface.leave_one_out()
    scaled = (surface.observations.value - mean) / np.where(sigma > 0, sigma, np.nan)
    return pd.Series(np.clip(scaled, -_CLIP_SIGMAS, _CLIP_SIGMAS), surface.observations.station)


def periods(view: View) -> list[timedelta]:
    """Those over which a change is worth offering, the usual one first."""
    sampling = view.sampling
    usual, longest = max(USUAL_PERIOD, sampling.interval), max(sampling.end - sampling.start, sampling.interval)
    offered = {max(period, sampling.interval) for period in PERIODS if period <= longest} or {sampling.interval}
    return sorted(offered, key=lambda period: (period != usual, period))


def check_since(view: View, since: datetime | timedelta) -> None:
    sampling = view.sampling
    if isinstance(since, timedelta):
        if since < sampling.step:
            raise BadParameterError("since", f"{view.dataset.name} has one epoch every {spoken(sampling.interval)}")
        if since > (span := sampling.end - sampling.start) + sampling.interval:
            raise BadParameterError("since", f"{view.dataset.name} spans only {spoken(span)}")
    elif view.at(since).model_parts:
        return
    elif abs((nearest := view.nearest_epoch(since)) - since) > view.tolerance + sampling.step / 2:
        problem = f"{view.dataset.name} has no {view.variable.name} within {spoken(view.tolerance)} of {iso(since)}"
        raise BadParameterError("since", f"{problem}; the nearest epoch is {iso(nearest)}", iso(nearest))


def start_of(time: datetime, since: datetime | timedelta) -> datetime:
    return time - since if isinstance(since, timedelta) else since


def change(view: View, since: datetime | timedelta) -> Difference:
    then = view.from_same_origin(start_of(view.time, since))
    try:
        fitted = fitting.surface(then)
    except NotEnoughDataError as error:
        raise NoEarlierMapError(f"There is no map to take the change from. {error}") from None
    predictor = fitting.under_threshold(then, fitted)
    return Difference(view, fitted, predictor, lambda: mapping.field(then), iso(then.time), view.time - then.time)


def anomaly(view: View) -> Difference:
    """The mean is one map, of the stations' means. The correlation threshold does not apply to it.

    A forecast's is the mean of what was known at its origin.
    """
    own, view = view, view.at_origin
    sampling = view.dataset.sampling(view.variable)
    context = Context(sampling.start + (sampling.end - sampling.start) / 2, trusted=view.asked.trusted)
    fit = ("method", "set", "trust")
    fitted = view.cached("mean-surface", lambda: view.method.fit(station_means(view), context), depends_on=fit)

    def field() -> Field:
        on_grid = (*fit, "level", "spacing", "bbox")
        return view.cached("mean-field", lambda: mapping.on_grid(view, fitted, fitted), depends_on=on_grid)

    return Difference(own, fitted, fitted, field, "mean")


def station_means(view: View) -> Observations:
    """Over the whole dataset. A station that reports only in wet weather would seem wet, so each value is first
    rid of what all stations share at its epoch, by alternating means."""

    def make() -> Observations:
        variable, sampling = view.variable, view.dataset.sampling(view.variable)
        rows = series.sound(view.dataset.read(variable), variable)
        value, station = rows[variable.column], rows["station"].astype("category")
        epoch = (rows["time"] - sampling.latest + sampling.step / 2) // sampling.step
        means = value.groupby(station).transform("mean")
        for _ in range(10):
            shared = (value - means).groupby(epoch).transform("mean")
            means = (value - shared + shared.groupby(epoch).first().mean()).groupby(station).transform("mean")
        by_station = rows.assign(mean=means).groupby("station").last()
        lat, lon, height, mean = by_station[["lat", "lon", "height", "mean"]].to_numpy(float).T
        names, unstated = by_station.index.to_numpy(str), np.full(len(lat), np.nan)
        return Observations(lat, lon, height - geoid_height(lat, lon), names, mean, unstated, variable)

    return view.cached("means", make, depends_on=())


def sampled_at_stations(view: View, times: list[datetime], since: datetime | timedelta | None) -> Array:
    """Changes as observed, or anomalies where there is no `since`: enough to set a colour scale without a fit."""

    def by_station(observed: Observations) -> "pd.Series[float]":
        return pd.Series(observed.value, observed.station)[observed.usable()]

    def at(time: datetime) -> "pd.Series[float]":
        return by_station(observations_at(view.dataset, view.variable, time))

    others = (by_station(station_means(view)) if since is None else at(start_of(time, since)) for time in times)
    return np.concatenate([(at(time) - other).to_numpy(float) for time, other in zip(times, others, strict=True)])
