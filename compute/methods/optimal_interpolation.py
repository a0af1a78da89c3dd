"""Optimal interpolation after Gandin, as Lee (1992) sets it out, with one variable or two."""

from dataclasses import replace
from datetime import timedelta
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import minimize_scalar

from compute.arrays import Array
from compute.atmosphere import unb3
from compute.errors import BadParameterError, NotEnoughDataError
from compute.methods.analysis import Analysis, Departures, joint_covariance
from compute.methods.background import Climatology, FirstGuess, ImportedModel, Uniform, WeatherModelGuess
from compute.methods.base import LEAST_TO_FIT, Context, Method
from compute.methods.gaussian_process import noise_variance
from compute.methods.height import NO_REDUCTION, HeightProfile, fit_profile
from compute.methods.interpolator import Interpolator
from compute.methods.likelihood import EXACT_UP_TO, compact_blocks, inverse_and_log_determinant, most_likely
from compute.methods.patches import in_patches
from compute.methods.weather_model import USUAL_SIGMA
from compute.spatial.covariance import Covariance
from compute.spatial.points import Observations
from compute.spatial.variogram import default_bins, empirical_variogram
from compute.spatial.variogram_fit import CovarianceFit
from compute.variables import Lapse, Variable

# Where there are too few stations to fit anything.
ASSUMED_LENGTH_KM, ASSUMED_ERROR_RATIO = 500.0, 0.1
ASSUMED_DELAY_ERROR_MM = 50.0  # About that of UNB3m.
# Innovations share the background's bias, which a field of zero mean can carry only with a very long length.
LONGEST_IN_DIAMETERS = 100


