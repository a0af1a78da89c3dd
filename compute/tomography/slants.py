"""Slant wet delays, measured or rebuilt from zenith delays and gradients, and the covariance of their errors."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.sparse import block_diag, csr_array, vstack
from scipy.spatial.distance import cdist

from compute.arrays import Array, Indices, Mask
from compute.tomography.rays import Rays
from compute.tomography.robust import added_variances

# Errors in mm that no file states. Formal ones leave out antennas, multipath and the mapping itself.
ZENITH_ERROR_MM = 2.0
GRADIENT_ERROR_MM = 0.5  # A gradient also holds the hydrostatic one, which is of this size.
LASTS_HOURS, ALIKE_WITHIN_DEG = 1.0, 25.0  # Of what changes within a window.
BLUNDER_ALLOWANCE = 1.5  # Real structure, which is signal, also sets a slant apart from its station's others.
RAY_ERROR_MM = 1.5  # At the zenith, for a measured slant that states no sigma.


@dataclass(frozen=True, eq=False)
class Slants(Rays):
    """Delays are in mm, and `hours` count from the window's start.

    For one that is `rebuilt`, `sigma` is its zenith delay's, and `gradient_sigma` is NaN if there was no gradient.
    """

    station: NDArray[np.str_]
    hours: Array
    delay: Array
    sigma: Array
    gradient_sigma: Array
    rebuilt: Mask

    @classmethod
    def none(cls) -> Self:
        empty: dict[str, Any] = {field.name: np.empty(0) for field in fields(cls)}
        return cls(**empty | {"station": np.empty(0, str), "rebuilt": np.empty(0, bool)})

    def joined(self, other: Self) -> Self:
        return replace(self, **{f.name: np.r_[getattr(self, f.name), getattr(other, f.name)] for f in fields(self)})


def rebuild(stations: pd.DataFrame, azimuth: Array, elevation: Array, cutoff_deg: float) -> Slants:
    """From each station's zwd, north and east, with their sigmas, along its row of directions."""
    row, satellite = np.nonzero(elevation >= cutoff_deg)
    seen: dict[str, Any] = {name: stations[name].to_numpy()[row] for name in stations.columns}
    has_gradient = np.isfinite(seen["north"] + seen["east"])
    slants = Slants(
        seen["lat"],
        seen["lon"],
        seen["altitude"],
        azimuth[row, satellite],
        elevation[row, satellite],
        station=stations.index.to_numpy(str)[row],
        hours=np.zeros(len(row)),
        delay=np.empty(len(row)),
        sigma=np.nan_to_num(seen["sigma"]),
        gradient_sigma=np.where(has_gradient, np.nan_to_num(seen["gradient_sigma"]), np.nan),
        rebuilt=np.ones(len(row), bool),
    )
    gradients = np.where(has_gradient[:, None], np.column_stack([seen["north"], seen["east"]]), 0)
    slants.delay[:] = np.sum(slants.partials * np.column_stack([seen["zwd"], gradients]), axis=1)
    return slants


def whitening(
    slants: Slants, unresolved_mm: float, extra_mm: Array | float = 0, independent: bool = False
) -> csr_array:
    """The matrix that turns slants into numbers whose errors are independent and of unit variance.

    `unresolved_mm` is the zenith delay of whatever is too small for the solver to represent, and `extra_mm` any further
    error of each ray, likewise at the zenith. `independent` takes each slant for an observation in its own right, as
    the paper does, which gives sigmas far too small.
    """
    pick = csr_array((np.ones(len(slants)), np.arange(len(slants)), np.arange(len(slants) + 1)))
    modelling = np.hypot(unresolved_mm, extra_mm) * slants.mapping
    if independent:
        return csr_array(pick / np.hypot(_own_sigma(slants), modelling)[:, None])
    kinds = ((slants.rebuilt, _whiten_rebuilt), (~slants.rebuilt, _whiten_measured))
    blocks = [of(slants[kind], unresolved_mm, modelling[kind]) @ pick[kind] for kind, of in kinds if kind.any()]
    return vstack(blocks, format="csr")


