"""A simulated atmosphere, stations that observe it, and a weather model of it that can be spoilt in several ways."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from compute.arrays import Array, smooth_step
from compute.atmosphere.model_field import ModelValues
from compute.atmosphere.pressure import standard_ratio
from compute.methods.base import Context
from compute.spatial.geodesy import earth_centred_km, travelled
from compute.spatial.points import Observations, Points
from compute.variables import KNOWN

TIME = datetime(2024, 7, 1, 12, tzinfo=UTC)
CENTRE = 47.0, 11.0
RADIUS_KM, RELIEF_M, NOISE_MM = 300.0, 1200.0, 2.0
FLAWS = ("sound", "biased", "scaled", "late", "displaced", "scrambled")
_WAVES = 150


@dataclass(frozen=True)
class Weather:
    """At `hours` after `TIME`. All of it drifts at 30 km/h."""

    seed: int
    hours: float = 0.0

    def field(self, number: int, length_km: float, points: Points, rough: bool = False) -> Array:
        """Of unit variance: exponentially correlated if `rough`, else smooth."""
        rng = np.random.default_rng([self.seed, number])
        waves = rng.normal(size=(3, _WAVES)) / (np.abs(rng.normal(size=_WAVES)) if rough else 0.7) / length_km
        place = earth_centred_km(points.lat, points.lon) + np.array([0, 30 * self.hours, 0])
        return np.asarray(np.cos(place @ waves + rng.uniform(0, 2 * np.pi, _WAVES)).sum(axis=1) * (2 / _WAVES) ** 0.5)

    def resolved(self, points: Points) -> tuple[Array, Array]:
        """The hydrostatic and the wet delay, as far as a model can know them."""
        dry = (2305 + 15 * self.field(0, 1200, points)) * standard_ratio(points.altitude)
        wet = 150 * np.exp(0.25 * self.field(1, 900, points) + 0.09 * self.field(2, 150, points))
        return dry, wet * np.exp(-points.altitude / (2200 * np.exp(0.15 * self.field(3, 500, points))))

    def delay(self, points: Points) -> Array:
        dry, wet = self.resolved(points)
        return dry + wet * (1 + 0.03 * self.field(4, 60, points, rough=True))

    def observed(self, points: Points) -> Observations:
        noise = np.random.default_rng([self.seed, len(points), int(abs(self.hours))]).normal(0, NOISE_MM, len(points))
        names, unstated = np.char.add("S", np.arange(len(points)).astype(str)), np.full(len(points), np.nan)
        value = self.delay(points) + noise
        return Observations(points.lat, points.lon, points.altitude, names, value, unstated, KNOWN["ztd"])


@dataclass(frozen=True)
class SimulatedModel:
    """Even a sound one is off by 6% in moisture and 2 mm in dry delay. It ends at the longitude `east`."""

    weather: Weather
    flaw: str = "sound"
    east: float = 180.0
    name: str = "The simulated model"
    notes: tuple[str, ...] = ()
    is_light: bool = False

    @property
    def identity(self) -> str:
        return repr(self)

    def at(self, lat: Array, lon: Array, altitude: Array) -> ModelValues:
        weather, where = self.weather, Points(lat, lon, altitude)
        if self.flaw == "late":
            weather = replace(weather, hours=weather.hours - 24)
        elif self.flaw == "displaced":
            where = replace(where, lon=lon + 25)
        elif self.flaw == "scrambled":
            where = replace(where, lon=(np.round(4 * lat) * 77.7 + np.round(4 * lon) * 131.3) % 360)
        dry, wet = weather.resolved(where)
        dry = dry * (1 + weather.field(5, 800, where) / 1150 + 0.02 * (self.flaw == "biased"))
        wet = wet * (1 + 0.06 * weather.field(6, 250, where, rough=True)) * (2 if self.flaw == "scaled" else 1)
        dry, wet = (np.where(lon <= self.east, each, np.nan) for each in (dry, wet))
        return ModelValues(dry, wet, dry / 2.277, 0 * dry + 275, 0 * dry + 285, smooth_step((self.east - lon) / 0.7))


def places(count: int, seed: int, km: tuple[float, float] = (0, RADIUS_KM), above_m: float = 0.0) -> Points:
    """Spread evenly between two distances from the centre."""
    rng = np.random.default_rng([seed, count, int(km[0]), int(above_m)])
    centre = np.full(count, CENTRE[0]), np.full(count, CENTRE[1])
    lat, lon = travelled(*centre, rng.uniform(0, 360, count), np.sqrt(rng.uniform(km[0] ** 2, km[1] ** 2, count)))
    return Points(lat, lon, above_m + RELIEF_M * rng.uniform(size=count) ** 2)


def context(weather: Weather, stations: Points, flaw: str | None, hours: int = 0, east: float = 180.0) -> Context:
    """With so many hourly epochs before it, and with no model if `flaw` is None."""
    before = {timedelta(hours=age): replace(weather, hours=-age) for age in range(1, hours + 1)}
    plain = Context(TIME, {age: then.observed(stations) for age, then in before.items()})
    if flaw is None:
        return plain
    models = {age: SimulatedModel(then, flaw, east) for age, then in before.items()}
    return replace(plain, model=SimulatedModel(weather, flaw, east), earlier_models=dict(models))
