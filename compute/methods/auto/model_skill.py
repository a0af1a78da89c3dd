"""What the stations tell of a weather model: its bias, its error, the weight of its detail, and whether it is sound."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from compute.arrays import Array, smooth_step
from compute.methods.auto import reml
from compute.methods.auto.kernel import Kernel
from compute.methods.height import HeightProfile
from compute.methods.weather_model import Sample, error_correlation
from compute.spatial.points import Observations

LEAST_TO_WEIGH = 5  # Distinct positions. Fewer take the model's detail whole, and its errors as the default has them.
DEFAULT_SAMPLES = 2.0  # The default sigma counts as much as so many independent departures.
_WEIGHTS = np.linspace(0, 1.5, 151)
# The prior of the weight: a model is mostly right in its detail, sometimes quite wrong, and seldom anything else.
_PRIOR = sum(
    share / spread * np.exp(-(((_WEIGHTS - centre) / spread) ** 2) / 2)
    for share, centre, spread in ((0.6, 0.9, 0.2), (0.3, 0.0, 0.1), (0.1, 0.5, 0.5))
)
_MOIST_SHARES = np.linspace(-0.5, 1, 16)  # Below 0 a bias thins more slowly than pressure does, which is rare.
_MOST_CORRELATED = 200


class Bias(NamedTuple):
    """`size` on average at the stations. Elsewhere it goes partly as the height profile, and partly as the moisture."""

    size: float = 0.0
    moist_share: float = 0.0
    moist_share_sigma: float = 0.0
    usual_factor: float = 1.0  # Of the profile at the stations.
    usual_moisture: float = 1.0

    def at(self, factor: Array, moisture: Array) -> tuple[Array, Array]:
        """With its sigma."""
        dry = self.size * factor / self.usual_factor
        more = self.size * moisture / self.usual_moisture - dry
        return dry + self.moist_share * more, self.moist_share_sigma * np.abs(more)


class Skill(NamedTuple):
    weight: float  # Of the model's detail, among the stations.
    trust: float  # From 0 to 1: how far the model stands in for the stations where there are none.
    bias: Bias  # The part of observed less model that is taken to hold everywhere.
    error_factor: float  # The model's error once that is removed, in default sigmas.


class Comparison(NamedTuple):
    """The stations of one epoch that the model reaches, and the model there."""

    observed: Observations
    model: Sample
    moisture: Array  # As `ModelVariable.moisture` gives it.


def skill_of(
    epochs: Sequence[Comparison], profile: HeightProfile, kernel_for: Callable[[Observations], Kernel]
) -> Skill:
    """`epochs` has the present first. `kernel_for` gives a rough covariance for values at sea level."""
    now, count = epochs[0].observed, len(epochs[0].observed)
    shares = np.array([1, *(1 / (len(epochs) - 1) for _ in epochs[1:])])  # Successive epochs repeat each other.
    default = float(np.sqrt(np.mean(epochs[0].model.sigma ** 2)))
    some = now[:: count // _MOST_CORRELATED + 1]
    correlation = error_correlation(some, some)
    samples = 1 / float(np.mean(correlation**2))  # As many independent ones would tell as much.

    biases = [_bias(epoch, profile, min(2 * samples, count - 1)) for epoch in epochs]
    scatter = float(np.sqrt(np.average([variance for _, variance in biases], weights=shares)))
    bias, mean = biases[0][0], biases[0][0].size
    spread = np.sqrt(np.average([_variance(profile.reduce(epoch.observed).value) for epoch in epochs], weights=shares))
    spread *= bias.usual_factor

    weight = 1.0
    if now.distinct_positions() >= LEAST_TO_WEIGH:
        weight = _weight(epochs, shares, profile, kernel_for, likely=float(scatter < spread))
    # A model is wrong if it is both far worse than models are, and no better than the stations' mean. A bias is
    # forgiven as far as the model has the detail right.
    misfit = np.sqrt(max(scatter**2 - now.typical_variance(), 0) + (max(1 - weight, 0) * mean) ** 2) / default
    poor = smooth_step(np.array([misfit - 1 - weight / 2, (scatter / (spread or 1e-30) - 0.7) / 0.4]))
    trust = float(smooth_step(np.array((0.9 - poor.prod()) / 0.8)))

    # A mean departure that the model's regional errors could explain is one of them, and fades with distance.
    regional = 4 * max(default, scatter) ** 2 * float(correlation.mean())
    kept = mean**2 / (mean**2 + regional) * count**2 / (count**2 + 2)
    measured = (scatter**2 + (1 - kept) * mean**2) / default**2
    factor = np.sqrt((samples * measured + DEFAULT_SAMPLES) / (samples + DEFAULT_SAMPLES))
    return Skill(weight, trust, bias._replace(size=kept * mean), float(factor))


def _bias(epoch: Comparison, profile: HeightProfile, freedom: float) -> tuple[Bias, float]:
    """The mean departure, shaped as is most probable, and the variance of what it leaves."""
    departure, factor = epoch.observed.value - epoch.model.value, profile.factor(epoch.observed.altitude)
    bias = Bias(float(_clipped(departure).mean()), 0, 0, float(factor.mean()), float(epoch.moisture.mean()))
    dry, moist = (bias._replace(moist_share=share).at(factor, epoch.moisture)[0] for share in (0, 1))
    left = _variance(departure - dry - _MOIST_SHARES[:, None] * (moist - dry)) + 1e-30
    posterior = np.where(_MOIST_SHARES < 0, 0.2, 1) * (left.min() / left) ** (freedom / 2)
    share = float(np.average(_MOIST_SHARES, weights=posterior))
    sigma = float(np.sqrt(np.average((_MOIST_SHARES - share) ** 2, weights=posterior) + 0.05**2))
    return bias._replace(moist_share=share, moist_share_sigma=sigma), float(np.average(left, weights=posterior))


def _clipped(values: Array) -> Array:
    """Along the last axis, so that a few faulty stations decide nothing."""
    centre = np.median(values, axis=-1, keepdims=True)
    limit = 3 * np.quantile(np.abs(values - centre), 0.75, axis=-1, keepdims=True)
    return np.asarray(np.clip(values, centre - limit, centre + limit))


def _variance(values: Array) -> Array:
    return np.asarray(_clipped(values).var(axis=-1, ddof=int(values.shape[-1] > 1)))


def _weight(
    epochs: Sequence[Comparison],
    shares: Array,
    profile: HeightProfile,
    kernel_for: Callable[[Observations], Kernel],
    likely: float,
) -> float:
    """The posterior mean of w in: observed = w × model + a Gaussian field of unknown mean and amplitude."""
    reduced = [
        (profile.reduce(observed), profile.reduce(observed.with_values(model.value)).value)
        for observed, model, _ in epochs
    ]
    now, modelled = reduced[0]
    kernel = kernel_for(now.with_values(now.value - likely * (modelled - modelled.mean())))
    log_likelihood = np.zeros(len(_WEIGHTS))
    for share, (observed, modelled) in zip(shares, reduced, strict=True):
        ((own, both), (_, models)), freedom = reml.sums_of_squares(kernel, observed, modelled)
        squares = np.maximum(own - 2 * both * _WEIGHTS + models * _WEIGHTS**2, 1e-9 * (own + models) + 1e-300)
        log_likelihood -= share * freedom / 2 * np.log(squares)
    posterior = _PRIOR * np.exp(log_likelihood - log_likelihood.max())
    return float(posterior @ _WEIGHTS / posterior.sum())
