"""The UNB3 climatology of lapse rates, by latitude and season."""

import numpy as np

from compute.arrays import Array

_LATITUDES = (15, 30, 45, 60, 75)
_Table = tuple[tuple[float, ...], tuple[float, ...]]  # Annual means, then amplitudes.
_BETA_K_PER_KM: _Table = (6.30, 6.05, 5.58, 5.39, 4.53), (0, 0.25, 0.32, 0.81, 0.62)
_LAMBDA: _Table = (2.77, 3.15, 2.57, 1.81, 1.55), (0, 0.33, 0.46, 0.74, 0.30)


def _seasonal(table: _Table, lat: Array, day_of_year: Array) -> Array:
    """Mean − amplitude · cos(2π (day − 28) / 365.25), half a year later in the south."""
    mean, amplitude = (np.interp(np.abs(lat), _LATITUDES, row) for row in table)
    season = np.cos(2 * np.pi * (day_of_year - 28) / 365.25) * np.where(lat < 0, -1, 1)
    return np.asarray(mean - amplitude * season)


def temperature_lapse_k_per_m(lat: Array, day_of_year: Array) -> Array:
    """UNB3's β."""
    return _seasonal(_BETA_K_PER_KM, lat, day_of_year) / 1000


def vapour_lapse(lat: Array, day_of_year: Array) -> Array:
    """UNB3's λ: vapour pressure goes as total pressure to the power λ + 1."""
    return _seasonal(_LAMBDA, lat, day_of_year)