def _own_sigma(slants: Slants) -> Array:
    stated = np.where(slants.rebuilt, np.hypot(slants.sigma, ZENITH_ERROR_MM) * slants.mapping, slants.sigma)
    return np.where(stated > 0, stated, RAY_ERROR_MM * slants.mapping)


def _whiten_rebuilt(slants: Slants, unresolved_mm: float, modelling: Array) -> csr_array:
    """Rebuilt slants hold a zenith delay and two gradients and no more, so only those are fitted back from them.

    Whatever else differs between a station's rays was never observed, and must not be taken for zero.
    """
    _, first, station, count = np.unique(slants.station, return_index=True, return_inverse=True, return_counts=True)
    has_gradient = np.isfinite(slants.gradient_sigma)
    partials = slants.partials * np.column_stack([np.ones(len(slants)), has_gradient, has_gradient])
    weighted = partials / (slants.mapping**2 * count[station])[:, None]
    normal = np.zeros((len(count), 3, 3))
    np.add.at(normal, station, weighted[:, :, None] * partials[:, None, :])

    zenith = slants.sigma[first] ** 2 + ZENITH_ERROR_MM**2 + unresolved_mm**2
    gradient = np.nan_to_num(slants.gradient_sigma[first]) ** 2 + GRADIENT_ERROR_MM**2
    covariance = (normal * np.column_stack([zenith, gradient, gradient])[:, None, :]) @ normal
    covariance += 1e-8 * np.eye(3)  # With one or two rays, or no gradients, it would be singular.
    errors = weighted * modelling[:, None]
    np.add.at(covariance, station, errors[:, :, None] * errors[:, None, :])
    rows = np.einsum("rij,rj->ri", np.linalg.inv(np.linalg.cholesky(covariance))[station], weighted)
    places: tuple[Indices, Indices] = (3 * station[:, None] + range(3)).ravel(), np.repeat(range(len(slants)), 3)
    matrix = csr_array((rows.ravel(), places))
    return matrix[abs(matrix).sum(axis=1) > 0]


def _whiten_measured(slants: Slants, unresolved_mm: float, modelling: Array) -> csr_array:
    """A station's measured slants share the errors of the zenith delay and gradients that were solved with them.

    The air also changes during the window. That is an error to a solver of the window's mean, and one that rays
    near in time and direction share: otherwise a satellite that rises would seem to see other air than one that sets.
    """
    order = np.argsort(slants.station, kind="stable")
    groups = np.split(order, np.unique(slants.station[order], return_index=True)[1][1:])
    own, zenith = _own_sigma(slants) ** 2 + modelling**2, slants.delay / slants.mapping
    changing = slants.mapping * np.median([zenith[rays].std() for rays in groups])
    shared = slants.partials * [np.hypot(ZENITH_ERROR_MM, unresolved_mm), GRADIENT_ERROR_MM, GRADIENT_ERROR_MM]
    sky, blocks = np.column_stack(slants.frame[2:]) / np.radians(ALIKE_WITHIN_DEG), []
    for rays in groups:
        lately = np.exp(-np.abs(slants.hours[rays, None] - slants.hours[rays]) / LASTS_HOURS)
        alike = np.outer(changing[rays], changing[rays]) * lately * (1 + np.exp(-cdist(sky[rays], sky[rays]))) / 2
        noise, common = np.diag(own[rays]) + alike, shared[rays] @ shared[rays].T
        # A blunder is found here, as whitening would smear it over the station's other slants.
        residual = slants.delay[rays] - slants.mapping[rays] * np.median(zenith[rays])
        added = added_variances(np.linalg.inv(noise + 100 * common), residual / BLUNDER_ALLOWANCE)
        lower = np.linalg.cholesky(noise + common + np.diag(added))
        blocks.append(csr_array(solve_triangular(lower, np.eye(len(rays)), lower=True)))
    return block_diag(blocks, format="csr")[:, np.argsort(order)]
