"""Dew point and vapour pressure, after Kim et al. (2021), eqs. 2 and 3."""

import numpy as np

from compute.arrays import Array
from compute.atmosphere.constants import K2_PRIME, K3, ZERO_CELSIUS_K

MAGNUS_B = 18.678
MAGNUS_C = 257.14  # °C


def dewpoint_k(temperature_k: Array, humidity_percent: Array) -> Array:
    """Magnus dew point: c γ / (b − γ), with γ = ln(RH) + b t / (c + t) and t in °C."""
    celsius = temperature_k - ZERO_CELSIUS_K
    # Perfectly dry air has no dew point; a thousandth of a percent is the same delay.
    gamma = np.log(np.maximum(humidity_percent, 1e-3) / 100) + MAGNUS_B * celsius / (MAGNUS_C + celsius)
    return np.asarray(MAGNUS_C * gamma / (MAGNUS_B - gamma) + ZERO_CELSIUS_K)


def vapour_pressure_hpa(dewpoint_k: Array) -> Array:
    """Partial pressure of water vapour: 6.108 exp((17.1485 Td − 4684.1) / (Td − 38.45))."""
    return np.asarray(6.108 * np.exp((17.1485 * dewpoint_k - 4684.1) / (dewpoint_k - 38.45)))


def wet_refractivity_ppm(temperature_k: Array, vapour_hpa: Array) -> Array:
    """k2′ e / T + k3 e / T², whose integral over height is the zenith wet delay."""
    return (K2_PRIME + K3 / temperature_k) * vapour_hpa / temperature_k
