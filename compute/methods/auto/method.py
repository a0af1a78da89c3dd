"""`auto` itself: from an epoch and its past to a calibrated Gaussian process."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import ClassVar

import numpy as np

from compute.arrays import Array, Indices
from compute.lazy import cached_property
from compute.methods.auto import reml
from compute.methods.auto.calibration import Calibrated, Residuals, calibrate
from compute.methods.auto.kernel import Frame, Kernel, Parameters
from compute.methods.auto.local_variance import Liveliness
from compute.methods.auto.summary import in_plain_words
from compute.methods.base import Context, Method, epochs_within
from compute.methods.gaussian_process import GaussianProcess
from compute.methods.height import HeightProfile
from compute.methods.interpolator import Covariances, HeightRestored, Interpolator, Prediction
from compute.methods.patches import in_patches
from compute.spatial.points import Observations, Points, others_nearest, places_of

RECENT, RECENT_EPOCHS = timedelta(hours=6), 6  # The same weather: it informs the parameters.
PAST = timedelta(days=4)  # Other weather: what stays the same through it belongs to the station.
POOLED_STATIONS = 700  # Recent epochs join the likelihood while it holds fewer observations than this.
OFFSET_SHARE = 0.5  # Of a station's lasting residual. The rest is its neighbours', or the landscape's.
REFIT_SIGMAS = 4.0  # Stations this far from their prediction have no say in the parameters.
OUTLIER_SIGMAS = 5.0  # These count for less in the map as well.
# The weather in a total delay is mostly vapour, which thins with height faster than the delay itself does.
THINNING_PER_KM = {"ztd": 0.18}
LEAST_TO_CALL_NOISE = 20


@dataclass(frozen=True)
class Recipe:
    """The ingredients. They are no options: only the benchmark that measures their worth leaves any out."""

    broad: bool = True
    tilt: bool = True
    layers: bool = True
    thinning: bool = True
    stretch: bool = True
    stated_sigmas: bool = True
    pooling: bool = True
    offsets: bool = True
    liveliness: bool = True
    down_weighting: bool = True
    calibration: bool = True


class Auto(Method):
    name: ClassVar[str] = "auto"
    label: ClassVar[str] = "Automatic"
    recipe: ClassVar[Recipe] = Recipe()

    def looks_back(self, step: timedelta) -> list[timedelta]:
        recent = epochs_within(RECENT, step, RECENT_EPOCHS)
        return [*recent, *(back for back in epochs_within(PAST, step) if back > RECENT)]

    def _fit_as_observed(self, observations: Observations, profile: HeightProfile, context: Context) -> Interpolator:
        def prepared(epoch: Observations) -> Observations:
            return profile.reduce(epoch if self.recipe.stated_sigmas else replace(epoch, sigma=epoch.sigma * np.nan))

        now = prepared(observations)
        earlier = [(age, prepared(epoch)) for age, epoch in context.earlier.items() if len(epoch) >= 3]
        recent = [epoch for age, epoch in earlier if age <= RECENT and self.recipe.pooling]
        past = [epoch for age, epoch in earlier if age > RECENT and self.recipe.offsets]
        lapse = profile.lapse if now.variable.lapse is None or not self.height_reduction else now.variable.lapse
        drift = (lapse.spread * (float(np.abs(now.value).mean()) if lapse.exponential else 1)) ** 2

        pooled = recent[: POOLED_STATIONS // len(now) - 1] if len(now) <= POOLED_STATIONS else []
        kernel = self._most_probable(now, pooled, drift)
        residual, sigma = reml.surprises(kernel, now)
        if self.recipe.down_weighting and (wild := np.abs(residual) > REFIT_SIGMAS * sigma).any():
            kernel = self._most_probable(now[~wild], [e[~np.isin(e.station, now.station[wild])] for e in pooled], drift)
        judged = [_residuals(kernel, epoch) for epoch in (now, *recent[:3])]
        is_noise = len(now) >= LEAST_TO_CALL_NOISE and np.mean(judged[0].residual ** 2) > 0.97 * now.value.var() > 0
        if is_noise:  # Any length would be a guess, and a short one draws a spike at each station.
            flat = {"broad": 0, "fine": 0, "tilt": 0, "layers": 0, "stated": 0, "nugget": float(now.value.var(ddof=1))}
            kernel = replace(kernel, parameters=kernel.parameters._replace(**flat))

        noise = kernel.noise(now.stated_variance())
        doubt = _doubt(now, kernel, noise) if self.recipe.down_weighting else 0 * noise
        before = [_residuals(kernel, epoch) for epoch in past]
        fitted = Fitted(
            now,
            kernel,
            noise + doubt,
            offsets=OFFSET_SHARE * _lasting_residuals(now, before),
            liveliness=_liveliness(judged) if self.recipe.liveliness else None,
        )
        fitted.verdict = "no spatial structure found" if is_noise else None
        residual = judged[0].residual * profile.factor(now.altitude)
        fitted.summary = in_plain_words(now, profile, kernel, residual, int(np.sum(doubt > 0)), len(pooled), len(past))
        restored = HeightRestored(fitted, profile, observations.altitude)
        if is_noise or not self.recipe.calibration:
            return restored
        return Calibrated(restored, calibrate(judged, before, profile, self.height_reduction), observations.altitude)

    def _most_probable(self, now: Observations, pooled: list[Observations], drift: float) -> Kernel:
        """The priors are centred on the data's own scales and on the sizes of weather systems."""
        least = (1e-7 * float(np.abs(now.value).max()) or 1e-15) ** 2
        steps = now.value[:, None] - now.value[others_nearest(now.xyz, 3)]
        local = max(float(np.mean(steps**2)) / 2, now.typical_variance(), least)
        has = self.recipe
        broad, tilt, stretch = max(float(now.value.var()), local) * has.broad, drift / 10 * has.tilt, 0.4 * has.stretch
        layers = local / 10 * has.layers * (drift > 0)
        prior = reml.Prior(
            centre=Parameters(broad, 400, local, 100, tilt, 100, layers, local / 10, 1.5, 0, 0, 0, 0),
            spread=Parameters(1.5, 0.8, 1.5, 1, 1.5, 0.8, 1, 1.5, 1, stretch, stretch, stretch, stretch),
        )
        thinning = THINNING_PER_KM.get(now.variable.name, 0) * has.thinning * self.height_reduction
        start = Kernel(prior.centre, Frame.of(now), drift, thinning, now.typical_variance())
        # Successive epochs repeat each other, so together the earlier ones count for no more than this one.
        return reml.Posterior(start, prior, [(1, now), *((1 / len(pooled), e) for e in pooled)]).most_probable()


