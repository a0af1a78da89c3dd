"""Fitting the kernel parameters of `auto` by restricted maximum likelihood (REML) under weak priors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from compute.arrays import Array
from compute.methods.auto.kernel import Kernel, Parameters, Parts
from compute.methods.likelihood import compact_blocks, inverse_and_log_determinant
from compute.spatial.points import Observations

BLOCK_STATIONS = 260
MOST_BLOCKS = 16  # In the likelihood, spread over the network. So many stations leave little doubt of the parameters.
_LOGARITHMIC = np.arange(len(Parameters._fields)) < Parameters._fields.index("broad_cos")
_FARTHEST = 5.0  # Prior sigmas. The search is squashed to within this, so that no step reaches a singular matrix.


class Normal(NamedTuple):
    centre: float  # In the parameter's unit.
    sigma: float  # Of its natural logarithm, but for an anisotropy of the number itself. 0 fixes the parameter.


@dataclass(frozen=True)
class Prior:
    centre: Parameters
    spread: Parameters

    @classmethod
    def of(cls, **priors: Normal) -> "Prior":
        ordered = [priors[name] for name in Parameters._fields]
        return cls(Parameters(*(each.centre for each in ordered)), Parameters(*(each.sigma for each in ordered)))

    def parameters(self, search: Array) -> tuple[Parameters, Array]:
        """At a point of the search, and the derivative there of each one's logarithm, or of the stretch."""
        squashed, centre, spread = np.tanh(search / _FARTHEST), np.array(self.centre), np.array(self.spread)
        shift = spread * _FARTHEST * squashed
        values = np.where(_LOGARITHMIC, centre * np.exp(shift), centre + shift)
        return Parameters(*values.tolist()), spread * (1 - squashed**2)


@dataclass(frozen=True, eq=False)
class _Solved:
    parts: Parts
    inverse: Array
    alpha: Array
    cost: float


def _solve(kernel: Kernel, block: Observations, noise: Array, mean_variance: float) -> _Solved:
    """A mean with a very wide prior is what makes the likelihood the restricted one."""
    parts = kernel.parts(block, block)
    matrix = kernel.total(block, block, parts) + mean_variance
    matrix[np.diag_indices_from(matrix)] += noise
    inverse, log_determinant = inverse_and_log_determinant(matrix / mean_variance)  # Scaled, so units do not matter.
    inverse /= mean_variance
    centred = block.value - block.value.mean()
    alpha = inverse @ centred
    return _Solved(parts, inverse, alpha, (float(centred @ alpha) + log_determinant) / 2)


def _gradient(kernel: Kernel, block: Observations, solved: _Solved) -> Array:
    """Of the block's cost, in the order of `Parameters`."""
    p, parts, frame = kernel.parameters, solved.parts, kernel.frame
    sensitivity = (solved.inverse - np.outer(solved.alpha, solved.alpha)) / 2
    broad, fine, lapse = sensitivity * parts.broad, sensitivity * parts.fine, sensitivity * parts.lapse
    xyz = block.xyz - block.xyz.mean(axis=0)

    def shape(per_square: Array, r: Array, cos: float, sin: float) -> tuple[float, float, float]:
        """By log length and by stretch, given sensitivity · ∂K/∂(r²). Pairs are summed through Σ w Δ Δᵀ."""
        np.fill_diagonal(per_square, 0)
        moments = 2 * ((xyz.T * per_square.sum(axis=1)) @ xyz - xyz.T @ per_square @ xyz)
        by_squares, in_km = float(np.vdot(per_square, r * r)), float(np.vdot(moments, frame.metric(cos, sin)))
        (east, both), (_, north) = frame.axes.T @ moments @ frame.axes
        swelling, scale = np.trace(moments) / np.sqrt(1 + cos**2 + sin**2), by_squares / in_km if in_km else 0.0
        return -2 * by_squares, scale * (cos * swelling + east - north), scale * (sin * swelling + 2 * both)

    broad_km, *broad_stretch = shape(-broad / (2 + 2 * parts.broad_r), parts.broad_r, p.broad_cos, p.broad_sin)
    fine_km, *fine_stretch = shape(-fine / (2 * parts.fine_r + 1e-6), parts.fine_r, p.fine_cos, p.fine_sin)
    noise = p.nugget * np.trace(sensitivity), p.stated_factor * sensitivity.diagonal() @ block.stated_variance()
    sizes = broad.sum(), broad_km, fine.sum(), fine_km, lapse.sum(), np.vdot(lapse, parts.lapse_r)
    return np.array([*sizes, np.vdot(sensitivity, parts.layers), *noise, *broad_stretch, *fine_stretch])


class Posterior:
    """The negative log posterior of the search's point, and its gradient. Each epoch comes with a weight."""

    def __init__(self, start: Kernel, prior: Prior, epochs: Sequence[tuple[float, Observations]]) -> None:
        self._start, self._prior = start, prior
        blocks = [(w, e[block]) for w, e in epochs for block in compact_blocks(e.xyz, BLOCK_STATIONS)]
        self._blocks = blocks[:: -(-len(blocks) // MOST_BLOCKS)]
        self._mean_variance = 100 * (prior.centre.broad_var + prior.centre.fine_var)

    def __call__(self, search: Array) -> tuple[float, Array]:
        parameters, slope = self._prior.parameters(search)
        kernel = replace(self._start, parameters=parameters)
        cost, gradient = float(search @ search) / 2, search.copy()
        for weight, block in self._blocks:
            solved = _solve(kernel, block, kernel.noise(block.stated_variance()), self._mean_variance)
            cost += weight * solved.cost
            gradient += weight * slope * _gradient(kernel, block, solved)
        return cost, gradient

    def most_probable(self) -> Kernel:
        start = np.zeros(len(Parameters._fields))
        best = minimize(self, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-5, "maxiter": 50})
        return replace(self._start, parameters=self._prior.parameters(best.x)[0])


class Residuals(NamedTuple):
    """Of one epoch at sea level: each station's leave-one-out residual within its block, and that residual's sigma."""

    epoch: Observations
    residual: Array
    sigma: Array


def leave_one_out(kernel: Kernel, epoch: Observations, noise: Array | None = None) -> Residuals:
    residual, sigma = np.zeros((2, len(epoch)))
    noise, p = kernel.noise(epoch.stated_variance()) if noise is None else noise, kernel.parameters
    for block in compact_blocks(epoch.xyz, BLOCK_STATIONS):
        solved = _solve(kernel, epoch[block], noise[block], 100 * (p.broad_var + p.fine_var + p.nugget))
        residual[block], sigma[block] = solved.alpha / solved.inverse.diagonal(), solved.inverse.diagonal() ** -0.5
    return Residuals(epoch, residual, sigma)


def sums_of_squares(kernel: Kernel, epoch: Observations, covariate: Array) -> tuple[Array, int]:
    """XᵀK⁻¹X for the two columns of values and `covariate`, whatever their means, and its degrees of freedom."""
    sums, freedom, p = np.zeros((2, 2)), 0, kernel.parameters
    noise, blocks = kernel.noise(epoch.stated_variance()), list(compact_blocks(epoch.xyz, BLOCK_STATIONS))
    for block in blocks[:: -(-len(blocks) // MOST_BLOCKS)]:
        both = np.column_stack([epoch.value[block], covariate[block]])
        both -= both.mean(axis=0)
        sums += both.T @ _solve(kernel, epoch[block], noise[block], 100 * (p.broad_var + p.fine_var)).inverse @ both
        freedom += len(both) - 1
    return sums, freedom
