"""The one shape of every method: configure, `fit(observations)`, `predict(points)`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from compute.arrays import Array, Indices, Mask
from compute.errors import NotEnoughDataError, counted
from compute.methods.height import NO_REDUCTION, HeightProfile, fit_profile
from compute.spatial.points import Observations, Points
from compute.spatial.variogram import Variogram
from compute.spatial.variogram_fit import CovarianceFit

BLOCK_ELEMENTS = 500_000  # Points times stations at once: bounds memory, and stays within the CPU's cache.
LEAST_TO_FIT = 3


class Prediction(NamedTuple):
    """`sigma` is that of a new observation at the point; NaN for a method that has none."""

    mean: Array
    sigma: Array


class Interpolator(ABC):
    """A method's parameters and the height-reduced observations, ready to predict."""

    covariance_fit: CovarianceFit | None = None
    variogram: Variogram | None = None  # The one that `covariance_fit` came from, if it did.

    @abstractmethod
    def predict(self, points: Points) -> Prediction: ...

    @abstractmethod
    def using(self, stations: Indices) -> "Interpolator":
        """The same parameters with only these of the observations."""


@dataclass(frozen=True, eq=False)
class Surface:
    """A fitted method. `observations` are those it used, as they were observed."""

    observations: Observations
    profile: HeightProfile
    interpolator: Interpolator
    notes: tuple[str, ...] = ()

    def predict(self, points: Points) -> Prediction:
        """NaN at the points whose position or altitude is NaN, and only there."""
        mean, sigma = np.full((2, len(points)), np.nan)
        known = np.flatnonzero(np.isfinite(points.lat + points.lon + points.altitude))
        size = max(BLOCK_ELEMENTS // max(len(self.observations), 64), 256)
        for start in range(0, len(known), size):
            block = known[start : start + size]
            mean[block], sigma[block] = self.interpolator.predict(points[block])
        mean = self.profile.lift(mean, points.altitude)
        variance = (sigma * self.profile.factor(points.altitude)) ** 2
        return Prediction(mean, np.sqrt(variance + self.profile.extrapolation_variance(mean, points.altitude)))

    def kept(self) -> Mask:
        """The stations that take part in any prediction: all, where there is no threshold."""
        return np.ones(len(self.observations), bool)

    def using(self, stations: Indices) -> Self:
        """The same parameters with only these of the observations."""
        return replace(self, observations=self.observations[stations], interpolator=self.interpolator.using(stations))


class Method(BaseModel, ABC):
    """An interpolation method. Its fields are its options, in the page, the URL and `--set` alike."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    label: ClassVar[str]

    height_reduction: bool = Field(
        default=True,
        title="Height reduction",
        description="Interpolate at sea level, then restore the height.",
    )

    @property
    def lookback(self) -> timedelta:
        """How far back `fit` can make use of earlier epochs."""
        return timedelta(0)

    def fit(self, observations: Observations, earlier: Sequence[Observations] = ()) -> Surface:
        """Fit to one epoch. `earlier` epochs may inform the parameters; they are never interpolated."""
        used = observations[observations.usable()]
        if (positions := used.distinct_positions()) < self._least_positions():
            raise NotEnoughDataError(
                f"Only {counted(positions, 'distinct position')} with a value; "
                f"{self.name} needs at least {self._least_positions()} with these options"
            )
        profile = fit_profile(used) if self.height_reduction else NO_REDUCTION
        interpolator = self._fit(profile.reduce(used), [profile.reduce(e[e.usable()]) for e in earlier])

        notes = []
        if dropped := len(observations) - len(used):
            notes.append(f"{dropped} dropped: blank, or outside the physical range.")
        if fit := interpolator.covariance_fit:
            if len(used) >= LEAST_TO_FIT and np.ptp(used.value) == 0:
                fit = interpolator.covariance_fit = replace(fit, verdict="no range can be fitted")
            notes += [_VERDICTS[fit.verdict]] if fit.verdict in _VERDICTS else []
        return Surface(used, profile, interpolator, tuple(notes))

    def _least_positions(self) -> int:
        return LEAST_TO_FIT

    @abstractmethod
    def _fit(self, observations: Observations, earlier: Sequence[Observations]) -> Interpolator:
        """Fit to observations that are usable and reduced to sea level."""


_VERDICTS = {
    "no spatial structure found": "The stations vary like noise: no spatial structure found.",
    "no range can be fitted": "Every station has the same value, so no range can be fitted.",
}
