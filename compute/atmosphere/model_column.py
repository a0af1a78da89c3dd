"""The physics of a weather model's columns: pressure, wet delay and mean temperature against altitude.

Arrays have a row for each level, lowest first, and a column for each of the model's columns.
"""

from typing import Literal, NamedTuple

import numpy as np

from compute.arrays import Array
from compute.atmosphere.constants import (
    DRY_AIR_GAS_CONSTANT,
    K2_PRIME,
    K3,
    STANDARD_GRAVITY,
    STANDARD_LAPSE_K_PER_M,
    VAPOUR_GAS_CONSTANT,
    ZERO_CELSIUS_K,
)

# Metres above sea level. Every column is resampled to these, so they are part of the store's format.
ALTITUDES = np.array(
    [-500, *range(0, 3000, 200), *range(3000, 6000, 500), *range(6000, 12000, 1000), 12000, 14000, 17000, 22000, 30000],
    float,
)
Saturation = Literal["water", "ecmwf", "gfs"]
_EPSILON = DRY_AIR_GAS_CONSTANT / VAPOUR_GAS_CONSTANT
_METRES_PER_K = DRY_AIR_GAS_CONSTANT / STANDARD_GRAVITY  # The scale height over the virtual temperature.
_LAPSE_EXPONENT = _METRES_PER_K * STANDARD_LAPSE_K_PER_M  # T is proportional to p to this power.
_TROPOPAUSE_K = 216.65
_HUMIDITY_EXPONENT = 3.5  # Specific humidity is typically proportional to p to this power.
_DRIEST = 1e-7  # kg/kg. Packing leaves zeros and small negative humidities.
_CLOSING = np.array([0.95, 0.9, 0.85, 0.8, 0.72, 0.64, 0.56, 0.48, 0.4, 0.3, 0.2, 0.1, 0.01], np.float32)[:, None]
_BELOW = np.linspace(1, 0, 8, endpoint=False, dtype=np.float32)[:, None]


class Levels(NamedTuple):
    height: Array  # Geopotential metres.
    pressure_hpa: Array
    temperature_k: Array
    humidity: Array  # Specific, in kg/kg.


class Profiles(NamedTuple):
    """At `ALTITUDES`. The wet delay and the mean temperature are those of the air above."""

    pressure_hpa: Array
    zwd_mm: Array
    mean_temperature_k: Array
    temperature_k: Array


def _earth(lat: Array) -> tuple[Array, Array]:
    """WGS84's normal gravity over the standard one, and the radius at which its fall with height is inverse square."""
    sine2 = np.sin(np.radians(lat)) ** 2
    gravity = 9.7803253359 * (1 + 0.00193185265 * sine2) / np.sqrt(1 - 0.00669437999 * sine2)
    return gravity / STANDARD_GRAVITY, 6378137 / (1.006803 - 0.006706 * sine2)


def altitude_of(height: Array, lat: Array) -> Array:
    """Metres above sea level from geopotential metres."""
    gravity, radius = _earth(lat)
    return np.asarray(radius * height / (gravity * radius - height))


def geopotential_height(altitude: Array, lat: Array) -> Array:
    gravity, radius = _earth(lat)
    return np.asarray(gravity * radius * altitude / (radius + altitude))


def saturation_hpa(temperature_k: Array, convention: Saturation = "water") -> Array:
    """After Buck (1981), over water or over a producer's blend of water and ice.

    ECMWF goes over to ice between 0 and −23 °C, quadratically, and GFS between 0 and −20 °C, linearly.
    """
    celsius = temperature_k - ZERO_CELSIUS_K
    water = 6.1121 * np.exp(17.502 * celsius / (celsius + 240.97))
    if convention == "water":
        return np.asarray(water)
    ice = 6.1121 * np.exp(22.587 * celsius / (celsius + 273.86))
    liquid = np.clip(1 + celsius / 23, 0, 1) ** 2 if convention == "ecmwf" else np.clip(1 + celsius / 20, 0, 1)
    return np.asarray(ice + liquid * (water - ice))


