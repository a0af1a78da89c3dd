"""Converting pressure between a station's height and sea level."""

import numpy as np

from compute.arrays import Array
from compute.atmosphere.constants import (
    DRY_AIR_GAS_CONSTANT,
    GRAVITY,
    STANDARD_LAPSE_K_PER_M,
    STANDARD_PRESSURE_HPA,
    STANDARD_TEMPERATURE_K,
)

HUMIDITY_K_PER_HPA = 0.12


def sea_level_ratio(altitude: Array, temperature_k: Array, vapour_hpa: Array) -> Array:
    """Sea-level over station pressure: exp(G H / R / (T + a H / 2 + e Ch)). Kim et al. (2021), eq. 4."""
    column_k = temperature_k + STANDARD_LAPSE_K_PER_M * altitude / 2 + HUMIDITY_K_PER_HPA * vapour_hpa
    return np.asarray(np.exp(GRAVITY * altitude / DRY_AIR_GAS_CONSTANT / column_k))


def pressure_from_altimeter_hpa(setting_hpa: Array, altitude: Array) -> Array:
    """Station pressure from an altimeter setting, which is defined through the standard atmosphere."""
    exponent = DRY_AIR_GAS_CONSTANT * STANDARD_LAPSE_K_PER_M / GRAVITY
    drop = STANDARD_PRESSURE_HPA**exponent * STANDARD_LAPSE_K_PER_M * altitude / STANDARD_TEMPERATURE_K
    return np.asarray((setting_hpa**exponent - drop) ** (1 / exponent))


def standard_ratio(altitude: Array) -> Array:
    """Pressure at an altitude over that at sea level, in the standard atmosphere: (1 − a H / T₀)^(G / R a)."""
    exponent = GRAVITY / (DRY_AIR_GAS_CONSTANT * STANDARD_LAPSE_K_PER_M)
    return np.asarray((1 - STANDARD_LAPSE_K_PER_M * altitude / STANDARD_TEMPERATURE_K) ** exponent)