def _residuals(kernel: Kernel, epoch: Observations) -> Residuals:
    return Residuals(epoch, *reml.surprises(kernel, epoch))


def _doubt(now: Observations, kernel: Kernel, noise: Array) -> Array:
    """Extra noise for stations that the others contradict: the worst first, as it makes its neighbours look bad."""
    doubt = np.zeros(len(now))
    near = others_nearest(now.xyz, 8)
    for _ in range(3):
        residual, sigma = reml.surprises(kernel, now, noise + doubt)
        excess = np.maximum((residual / OUTLIER_SIGMAS) ** 2 - sigma**2, 0) * (doubt == 0)
        if not (worst := (excess > 0) & (excess >= excess[near].max(axis=1))).any():
            break
        doubt[worst] = OUTLIER_SIGMAS * excess[worst]
    return doubt


def _lasting_residuals(now: Observations, past: list[Residuals]) -> Array:
    """Each station's mean residual through other weather, shrunk where there is little of it."""
    total = np.zeros(len(now))
    for epoch, residual, sigma in past:
        place = places_of(now, epoch)
        total += np.clip(residual, -OUTLIER_SIGMAS * sigma, OUTLIER_SIGMAS * sigma)[place] * (place >= 0)
    return total / (len(past) + 4)


def _liveliness(judged: list[Residuals]) -> Liveliness:
    now = judged[0].epoch
    total, count = np.zeros((2, len(now)))
    for epoch, residual, sigma in judged:
        place = places_of(now, epoch)
        total += np.minimum((residual / sigma) ** 2, 9)[place] * (place >= 0)
        count += place >= 0
    return Liveliness(now.xyz, total / count, np.sqrt(count), 2.0 * float(np.median(now.neighbour_distances_km(3))))


class Fitted(Interpolator):
    """A station's residuals leave their mark on its neighbours' offsets and liveliness.

    So wherever stations are removed, as in leave-one-out, both are left out: nothing of a withheld station remains.
    """

    def __init__(
        self, now: Observations, kernel: Kernel, noise: Array, offsets: Array, liveliness: Liveliness | None
    ) -> None:
        self._now, self._kernel, self._noise = now, kernel, noise
        self._offsets, self._liveliness = offsets, liveliness

    @cached_property
    def _process(self) -> Interpolator:
        corrected = replace(self._now, value=self._now.value - self._offsets)
        kernel = replace(self._kernel, liveliness=self._liveliness)
        kernel.lively(corrected)  # Once, for all patches to inherit.
        return in_patches(GaussianProcess(corrected, kernel, self._noise, "estimated"), corrected)

    @property
    def noise_variance(self) -> float:
        return float(self._kernel.nugget_at(self._now[:1])[0])

    def predict(self, points: Points) -> Prediction:
        return self._process.predict(points)

    def covariances(self, points: Points) -> Covariances | None:
        return self._process.covariances(points)

    def using(self, stations: Indices) -> "Fitted":
        kept = self._now[stations]
        return Fitted(kept, self._kernel, self._noise[stations], np.zeros(len(kept)), None)

    def leave_one_out(self) -> Prediction:
        return self.using(np.arange(len(self._now)))._process.leave_one_out()
