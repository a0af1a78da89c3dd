"""Splitting a measured total delay into its hydrostatic and wet parts, and precipitable water from the wet."""

from typing import NamedTuple

import numpy as np

from compute.arrays import Array, Indices
from compute.atmosphere import saastamoinen
from compute.atmosphere.constants import K2_PRIME, K3, VAPOUR_GAS_CONSTANT, WATER_DENSITY
from compute.atmosphere.model_weather import ModelWeather

BY_PRESSURE, BY_FILE, BY_CLIMATOLOGY = "split by measured pressure", "split as in the file", "split by UNB3m"
BY_MODEL, PARTLY_BY_MODEL = "split by the weather model's pressure", "split partly by the weather model's pressure"

# Assumed errors, one sigma.
BAROMETER_MM = 1.5  # Half a hectopascal, and the formula's own error.
FORMULA_MM = 1.0
FILE_MM = 5.0  # Files do not state that of their a priori hydrostatic delay.
_CLIMATOLOGY_HPA = (15, 30, 45, 60), (3.0, 5.0, 9.0, 12.0)  # Day-to-day swing of pressure, by latitude.
MEAN_TEMPERATURE_K = 4.7  # Of Bevis's regression.
CLIMATOLOGY_MEAN_TEMPERATURE_K = 7.0


class Estimate(NamedTuple):
    """`sigma` is the whole error; `shared` is the part of it that neighbouring stations have in common."""

    value: Array
    sigma: Array
    shared: Array


def hydrostatic(
    measured_hpa: Array, in_file_mm: Array, climatology_hpa: Array, lat: Array, altitude: Array
) -> tuple[Estimate, Indices]:
    """From the best source that each row has, and which that was: 0, 1 or 2, in the arguments' order."""
    source = np.where(np.isfinite(measured_hpa), 0, np.where(np.isfinite(in_file_mm), 1, 2))
    measured, assumed, swing = (
        saastamoinen.hydrostatic_delay_mm(pressure, lat, altitude)
        for pressure in (measured_hpa, climatology_hpa, np.interp(np.abs(lat), *_CLIMATOLOGY_HPA))
    )
    sigma = np.choose(source, [BAROMETER_MM, FILE_MM, swing])
    return Estimate(np.choose(source, [measured, in_file_mm, assumed]), sigma, sigma * (source > 0)), source


def hydrostatic_by_model(model: ModelWeather, otherwise: Estimate, lat: Array, altitude: Array) -> Estimate:
    """It gives way to `otherwise` towards the edge of the model's reach. Neighbours share a model's error."""
    value, error = (
        saastamoinen.hydrostatic_delay_mm(hpa, lat, altitude) for hpa in (model.pressure_hpa, model.pressure_sigma_hpa)
    )
    own, rest = model.weight * np.hypot(error, FORMULA_MM), 1 - model.weight
    value = model.weight * value + rest * otherwise.value
    return Estimate(value, np.hypot(own, rest * otherwise.sigma), np.hypot(own, rest * otherwise.shared))


def water_per_delay(surface_temperature_k: Array) -> Array:
    """PWV / ZWD after Bevis et al.: 10⁸ / (ρ Rv (k3 / Tm + k2′)), with Tm = 70.2 + 0.72 Ts."""
    return _water_per_delay(_mean_temperature(surface_temperature_k))


def _water_per_delay(mean_temperature_k: Array) -> Array:
    return 1e8 / (WATER_DENSITY * VAPOUR_GAS_CONSTANT * (K3 / mean_temperature_k + K2_PRIME))


def _mean_temperature(surface_temperature_k: Array) -> Array:
    return 70.2 + 0.72 * surface_temperature_k


def precipitable_water(
    zwd: Estimate, measured_k: Array, climatology_k: Array, model: ModelWeather | None = None
) -> Estimate:
    known = np.isfinite(measured_k)
    mean_k = _mean_temperature(np.where(known, measured_k, climatology_k))
    error_k = np.where(known, MEAN_TEMPERATURE_K, CLIMATOLOGY_MEAN_TEMPERATURE_K)
    if model is not None:
        mean_k = model.weight * model.mean_temperature_k + (1 - model.weight) * mean_k
        error_k = np.hypot(model.weight * model.mean_temperature_sigma_k, (1 - model.weight) * error_k)
    ratio = _water_per_delay(mean_k)
    conversion = np.abs(ratio * zwd.value) * error_k / mean_k
    sigma = np.hypot(ratio * np.nan_to_num(zwd.sigma), conversion)
    return Estimate(ratio * zwd.value, sigma, np.hypot(ratio * zwd.shared, conversion))
