"""First guesses for optimal interpolation: each gives a variable's value anywhere."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np

from compute.arrays import Array
from compute.atmosphere import unb3
from compute.methods.base import Surface
from compute.methods.baselines import InverseDistance
from compute.methods.height import HeightProfile
from compute.methods.weather_model import ModelVariable
from compute.spatial.points import Observations, Points


class FirstGuess(Protocol):
    @property
    def label(self) -> str: ...

    def at(self, points: Points) -> Array: ...


@dataclass(frozen=True)
class Uniform:
    """One value at sea level, and a profile above it."""

    value: float
    profile: HeightProfile
    label: str

    def at(self, points: Points) -> Array:
        return self.profile.lift(np.full(len(points), self.value), points.altitude)


@dataclass(frozen=True)
class Climatology:
    variable: str
    time: datetime
    label: str = "the UNB3m climatology"

    def at(self, points: Points) -> Array:
        day = np.array(float(self.time.timetuple().tm_yday))
        return unb3.climatology(points.lat, points.altitude, day)[self.variable]


@dataclass(frozen=True)
class WeatherModelGuess:
    """Towards the edge of the model's reach it goes over to `beyond`, if there is such a guess."""

    model: ModelVariable
    beyond: FirstGuess | None

    @property
    def label(self) -> str:
        return self.model.source.name

    def share(self, points: Points) -> Array:
        value, _, weight = self.model.sample(points)
        return weight if self.beyond else np.isfinite(value).astype(float)

    def at(self, points: Points) -> Array:
        value, share = self.model.at(points), self.share(points)
        if self.beyond is None or (share == 1).all():
            return value
        return share * np.nan_to_num(value) + (1 - share) * self.beyond.at(points)


@dataclass(frozen=True)
class ImportedModel:
    """Exact at the model's own points. Between them it is taken to sea level, interpolated, and lifted again."""

    surface: Surface
    label: str = "the imported model"

    @classmethod
    def of(cls, values: Observations, height_reduction: bool) -> "ImportedModel":
        return cls(InverseDistance(height_reduction=height_reduction, quality_control=False).fit(values))

    def at(self, points: Points) -> Array:
        return self.surface.predict(points).mean
