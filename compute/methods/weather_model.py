"""One variable of a weather model, with its default error, and the method `model`'s interpolator."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.spatial.distance import cdist

from compute.arrays import Array, Indices
from compute.atmosphere.constants import K2_PRIME, K3, VAPOUR_GAS_CONSTANT, WATER_DENSITY
from compute.atmosphere.model_field import ModelValues
from compute.methods.interpolator import Covariances, Interpolator, Prediction
from compute.spatial.points import Points

# The default error, one sigma. These are round figures for an analysis or a short forecast.
PRESSURE_SHARE, WET_SHARE, WET_FLOOR_MM, TEMPERATURE_K = 0.0013, 0.06, 4.0, 2.5
# What those come to at sea level, in air that is neither dry nor moist.
USUAL_SIGMA = {"ztd": 15.0, "zwd": 15.0, "zhd": 3.0, "pwv": 2.4, "pressure": 1.3, "temperature": TEMPERATURE_K}
LIGHT_FORM_FACTOR = 1.3  # Its profiles are standard ones.
# The errors' e-folding lengths, and the share of their variance that is an observation's own noise.
ERROR_KM, ERROR_DEPTH_M, NOISE_SHARE = 150.0, 2000.0, 0.05


class ModelSource(Protocol):
    """A weather model at one instant. It may read its values only when asked, and so be small to pickle."""

    @property
    def name(self) -> str: ...

    @property
    def identity(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def is_light(self) -> bool: ...

    def at(self, lat: Array, lon: Array, altitude: Array) -> ModelValues: ...


class Sample(NamedTuple):
    """`weight` falls from 1 to 0 at the edge of the model's reach. Beyond it, `value` and `sigma` are NaN."""

    value: Array
    sigma: Array
    weight: Array


class ModelField(Protocol):
    """A model's variable, as it is or adjusted."""

    def sample(self, points: Points) -> Sample: ...


@dataclass(frozen=True, eq=False)
class ModelVariable:
    """`variable` is one of `MODEL_VARIABLES`."""

    source: ModelSource
    variable: str

    def sample(self, points: Points) -> Sample:
        return Sample(*self._read(points)[:3])

    def moisture(self, points: Points) -> Array:
        """Positive, and in proportion to the variable's moist part; or to the variable itself, if it has none."""
        return np.asarray(self._read(points)[3])

    def _read(self, points: Points) -> Array:
        if (key := (self.source.identity, self.variable)) not in points.notes:
            values = self.source.at(points.lat, points.lon, points.altitude)
            value, sigma = _value_and_sigma(values, self.variable)
            # The error doubles as the model's reach ends, in space or in time.
            sigma = sigma * (2 - values.weight) * (LIGHT_FORM_FACTOR if self.source.is_light else 1)
            moisture = (values.zwd_mm if self.variable == "ztd" else value) + 1e-3
            points.notes[key] = np.array([value, sigma, values.weight, moisture]).T
        return points.notes[key].T

    def at(self, points: Points) -> Array:
        return self.sample(points).value


def _value_and_sigma(values: ModelValues, variable: str) -> tuple[Array, Array]:
    dry, wet = PRESSURE_SHARE * values.zhd_mm, WET_FLOOR_MM + WET_SHARE * values.zwd_mm
    match variable:
        case "ztd":
            return values.ztd_mm, np.sqrt(dry * dry + wet * wet)
        case "zwd":
            return values.zwd_mm, wet
        case "zhd":
            return values.zhd_mm, dry
        case "pwv":
            ratio = 1e8 / (WATER_DENSITY * VAPOUR_GAS_CONSTANT * (K3 / values.mean_temperature_k + K2_PRIME))
            return ratio * values.zwd_mm, ratio * wet
        case "pressure":
            return values.pressure_hpa, PRESSURE_SHARE * values.pressure_hpa
    return values.temperature_k, TEMPERATURE_K + 0 * values.temperature_k


def error_correlation(a: Points, b: Points) -> Array:
    """Of a model's errors, with the share that is noise left out."""
    apart = cdist(a.xyz, b.xyz) / ERROR_KM + np.abs(a.altitude[:, None] - b.altitude) / ERROR_DEPTH_M
    return np.asarray((1 - NOISE_SHARE) * np.exp(-apart))


@dataclass(eq=False)
class ModelAlone(Interpolator):
    """The model's own values. The `stations` have no part in them, and are only where leave-one-out scores it."""

    model: ModelField
    stations: Points
    follows_stations: bool = False

    def predict(self, points: Points) -> Prediction:
        return Prediction(*self.model.sample(points)[:2])

    def background(self, points: Points) -> Array:
        return self.model.sample(points).value

    def model_share(self, points: Points) -> Array:
        return np.isfinite(self.background(points)).astype(float)

    def covariances(self, points: Points) -> Covariances:
        correlation = error_correlation(points, points)
        return Covariances(correlation, correlation, np.full(len(points), NOISE_SHARE)).scaled(
            self.predict(points).sigma
        )

    def using(self, stations: Indices) -> "ModelAlone":
        return replace(self, stations=self.stations[stations])

    def leave_one_out(self) -> Prediction:
        return self.predict(self.stations)