class OptimalInterpolation(Method):
    name: ClassVar[str] = "oi"
    label: ClassVar[str] = "Optimal interpolation"
    uses_background: ClassVar[bool] = True

    background: Literal["auto", "model", "weather-model", "previous", "unb3m", "mean"] | float = Field(
        default="auto",
        title="Background",
        description="auto: imported values, else UNB3m, else the mean. model: imported values, else the weather model.",
    )
    power: float = Field(default=1, ge=0.1, le=2, title="Power p", description="1 is exponential, 2 is Gaussian.")
    length_km: float | None = Field(default=None, ge=1e-3, le=1e6, title="Length, km", description="e-folding length.")
    sill: float | None = Field(
        default=None, gt=0, le=1e30, title="Sill", description="The background's error variance, in the unit²."
    )
    error_ratio: float | None = Field(
        default=None, ge=0, le=1e6, title="Error ratio", description="Observation over background error variance."
    )
    second_variable: str = Field(default="", title="Second variable", description="Another variable to learn from.")
    cross_correlation: float | None = Field(
        default=None, ge=-0.99, le=0.99, title="Cross-correlation", description="Of the two variables' innovations."
    )

    @property
    def uses_model(self) -> bool:
        return self.background in ("model", "weather-model")

    def looks_back(self, step: timedelta) -> list[timedelta]:
        return [step] if self.background == "previous" else []

    def other_variable(self) -> str | None:
        return self.second_variable or None

    def _model_values(self, context: Context) -> Observations | None:
        wanted = self.background in ("auto", "previous", "model")
        return context.background[context.background.usable()] if wanted and context.background else None

    def _least_positions(self) -> int:
        return 0

    def _fit_as_observed(self, observations: Observations, profile: HeightProfile, context: Context) -> Interpolator:
        first_guess, previous = self._first_guess(observations, profile, context), None
        if self.background == "previous" and (last := next(iter(context.earlier.values()), None)):
            # The given parameters describe one step's change, not the departure from a first guess.
            before = OptimalInterpolation(height_reduction=self.height_reduction, power=self.power)
            previous = before._analysis(last, first_guess, None, None)
        analysis = self._analysis(
            observations, first_guess, previous, context.secondary if self.second_variable else None
        )
        source = "the previous epoch's analysis" if previous else first_guess.label
        lacking = ", as there is no previous epoch" if self.background == "previous" and not previous else ""
        analysis.summary = (f"The background is {source}{lacking}.", *analysis.summary)
        return in_patches(analysis, observations)

    def _first_guess(self, observations: Observations, profile: HeightProfile, context: Context) -> FirstGuess:
        kind, name = self.background, observations.variable.name
        if isinstance(kind, float):
            return Uniform(kind, NO_REDUCTION, f"{kind:g} everywhere")
        if model := self._model_values(context):
            return ImportedModel.of(model, self.height_reduction)
        if self.uses_model and (weather := context.model_of(observations.variable)):
            mean = _mean_of(observations, profile) if len(observations) else None
            usual = Climatology(name, context.time) if name in unb3.VARIABLES and context.time else None
            return WeatherModelGuess(weather, mean or usual)
        if kind == "weather-model":
            raise NotEnoughDataError(f"No weather model gives {name} at this time")
        if kind == "model":
            raise NotEnoughDataError(
                f"No background of {name} at this time; add one with import --background, or import a weather model"
            )
        if kind != "mean" and name in unb3.VARIABLES and context.time:
            return Climatology(name, context.time)
        if kind == "unb3m":
            raise BadParameterError("set", f"background=unb3m gives only {', '.join(unb3.VARIABLES)}, at a known time")
        if not len(observations):
            raise NotEnoughDataError(f"No observations of {name}, and no background to give instead")
        return _mean_of(observations, profile)

    def _analysis(
        self, observed: Observations, first_guess: FirstGuess, previous: Analysis | None, second: Observations | None
    ) -> Analysis:
        background = (
            in_patches(previous, previous.observed).predict(observed).mean if previous else first_guess.at(observed)
        )
        innovations, trend = self._detrended(observed, background)
        fit = self._covariance(innovations, _assumed_variance(first_guess, observed))
        own = Departures(innovations, noise_variance(fit.covariance.nugget, innovations))
        secondary, correlation = Departures(innovations[:0], np.empty(0)), 0.0
        if second and second.distinct_positions() >= LEAST_TO_FIT and len(own) and fit.covariance.sill > 0:
            secondary, correlation = self._secondary(second, own, fit.covariance)
        analysis = Analysis(observed, first_guess, previous, trend, fit.covariance, own.noise, secondary, correlation)
        if innovations.distinct_positions() >= LEAST_TO_FIT:
            analysis.covariance_fit = fit
            analysis.variogram = empirical_variogram([innovations], *default_bins(innovations))
        if len(observed):
            departure, unit = observed.value - background, observed.variable.unit
            said = f"Innovations average {departure.mean():+.3g} {unit} and scatter by {departure.std():.3g} {unit}"
            analysis.summary = (said.strip() + ".",)
        if self.second_variable:
            said = f"correlates by {correlation:.2f}" if len(secondary) else "has too few stations to be used"
            analysis.summary += (f"{self.second_variable} {said}.",)
        return analysis

    def _detrended(self, observed: Observations, background: Array) -> tuple[Observations, HeightProfile]:
        """Innovations are a variable of their own: of any size, and with no trend in height unless they show one."""
        lapse, variable = observed.variable.lapse, observed.variable
        if lapse:
            size = float(np.abs(observed.value).mean()) if lapse.exponential and len(observed) else 1.0
            lapse = Lapse(False, 0.0, lapse.spread * size)
        kind = Variable("innovation", variable.suffix, "Innovation", lapse=lapse)
        innovations = replace(observed, value=observed.value - background, variable=kind)
        trend = fit_profile(innovations) if self.height_reduction and len(observed) else NO_REDUCTION
        return trend.reduce(innovations), trend

    def _covariance(self, innovations: Observations, least: float) -> CovarianceFit:
        ratio = self.error_ratio
        if innovations.distinct_positions() >= LEAST_TO_FIT:
            nugget = None if ratio is None or self.sill is None else ratio * self.sill
            return most_likely(
                innovations,
                self.power,
                length_km=self.length_km,
                sill=self.sill,
                nugget=nugget,
                error_ratio=ratio,
                diameters=LONGEST_IN_DIAMETERS,
            )
        sill = self.sill or float(np.max(innovations.value**2, initial=least))
        nugget = sill * (ASSUMED_ERROR_RATIO if ratio is None else ratio)
        return CovarianceFit(
            Covariance("powered-exponential", self.length_km or ASSUMED_LENGTH_KM, sill, nugget, self.power)
        )

    def _secondary(self, second: Observations, own: Departures, covariance: Covariance) -> tuple[Departures, float]:
        """The second variable's departures from its mean, at this one's length and scaled to its variance."""
        profile = fit_profile(second) if self.height_reduction else NO_REDUCTION
        departures, _ = self._detrended(second, _mean_of(second, profile).at(second))
        theirs = most_likely(departures, self.power, length_km=covariance.length_km).covariance
        if theirs.sill == 0:
            return Departures(departures[:0], np.empty(0)), 0.0
        scale = covariance.sill / theirs.sill
        scaled = replace(departures, value=departures.value * np.sqrt(scale))
        other = Departures(scaled, noise_variance(theirs.nugget, departures) * scale)
        given = self.cross_correlation
        return other, _most_likely_correlation(covariance, own, other) if given is None else given


def _assumed_variance(first_guess: FirstGuess, observed: Observations) -> float:
    """Of the background's error, where the stations are too few to tell."""
    if isinstance(first_guess, WeatherModelGuess):
        return USUAL_SIGMA[observed.variable.name] ** 2
    return ASSUMED_DELAY_ERROR_MM**2 if observed.variable.unit == "mm" else 1e-30


def _mean_of(observations: Observations, profile: HeightProfile) -> Uniform:
    return Uniform(float(profile.reduce(observations).value.mean()), profile, "the stations' mean")


def _most_likely_correlation(covariance: Covariance, own: Departures, other: Departures) -> float:
    """By likelihood, so the two variables need not be observed at the same stations."""
    blocks = []
    for block in compact_blocks(np.vstack([own.observations.xyz, other.observations.xyz]), EXACT_UP_TO):
        a, b = block[block < len(own)], block[block >= len(own)] - len(own)
        pair = Departures(own.observations[a], own.noise[a]), Departures(other.observations[b], other.noise[b])
        blocks.append((pair, np.concatenate([part.observations.value for part in pair])))

    def cost(correlation: float) -> float:
        total = 0.0
        for pair, values in blocks:
            inverse, log_determinant = inverse_and_log_determinant(joint_covariance(covariance, *pair, correlation))
            total += float(values @ inverse @ values) + log_determinant
        return total

    return float(minimize_scalar(cost, bounds=(-0.99, 0.99), method="bounded", options={"xatol": 1e-3}).x)
