"""What is expected before any ray: a profile of wet refractivity whose integral is the region's wet delay."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.distance import cdist

from compute.arrays import Array
from compute.atmosphere.constants import DRY_AIR_GAS_CONSTANT, GRAVITY, K2_PRIME, K3, STANDARD_PRESSURE_HPA
from compute.atmosphere.humidity import vapour_pressure_hpa
from compute.spatial.points import Observations, Points

Shape = Literal["adiabat", "exponential"]

SCALE_HEIGHT_M = 2300.0
HUMIDITY = 0.7
OF_MOIST_ADIABAT = 0.9  # The air is usually a little more stable than a rising cloud.
REGION_KM = 500.0
SIGMA_SHARE, SIGMA_CAP_PPM, SIGMA_FLOOR_PPM = 0.55, 10.0, 0.15
STEP_M = 25.0
HEIGHTS = np.arange(-1000, 20_001, STEP_M)
_LATENT_J_KG, _HEAT_J_KG_K, _VAPOUR_TO_AIR, _COLDEST_K = 2.5e6, 1004.0, 0.622, 170.0


def usual_sigma(nwet: Array) -> Array:
    """Of a profile about the prior. Dry air varies by a share of what it holds; moist air is hemmed in by saturation."""
    return np.hypot(SIGMA_CAP_PPM * nwet / np.hypot(nwet, SIGMA_CAP_PPM / SIGMA_SHARE), SIGMA_FLOOR_PPM)


@cache
def _family(shape: Shape) -> Array:
    """The zenith wet delay in mm above each of `HEIGHTS`, for atmospheres from the driest (first) to the wettest."""
    if shape == "exponential":
        return np.outer(np.linspace(2, 900, 100), np.exp(-HEIGHTS / SCALE_HEIGHT_M))
    return np.asarray(cumulative_trapezoid(_adiabats()[:, ::-1], dx=STEP_M / 1000, initial=0)[:, ::-1])


def _adiabats() -> Array:
    """Refractivity at one relative humidity, with temperature falling as in rising saturated air.

    Vapour then thins slowly near the ground and fast aloft, and a wet column is also a deep one.
    """
    temperature = np.arange(245.0, 318.0)
    pressure, levels = np.full_like(temperature, 1.12 * STANDARD_PRESSURE_HPA), []
    for _ in HEIGHTS:
        saturation = vapour_pressure_hpa(temperature)
        levels.append(HUMIDITY * saturation * (K2_PRIME / temperature + K3 / temperature**2))
        latent = _LATENT_J_KG * _VAPOUR_TO_AIR * saturation / (pressure - saturation)
        energy = DRY_AIR_GAS_CONSTANT * temperature
        capacity = _HEAT_J_KG_K + _LATENT_J_KG * _VAPOUR_TO_AIR * latent / (energy * temperature)
        lapse = OF_MOIST_ADIABAT * GRAVITY * (1 + latent / energy) / capacity
        pressure = pressure * np.exp(-GRAVITY * STEP_M / energy)
        temperature = np.maximum(temperature - lapse * STEP_M, _COLDEST_K)
    return np.column_stack(levels)


@dataclass(frozen=True, eq=False)
class Prior:
    """A place takes the member of the `shape`'s family that fits the zenith wet delays within some 500 km."""

    shape: Shape
    zenith: Observations

    @cached_property
    def _members(self) -> Array:
        """Each station's own, as a fractional row of the family."""
        family = _family(self.shape)
        rows = np.arange(len(family), dtype=float)
        delays = _bilinear(family, rows, self.zenith.altitude[:, None])
        return np.array([np.interp(value, row, rows) for value, row in zip(self.zenith.value, delays, strict=True)])

    def delay_above(self, places: Points, altitude: Array) -> Array:
        """In mm. The last axis of `altitude` runs over the places."""
        squares = cdist(places.xyz, self.zenith.xyz, "sqeuclidean") / (2 * REGION_KM**2)
        # A station high above the moist air says little about it.
        weights = np.exp(squares.min(axis=1, keepdims=True) - squares - self.zenith.altitude / 1500)
        family = _family(self.shape)
        at_sea = _bilinear(family, np.arange(len(family), dtype=float), np.zeros(1))
        mean = weights @ np.interp(self._members, range(len(family)), at_sea) / weights.sum(axis=1)
        return _bilinear(family, np.interp(mean, at_sea, range(len(family))), altitude)

    def between(self, places: Points, bottom: Array, top: Array) -> Array:
        """Mean refractivity in ppm. The last axis of both altitudes runs over the places."""
        below, above = self.delay_above(places, np.stack([bottom, top]))
        return np.asarray(1000 * (below - above) / (top - bottom))


def _bilinear(family: Array, member: Array, altitude: Array) -> Array:
    step = np.clip((altitude - HEIGHTS[0]) / STEP_M, 0, len(HEIGHTS) - 1)
    i, j = np.minimum(member.astype(int), len(family) - 2), np.minimum(step.astype(int), len(HEIGHTS) - 2)
    drier, wetter = (family[k, j] + (step - j) * (family[k, j + 1] - family[k, j]) for k in (i, i + 1))
    return np.asarray(drier + (member - i) * (wetter - drier))
