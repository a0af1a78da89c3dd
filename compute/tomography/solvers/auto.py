"""The `auto` tomography solver: a Gaussian process on thin layers, given a window's rays and earlier soundings."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.lapack import dpotri
from scipy.spatial.distance import cdist

from compute.arrays import Array, Indices
from compute.errors import counted
from compute.spatial.points import Points
from compute.tomography.model_prior import at_launch, prior_of
from compute.tomography.prior import Prior, usual_sigma
from compute.tomography.robust import added_variances
from compute.tomography.slants import Slants, whitening
from compute.tomography.solvers.base import UNRESOLVED_MM_PER_ROOT_KM, Equations, Solution, Solver
from compute.tomography.solvers.lattice import EDGES, MIDDLES, Lattice
from compute.tomography.soundings import Sounding
from compute.tomography.tracing import trace
from compute.tomography.voxels import Voxels
from compute.tomography.windows import Window


class _Scale(NamedTuple):
    """One scale of weather in the covariance. Length and lifetime are e-folding."""

    variance_share: float
    length_km: float
    lifetime_hours: float


LOCAL = _Scale(variance_share=0.65, length_km=150.0, lifetime_hours=8.0)
SYNOPTIC = _Scale(variance_share=0.25, length_km=600.0, lifetime_hours=18.0)
SEASONAL = _Scale(variance_share=0.10, length_km=3000.0, lifetime_hours=240.0)
VERTICAL_LENGTH_M = 1600.0
SONDE_ERROR = 0.4  # Of the sigma: a sonde is a line through one moment, and no mean over a cell.
# Of what GNSS sees in excess of a sonde: the part that lasts, and the scatter of one comparison, more in moist air.
OFFSET_SIGMA_MM, LARGEST_EXCESS_MM = 7.0, 50.0
EXCESS_SCATTER_MM, EXCESS_SCATTER_SHARE = 3.0, 0.04
_MATERN_E_FOLDING = 2.1461932206205825


def _matern(r: Array) -> Array:
    return np.asarray((1 + _MATERN_E_FOLDING * r) * np.exp(-_MATERN_E_FOLDING * r))


_VERTICAL = _matern(np.abs(MIDDLES[:, None] - MIDDLES) / VERTICAL_LENGTH_M)


def _horizontal(a: Points, b: Points, hours: Array | float) -> Array:
    km = cdist(a.xyz, b.xyz)
    local = LOCAL.variance_share * np.exp(-km / LOCAL.length_km - hours / LOCAL.lifetime_hours)
    wide = (share * _matern(km / length) * np.exp(-hours / life) for share, length, life in (SYNOPTIC, SEASONAL))
    return np.asarray(local + sum(wide))


@lru_cache(maxsize=2)
def _lattice(voxels: Voxels) -> tuple[Lattice, Array]:
    lattice = Lattice(voxels)
    return lattice, _horizontal(lattice.nodes, lattice.nodes, 0)


def _thin_layers(places: Points) -> list[Array]:
    return [np.broadcast_to(side[:, None], (len(side), len(places))) for side in (EDGES[:-1], EDGES[1:])]


def _shape_error(prior: Prior, places: Points, sigma: Array) -> Array | None:
    """In the prior's sigmas, as places by thin layers."""
    error = prior.shape_error(places, *_thin_layers(places))
    return None if error is None else error.T / sigma


def _expected(prior: Prior, places: Points) -> tuple[Array, Array]:
    """Mean and sigma, as places by thin layers."""
    mean = prior.between(places, *_thin_layers(places)).T
    return mean, usual_sigma(mean) * prior.sigma_factor(places)[:, None]


@dataclass(frozen=True, eq=False)
class _Sondes:
    """Their thin layers' departures from the prior, in its sigmas; and each one's sounding and layer."""

    sites: Points
    hours: Array
    departure: Array
    shape_error: Array
    sounding: Indices
    layer: Indices

    @classmethod
    def of(cls, soundings: list[Sounding], prior: Prior, window: Window) -> "_Sondes":
        sites = Points(*np.reshape([[s.site.lat, s.site.lon, s.site.altitude] for s in soundings], (-1, 3)).T)
        mean, sigma = _expected(prior, sites)
        error = np.zeros(mean.shape)
        for place, launch in enumerate(soundings):
            if (then := at_launch(prior, window, launch.time, launch.site)) is not prior:
                mean[place], sigma[place] = (each[0] for each in _expected(then, launch.site))
                error[place] = _shape_error(then, launch.site, sigma[place])
        departure = (np.reshape([s.layer_means(EDGES) for s in soundings], mean.shape) - mean) / sigma
        hours = np.array([(window.time - s.time).total_seconds() / 3600 for s in soundings])
        sounding, layer = np.nonzero(np.isfinite(departure))
        return cls(sites, hours, departure[sounding, layer], error[sounding, layer], sounding, layer)

    def covariance(self) -> Array:
        horizontal = _horizontal(self.sites, self.sites, np.abs(self.hours[:, None] - self.hours))
        own = SONDE_ERROR**2 * np.eye(len(self.layer))
        return np.asarray(horizontal[self.sounding][:, self.sounding] * _VERTICAL[self.layer][:, self.layer] + own)

    def with_nodes(self, nodes: Points) -> Array:
        """Soundings by nodes: the horizontal factor of their correlation."""
        return _horizontal(self.sites, nodes, np.abs(self.hours)[:, None])


