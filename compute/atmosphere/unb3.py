"""The UNB3 and UNB3m climatologies, by latitude and season."""

import numpy as np

from compute.arrays import Array
from compute.atmosphere import humidity, saastamoinen
from compute.atmosphere.constants import DRY_AIR_GAS_CONSTANT, GRAVITY, K2_PRIME, K3

VARIABLES = ("ztd", "zwd", "zhd", "pressure", "temperature", "vapour_pressure")

LATITUDES = (15, 30, 45, 60, 75)
_Table = tuple[tuple[float, ...], tuple[float, ...]]  # Annual means, then amplitudes.
_PRESSURE_HPA: _Table = (1013.25, 1017.25, 1015.75, 1011.75, 1013.00), (0, -3.75, -2.25, -1.75, -0.50)
_TEMPERATURE_K: _Table = (299.65, 294.15, 283.15, 272.15, 263.65), (0, 7, 11, 15, 14.5)
_HUMIDITY_PERCENT: _Table = (75.0, 80.0, 76.0, 77.5, 82.5), (0, 0, -1, -2.5, 2.5)
_BETA_K_PER_KM: _Table = (6.30, 6.05, 5.58, 5.39, 4.53), (0, 0.25, 0.32, 0.81, 0.62)
_LAMBDA: _Table = (2.77, 3.15, 2.57, 1.81, 1.55), (0, 0.33, 0.46, 0.74, 0.30)
_COLUMN_GRAVITY = 9.784  # m/s² at the air column's centre of mass, at 45° and sea level.


def seasonal(table: _Table, lat: Array, day_of_year: Array) -> Array:
    """Mean − amplitude · cos(2π (day − 28) / 365.25), half a year later in the south."""
    mean, amplitude = (np.interp(np.abs(lat), LATITUDES, row) for row in table)
    season = np.cos(2 * np.pi * (day_of_year - 28) / 365.25) * np.where(lat < 0, -1, 1)
    return np.asarray(mean - amplitude * season)


def temperature_lapse_k_per_m(lat: Array, day_of_year: Array) -> Array:
    """UNB3's β."""
    return seasonal(_BETA_K_PER_KM, lat, day_of_year) / 1000


def vapour_lapse(lat: Array, day_of_year: Array) -> Array:
    """UNB3's λ: vapour pressure goes as total pressure to the power λ + 1."""
    return seasonal(_LAMBDA, lat, day_of_year)


def climatology(lat: Array, altitude: Array, day_of_year: Array) -> dict[str, Array]:
    """UNB3m's `VARIABLES`. The wet delay is Askne and Nordius's: 10⁻⁶ (k2′ + k3 / Tm) R e / (g (λ + 1))."""
    beta, steepness = temperature_lapse_k_per_m(lat, day_of_year), vapour_lapse(lat, day_of_year) + 1
    sea_temperature = seasonal(_TEMPERATURE_K, lat, day_of_year)
    sea_vapour = seasonal(_HUMIDITY_PERCENT, lat, day_of_year) / 100 * humidity.vapour_pressure_hpa(sea_temperature)
    temperature = sea_temperature - beta * altitude
    thinning = (temperature / sea_temperature) ** (GRAVITY / (DRY_AIR_GAS_CONSTANT * beta))
    pressure, vapour = seasonal(_PRESSURE_HPA, lat, day_of_year) * thinning, sea_vapour * thinning**steepness

    gravity = _COLUMN_GRAVITY * saastamoinen.gravity_factor(lat, altitude)
    mean_temperature = temperature * (1 - beta * DRY_AIR_GAS_CONSTANT / (gravity * steepness))
    zwd = 1e-3 * (K2_PRIME + K3 / mean_temperature) * DRY_AIR_GAS_CONSTANT * vapour / (gravity * steepness)
    zhd = saastamoinen.hydrostatic_delay_mm(pressure, lat, altitude)
    return dict(zip(VARIABLES, (zhd + zwd, zwd, zhd, pressure, temperature, vapour), strict=True))
