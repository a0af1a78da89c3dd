"""A tomography's prior from a weather model's profiles, trusted as far as the stations' wet delays bear them out."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from compute.arrays import Array, smooth_step
from compute.atmosphere.model_field import WeatherModel
from compute.spatial.box import Box
from compute.spatial.points import Points
from compute.tomography.prior import DRIEST_MM, Prior, Shape
from compute.tomography.rays import Rays
from compute.tomography.windows import Window

FROM_MODEL, MODEL_LEFT_OUT = "The prior is the profile of the weather model", "The prior is a standard profile"
# A sound model misses a station's wet delay by about this much, and by a share of the delay.
MISFIT_MM, MISFIT_SHARE = 10.0, 0.08
# The model's weight falls from 1 to 0 between these multiples of that misfit, or of the standard profile's scatter.
MISFIT_LIMITS, SCATTER_LIMITS = (1.5, 3.0), (1.25, 2.0)
SIGMA_FACTOR = 0.6  # Assumed: the error of a model's profile, over that of the standard one.
WEIGHT_SIGMA = 0.5  # Of the model's weight against the standard profile, before the rays are seen.
_RAY_LEVELS = np.array([-1000, 500, 1000, 1500, 2000, 3000, 4000, 5500, 8000, 20_000.0])


@dataclass(frozen=True, eq=False)
class ModelPrior(Prior):
    """The model's wet delay, scaled to the stations' like the standard profile, to which it gives way at its edge.

    `modelled` is its wet delay at each station, and `reach` its weight there.
    """

    model: WeatherModel
    modelled: Array
    reach: Array
    trust: float

    def _scale(self, places: Points) -> Array:
        weights = self.nearness(places) * self.reach
        steady = DRIEST_MM**2 * weights.sum(axis=1) + 1e-12  # In very dry air the ratio of two delays is only noise.
        seen, own = weights @ (self.modelled * self.zenith.value), weights @ self.modelled**2
        return np.asarray(np.maximum((seen + steady) / (own + steady), 0.1))

    def delay_above(self, places: Points, altitude: Array) -> Array:
        found = self.model.at(places.lat, places.lon, altitude)
        weight = self.trust * np.nan_to_num(found.weight)
        own = self._scale(places) * np.nan_to_num(found.zwd_mm)
        return np.asarray(weight * own + (1 - weight) * super().delay_above(places, altitude))

    def sigma_factor(self, places: Points) -> Array:
        weight = self.trust * np.nan_to_num(self.model.at(places.lat, places.lon, 0).weight)
        return np.asarray(1 - (1 - SIGMA_FACTOR) * weight * (not self.model.is_light))

    def shape_error(self, places: Points, bottom: Array, top: Array) -> Array:
        standard = Prior(self.shape, self.zenith).between(places, bottom, top)
        return WEIGHT_SIGMA * (standard - self.between(places, bottom, top))

    def along(self, rays: Rays) -> Array:
        """A model varies across, so each layer is taken where the ray passes through it."""
        distance = rays.distance_to(_RAY_LEVELS)
        passed = rays.at((distance[:, 1:] + distance[:, :-1]) / 2)
        levels = np.maximum(_RAY_LEVELS, rays.altitude[:, None])
        sides = np.stack([levels[:, :-1], levels[:, 1:]])
        there = self.model.at(passed.lat, passed.lon, sides)
        here = self.model.at(rays.lat[:, None], rays.lon[:, None], sides)
        below, above = np.nan_to_num((there.zwd_mm - here.zwd_mm) * np.minimum(there.weight, here.weight))
        return np.asarray(super().along(rays) + self.trust * self._scale(rays) * (below - above).sum(axis=1))

    @property
    def notes(self) -> tuple[str, ...]:
        said = f"{FROM_MODEL} {self.model.name}, scaled to the stations' wet delay"
        light = " That model has only surface fields, so its profile is a standard one." * self.model.is_light
        doubt = " It fits the stations poorly, and is mixed with a standard profile." * (self.trust < 0.99)
        edge = " Beyond its reach a standard profile takes over." * bool(self.reach.min() < 0.99)
        return (f"{said}.{light}{doubt}{edge}",)


@dataclass(frozen=True, eq=False)
class _InPlaceOfModel(Prior):
    reason: str

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"{MODEL_LEFT_OUT}, because the weather model {self.reason}.",)


def prior_of(window: Window, shape: Shape, use_model: bool) -> Prior:
    """A weather model takes the place of the default shape, and of no other."""
    zenith, standard = window.zenith, Prior(shape, window.zenith)
    if not use_model or shape != "curved" or window.model is None:
        return standard
    model = window.model(window.time, None)
    if model is None or not ((found := model.at(zenith.lat, zenith.lon, zenith.altitude)).weight > 0).any():
        return _InPlaceOfModel(shape, zenith, "does not reach these stations at this time")
    prior = ModelPrior(shape, zenith, model, np.nan_to_num(found.zwd_mm), np.nan_to_num(found.weight), 1.0)
    if not (trust := _trust(prior, standard)):
        return _InPlaceOfModel(shape, zenith, "disagrees with the stations")
    return replace(prior, trust=trust)


def at_launch(prior: Prior, window: Window, time: datetime, site: Points) -> Prior:
    """What to compare a sounding with: the model at its own time, as the model knows the change since then."""
    if not isinstance(prior, ModelPrior) or window.model is None:
        return prior
    return replace(prior, model=window.model(time, Box.around(site.lat, site.lon)) or prior.model)


def _trust(prior: ModelPrior, standard: Prior) -> float:
    """By the model's misfit as it is, and by the scatter that is left once it is scaled."""
    zenith, reached = prior.zenith, prior.reach > 0

    def rms(expected: Array) -> float:
        return float(np.sqrt(np.mean((zenith.value - expected)[reached] ** 2)))

    usual = np.linalg.norm([MISFIT_MM, MISFIT_SHARE * zenith.value[reached].mean(), zenith.shared_sigma])
    own, other = (np.hypot(rms(each.delay_above(zenith, zenith.altitude)), usual / 2) for each in (prior, standard))
    tests = (rms(prior.modelled) / usual, MISFIT_LIMITS), (own / other, SCATTER_LIMITS)
    return float(smooth_step(np.array([(none - seen) / (none - full) for seen, (full, none) in tests])).min())