def specific_humidity(percent: Array, temperature_k: Array, pressure_hpa: Array, convention: Saturation) -> Array:
    vapour = np.minimum(percent / 100 * saturation_hpa(temperature_k, convention), 0.1 * pressure_hpa)
    return np.asarray(_EPSILON * vapour / (pressure_hpa - (1 - _EPSILON) * vapour))


def _virtual(temperature_k: Array, humidity: Array) -> Array:
    return temperature_k * (1 + (1 / _EPSILON - 1) * humidity)


def heights_above(base: Array, base_hpa: Array, pressure_hpa: Array, temperature_k: Array, humidity: Array) -> Array:
    """The geopotential height of each level by the hypsometric equation, from a known height and pressure below."""
    virtual = _virtual(temperature_k, humidity)
    layers = (virtual + np.vstack([virtual[:1], virtual[:-1]])) / 2
    thickness = _METRES_PER_K * layers * np.log(np.vstack([base_hpa, pressure_hpa[:-1]]) / pressure_hpa)
    return np.asarray(base + np.cumsum(thickness, axis=0))


def _stacked(*parts: Levels) -> Levels:
    return Levels(*(np.vstack(each) for each in zip(*parts, strict=True)))


def _closed(levels: Levels) -> Levels:
    """With a standard profile above the top: 6.5 K/km up to the tropopause, and humidity falling as a power of p."""
    height, pressure, temperature, humidity = (each[-1] for each in levels)
    ratio = np.vstack([np.ones_like(_CLOSING[:1]), _CLOSING])
    colder = np.maximum(temperature * ratio**_LAPSE_EXPONENT, np.minimum(temperature, _TROPOPAUSE_K))
    above = pressure * ratio, colder, humidity * ratio**_HUMIDITY_EXPONENT
    return _stacked(levels, Levels(*(each[1:] for each in (heights_above(height, pressure, *above), *above))))


def _lower(level: Levels, depth: Array) -> Levels:
    """The air `depth` metres further down, at the standard lapse rate and the same relative humidity."""
    temperature = level.temperature_k + STANDARD_LAPSE_K_PER_M * depth
    moister = level.humidity * saturation_hpa(temperature) / saturation_hpa(level.temperature_k)
    exponent = 1 / _LAPSE_EXPONENT / _virtual(np.ones_like(depth), np.minimum((level.humidity + moister) / 2, 0.03))
    ratio = (temperature / level.temperature_k) ** exponent
    humidity = np.minimum(moister / ratio, np.maximum(level.humidity, 0.025))
    return Levels(level.height - depth, level.pressure_hpa * ratio, temperature, humidity)


def continued_upward(humidity: Array, pressure_hpa: Array) -> Array:
    """Many files have no humidity on their top levels. It falls there as in the standard profile."""
    if not np.isnan(humidity[1:]).any():
        return humidity
    humidity = humidity.copy()
    for k in range(1, len(humidity)):
        standard = humidity[k - 1] * (pressure_hpa[k] / pressure_hpa[k - 1]) ** _HUMIDITY_EXPONENT
        humidity[k] = np.where(np.isnan(humidity[k]), standard, humidity[k])
    return humidity


def with_gaps_filled(levels: Levels) -> Levels:
    """Some producers blank the pressure levels that lie below their ground. Each is continued from the one above."""
    blank = np.isnan(levels.height + levels.temperature_k + levels.humidity)
    if not blank.any():
        return levels
    levels = Levels(*(each.copy() for each in levels))
    for k in reversed(np.flatnonzero(blank[:-1].any(axis=1))):
        above = Levels(*(each[k + 1, blank[k]] for each in levels))
        warming = (levels.pressure_hpa[k, blank[k]] / above.pressure_hpa) ** _LAPSE_EXPONENT - 1
        lower = _lower(above, _virtual(above.temperature_k, above.humidity) * warming / STANDARD_LAPSE_K_PER_M)
        for each, filled in zip(levels, lower, strict=True):
            each[k, blank[k]] = np.where(np.isnan(own := each[k, blank[k]]), filled, own)
    return levels


