"""The solver of optimal interpolation: a background, plus a weighted sum of the observations' departures from it."""

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import Array, Indices
from compute.lazy import cached_property
from compute.methods.background import FirstGuess, WeatherModelGuess
from compute.methods.cholesky import Conditioned
from compute.methods.fast_prediction import FastPredictor
from compute.methods.height import HeightProfile
from compute.methods.interpolator import Covariances, Interpolator, Prediction, in_blocks
from compute.methods.patches import in_patches
from compute.spatial.covariance import Covariance
from compute.spatial.points import Observations, Points, joined, places_of


@dataclass(frozen=True, eq=False)
class Departures:
    """Innovations with their trend in height removed, and each one's error variance."""

    observations: Observations
    noise: Array

    def __len__(self) -> int:
        return len(self.noise)

    def without(self, stations: list[str]) -> "Departures":
        kept = ~np.isin(self.observations.station, stations)
        return Departures(self.observations[kept], self.noise[kept])


def joint_covariance(covariance: Covariance, own: Departures, other: Departures, correlation: float) -> Array:
    """Of two variables that share one spatial correlation and, once scaled, one variance."""
    a, b = own.observations, other.observations
    cross = correlation * covariance.between(a, b)
    matrix = np.block([[covariance.between(a, a), cross], [cross.T, covariance.between(b, b)]])
    return np.asarray(matrix + np.diag(np.concatenate([own.noise, other.noise])))


@dataclass(eq=False)
class Analysis(Interpolator):
    """The background is `first_guess`, plus the increments of the `previous` analysis if there is one."""

    observed: Observations
    first_guess: FirstGuess
    previous: "Analysis | None"
    trend: HeightProfile  # Of the innovations: where the background's own fall with height is wrong.
    covariance: Covariance
    noise: Array
    secondary: Departures  # Another variable's, scaled to this one's variance. Often empty.
    correlation: float

    def background(self, points: Points) -> Array:
        if self.previous is None:
            return self.first_guess.at(points)
        return in_blocks(in_patches(self.previous, self.previous.observed).predict, points).mean

    def model_share(self, points: Points) -> Array | None:
        return self.first_guess.share(points) if isinstance(self.first_guess, WeatherModelGuess) else None

    @cached_property
    def _own(self) -> Departures:
        innovations = replace(self.observed, value=self.observed.value - self.background(self.observed))
        return Departures(self.trend.reduce(innovations), self.noise)

    @cached_property
    def _values(self) -> Array:
        return np.concatenate([self._own.observations.value, self.secondary.observations.value])

    @cached_property
    def _field(self) -> Conditioned:
        matrix = joint_covariance(self.covariance, self._own, self.secondary, self.correlation)
        return Conditioned(matrix, self._values, 0.0)

    @cached_property
    def _predictor(self) -> FastPredictor:
        coupling = np.repeat([1, self.correlation], [len(self.observed), len(self.secondary)])
        return FastPredictor(self.covariance, joined(self.observed, self.secondary.observations), self._field, coupling)

    def _predicted(self, mean: Array, variance: Array, altitude: Array) -> Prediction:
        variance = variance + self.covariance.nugget + self.trend.extrapolation_variance(mean, altitude)
        return Prediction(mean, np.sqrt(variance))

    def predict(self, points: Points) -> Prediction:
        variance = self.covariance.variance(points)
        increment = np.zeros_like(variance)
        if len(self._values):
            increment, variance = self._predictor.at(points)
        mean = self.background(points) + self.trend.lift(increment, points.altitude)
        return self._predicted(mean, variance, points.altitude)

    def covariances(self, points: Points) -> Covariances:
        prior = self.covariance.between(points, points)
        error = self._field.among(self._predictor.cross(points), prior) if len(self._values) else prior
        beyond = self.trend.extrapolation_error(self.predict(points).mean, points.altitude)
        return Covariances(prior, error, self.covariance.nugget_at(points)).with_common(beyond)

    def using(self, stations: Indices) -> "Analysis":
        """A station that goes takes its other variable, and its part in the previous analysis, with it."""
        return self._without(list(np.delete(self.observed.station, stations)))

    def _without(self, stations: list[str]) -> "Analysis":
        kept = ~np.isin(self.observed.station, stations)
        return replace(
            self,
            observed=self.observed[kept],
            noise=self.noise[kept],
            previous=self.previous and self.previous._without(stations),
            secondary=self.secondary.without(stations),
        )

    def leave_one_out(self) -> Prediction:
        """Closed form. Withholding rows B leaves residuals (Q_BB)⁻¹ (Q d)_B, where Q is the inverse covariance."""
        count = len(self.observed)
        if not count:
            return Prediction(np.empty(0), np.empty(0))
        precision, own = self._field.precision(), np.arange(count)
        # Column i holds the departures as they would be had the previous analysis not seen station i.
        departures = np.repeat(self._values[:, None], count, axis=1)
        if self.previous:
            departures[:count] += self.previous._influence(self.observed)
        alpha, diagonal = np.einsum("ij,ji->i", precision[:count], departures), precision[own, own]

        twin = places_of(self.observed, self.secondary.observations)
        i, j = own[twin >= 0], count + twin[twin >= 0]
        share = precision[i, j] / precision[j, j]
        alpha[i] -= share * np.einsum("ij,ji->i", precision[j], departures[:, i])
        diagonal[i] -= share * precision[i, j]
        variance = np.maximum(1 / diagonal - self.noise, 0)
        return self._predicted(self.observed.value - alpha / diagonal, variance, self.observed.altitude)

    def _influence(self, stations: Observations) -> Array:
        """[j, i]: how much this analysis, at station j, owes to having seen station i."""
        influence, place = np.zeros((len(stations), len(stations))), places_of(stations, self.observed)
        if (seen := place >= 0).any():
            precision = self._field.precision()
            residual = precision @ self._values / precision.diagonal()
            influence[:, seen] = self._predictor.cross(stations) @ precision[:, place[seen]] * residual[place[seen]]
        return influence
