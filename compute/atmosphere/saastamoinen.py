"""Zenith delays from surface weather, after Saastamoinen (1972). Altitudes are metres above sea level."""

import numpy as np

from compute.arrays import Array


def gravity_factor(lat: Array, altitude: Array) -> Array:
    """Mean gravity of the air column relative to its value at 45° and sea level."""
    return np.asarray(1 - 0.00266 * np.cos(2 * np.radians(lat)) - 0.00028 * altitude / 1000)


def hydrostatic_delay_mm(pressure_hpa: Array, lat: Array, altitude: Array) -> Array:
    """2.277 P / f(lat, altitude). Good to a millimetre wherever the air is in hydrostatic balance."""
    return 2.277 * pressure_hpa / gravity_factor(lat, altitude)


def wet_delay_mm(temperature_k: Array, vapour_hpa: Array, lat: Array, altitude: Array) -> Array:
    """2.277 (1255 / T + 0.05) e / f(lat, altitude). It assumes a typical humidity profile: centimetres."""
    return 2.277 * (1255 / temperature_k + 0.05) * vapour_hpa / gravity_factor(lat, altitude)