def from_surface(orography: Array, pressure_hpa: Array, temperature_k: Array, water_mm: Array) -> Levels:
    """The light form: a standard profile that holds the column's water."""
    humidity = water_mm * STANDARD_GRAVITY * (_HUMIDITY_EXPONENT + 1) / (100 * pressure_hpa)
    return Levels(*(each[None] for each in (orography, pressure_hpa, temperature_k, humidity)))


def with_bevis_mean(found: Profiles, surface_k: Array) -> Profiles:
    """For the light form. The air near the ground is warmed and cooled more than the column is.

    So the mean temperature is scaled to Bevis's 70.2 + 0.72 Ts at the ground, and the water stays as it is.
    """
    standard = surface_k / (1 + _LAPSE_EXPONENT / (_HUMIDITY_EXPONENT + 1))
    mean = found.mean_temperature_k * (70.2 + 0.72 * surface_k) / standard
    zwd = found.zwd_mm * (K3 / mean + K2_PRIME) / (K3 / found.mean_temperature_k + K2_PRIME)
    return found._replace(zwd_mm=zwd, mean_temperature_k=mean)


def profiles(levels: Levels, lat: Array) -> Profiles:
    """Integrate k2′ e/T + k3 e/T² from the top down, and resample to `ALTITUDES`."""
    levels = levels._replace(humidity=np.maximum(levels.humidity, _DRIEST))
    lowest = Levels(*(each[0] for each in levels))
    depth = np.maximum(lowest.height - float(ALTITUDES[0]), 0) + 50
    height, pressure, temperature, humidity = _stacked(_lower(lowest, depth * _BELOW), _closed(levels))
    altitude = altitude_of(height, lat)
    first = humidity * pressure / (_EPSILON + (1 - _EPSILON) * humidity) / temperature  # e/T

    # The layer that holds each of the altitudes, as an index into the flattened arrays, and how far up in it.
    wanted, count = ALTITUDES.astype(altitude.dtype)[:, None], altitude.shape[1]
    passed = np.searchsorted(ALTITUDES, altitude[1:-1]) * count + np.arange(count)
    layer = np.bincount(passed.ravel(), minlength=(len(ALTITUDES) + 1) * count).reshape(-1, count)[:-1].cumsum(axis=0)
    below = layer * count + np.arange(count)
    above = below + count
    thickness = np.maximum(np.diff(altitude, axis=0), 1e-3)
    share = (wanted - altitude.take(below)) / thickness.take(below)
    within = np.clip(share, 0, 1)

    def integral(values: Array) -> Array:
        """Of what changes exponentially within a layer, as vapour does."""
        growth = np.log(values[1:] / values[:-1])
        layers = values[1:] * thickness * _mean_of_exponential(-growth)
        from_top = np.vstack([np.cumsum(layers[::-1], axis=0)[::-1], np.zeros_like(layers[:1])])
        rest = values.take(above) * thickness.take(below) * (1 - within)
        return np.asarray(from_top.take(above) + rest * _mean_of_exponential(-growth.take(below) * (1 - within)))

    over_t, over_t2 = integral(first) + 1e-12, integral(first / temperature) + 1e-12 / _TROPOPAUSE_K
    return Profiles(
        pressure.take(below) * (pressure.take(above) / pressure.take(below)) ** share,
        1e-3 * (K2_PRIME * over_t + K3 * over_t2),
        over_t / over_t2,
        temperature.take(below) * (1 - within) + temperature.take(above) * within,
    )


def _mean_of_exponential(growth: Array) -> Array:
    """Of exp(growth × s), for s from 0 to 1."""
    growth = np.where(np.abs(growth) < 1e-6, 1e-6, growth)
    return np.asarray(np.expm1(growth) / growth)