class Auto(Solver):
    name: ClassVar[str] = "auto"
    label: ClassVar[str] = "Automatic"
    most_voxels: ClassVar[int] = 10_000

    soundings: bool = Field(default=True, title="Soundings", description="Use those launched before the window ends.")

    def usable(self, voxels: Voxels, slants: Slants) -> Slants:
        return slants

    def solve(self, voxels: Voxels, window: Window, state: None = None) -> tuple[Solution, None]:
        """The unknowns are departures from the prior in its own sigmas, whose correlation is a Kronecker product."""
        (lattice, horizontal), slants = _lattice(voxels), window.slants
        prior = prior_of(window, "curved", self.weather_model)
        mean, sigma = _expected(prior, lattice.nodes)
        lengths = lattice.lengths(slants.bent)
        lengths.data *= sigma.ravel()[lengths.indices]
        whitener = whitening(slants, UNRESOLVED_MM_PER_ROOT_KM * voxels.grid.spacing_km**0.5)
        equations = Equations(window, slants, prior, lengths, trace(voxels, slants.bent).crossings, whitener)
        launched = window.soundings() if self.soundings else []
        notes = _calibrate(equations, np.array([excess for _, excess in launched]))
        sondes = _Sondes.of([sounding for sounding, _ in launched], prior, window)

        # Each observation's covariance with the field, first up the thin layers and then across the nodes.
        design, inner, across = equations.design, lattice.inner, sondes.with_nodes(lattice.nodes)
        upwards = (design.reshape(-1, len(MIDDLES)) @ _VERTICAL).reshape(len(design), *mean.shape)
        with_field = horizontal @ upwards
        between = (across @ upwards)[:, sondes.sounding, sondes.layer]
        own = with_field.reshape(design.shape) @ design.T + np.eye(len(design))
        matrix = np.block([[own, between], [between.T, sondes.covariance()]])
        if (error := _shape_error(prior, lattice.nodes, sigma)) is not None:
            seen = np.r_[design @ error.ravel(), sondes.shape_error]
            matrix += np.outer(seen, seen)
        misfit = np.r_[equations.misfit, sondes.departure]
        lower = cholesky(matrix, lower=True, check_finite=False)
        precision = dpotri(lower, lower=True)[0]
        if (added := added_variances(precision + np.tril(precision, -1).T, misfit)).any():
            lower = cholesky(matrix + np.diag(added), lower=True, check_finite=False)

        averaging = lattice.averaging * sigma[inner, None, :]
        of_rays = (averaging @ with_field[:, inner].transpose(1, 2, 0)).T
        of_sondes = (averaging @ _VERTICAL).T[sondes.layer] * across[:, None, inner][sondes.sounding]
        cross = np.concatenate([of_rays, of_sondes]).reshape(len(matrix), -1)
        unobserved = np.einsum("clz,clz->lc", averaging @ _VERTICAL, averaging).ravel()
        if error is not None:
            in_voxels = np.einsum("clz,cz->lc", averaging, error[inner]).ravel()
            cross, unobserved = cross + np.outer(seen, in_voxels), unobserved + in_voxels**2
        weights = solve_triangular(lower, np.column_stack([misfit, cross]), lower=True, check_finite=False)
        variance = unobserved - np.sum(weights[:, 1:] ** 2, axis=0)
        expected = prior.between(voxels.columns, *voxels.air).ravel()
        nwet = expected + weights[:, 0] @ weights[:, 1:]
        return Solution.of(voxels, equations, nwet, expected, variance, unobserved, notes), None


def _calibrate(equations: Equations, excess_mm: Array) -> tuple[str, ...]:
    """Take out what the stations see in excess of the sondes, trusting it as far as their number allows.

    It is mostly the error of the hydrostatic delay that was subtracted, and a wet or dry bias of the sondes.
    """
    known = excess_mm[np.abs(excess_mm) <= LARGEST_EXCESS_MM]
    scatter = np.hypot(EXCESS_SCATTER_MM, EXCESS_SCATTER_SHARE * np.median(equations.window.zenith.value))
    offset = float(known.sum() / (len(known) + (scatter / OFFSET_SIGMA_MM) ** 2))
    equations.misfit -= offset * equations.per_zenith_mm
    equations.allow_common_error(equations.window.zenith.shared_sigma)
    said = f"The prior draws on {counted(len(excess_mm), 'earlier sounding')}."
    shift = f" For agreement, zenith wet delays are shifted by {-offset:+.1f} mm." if len(known) else ""
    return (said + shift,) if len(excess_mm) else ()
