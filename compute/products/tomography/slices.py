"""Cuts through a tomography's field, as numbers: horizontal slices, vertical sections, and a column through time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from compute.arrays import Array, Mask
from compute.atmosphere.earth import terrain_altitude
from compute.errors import BadParameterError, NotEnoughDataError
from compute.products.caching import cache_key
from compute.products.jobs import evenly_spaced
from compute.products.tomography.run import TomographyRun, WindowResult
from compute.spatial import mercator
from compute.spatial.geodesy import earth_centred_km
from compute.tomography.prior import Prior
from compute.tomography.solvers.base import Solution

Layer = Literal["value", "departure", "sigma", "rays"]
Place = tuple[float, float]  # Latitude and longitude.
_SECTION_SAMPLES, _RANGE_WINDOWS = 400, 6


@dataclass(frozen=True, eq=False)
class SolvedField:
    """A run's solutions, or a simulation's `truth` on the same voxels."""

    run: TomographyRun
    truth: bool = False

    def __post_init__(self) -> None:
        if self.truth and not self.run.simulation:
            raise BadParameterError("solver", f"only a simulation has a truth, and {self.run.dataset.name} is none")

    def at(self, time: datetime) -> Solution:
        solution = self.run.solution(time)
        if not (self.truth and (simulation := self.run.simulation)):
            return solution
        nwet = self.run.cached("truth", time, lambda: simulation.truth(self.run.voxels, time, self.run.step))
        blank = np.nan * nwet
        return replace(solution, nwet=nwet, sigma=blank, variance_reduction=np.ones_like(nwet), rays=blank)


class Slice(NamedTuple):
    """Values in rows and columns, with those that no ray crossed and those that the data hardly constrain."""

    values: Array
    no_ray: Mask
    unconstrained: Mask

    @classmethod
    def of(cls, solution: Solution, layer: Layer, index: object) -> "Slice":
        shown = {"value": solution.nwet, "sigma": solution.sigma, "rays": solution.rays}
        arrays = shown.get(layer, solution.nwet - solution.prior), solution.rays == 0, solution.unconstrained
        return cls(*(array[index] for array in arrays))  # type: ignore[call-overload]


def expected_range(run: TomographyRun) -> tuple[Array, Array, float]:
    """Each layer's prior at the driest and the wettest stations of the period; and a large number of rays."""
    key = cache_key("expected-range", run.dataset.identity, run.request.but(solver=None, options=None).query())
    return run.cache.fetch(key, lambda: _expected_range(run))


def _expected_range(run: TomographyRun) -> tuple[Array, Array, float]:
    plain = replace(run, solver=run.asked.but(solver="prior", options=None).configured_solver())
    levels, profiles, rays = np.array(run.voxels.levels), [], 1.0
    for time in evenly_spaced(run.times, _RANGE_WINDOWS):
        try:
            window = plain.reader.window(time)
        except NotEnoughDataError:
            continue
        prior = Prior("curved", window.zenith)
        at_sea = np.quantile(window.zenith.value / prior.share_above(window.zenith.altitude), [0.03, 0.97])
        profiles += list(np.outer(np.maximum(at_sea, 0), -1000 * np.diff(prior.share_above(levels)) / np.diff(levels)))
        rays = max(rays, 4 * len(window.slants) / len(run.voxels.columns))
    profiles = profiles or [np.zeros(len(levels) - 1)]
    return np.min(profiles, axis=0), np.max(profiles, axis=0), rays


@dataclass(frozen=True, eq=False)
class Section:
    """Along a line that is straight on the map. `edges_km` lie between the columns that it passes."""

    edges_km: Array
    plane: Slice
    along_km: Array
    ground: Array

    @classmethod
    def of(cls, field: SolvedField, time: datetime, layer: Layer, start: Place, end: Place) -> "Section":
        voxels, ends = field.run.voxels, np.array([start, end])
        share = np.linspace(0, 1, _SECTION_SAMPLES)
        lat = mercator.latitude(np.interp(share, [0, 1], mercator.northing(ends[:, 0])))
        lon = np.interp(share, [0, 1], voxels.box.beside(ends[:, 1]))
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(earth_centred_km(lat, lon), axis=0), axis=1))]
        (row, column), inside = voxels.column_at(lat, lon), voxels.holds(lat, lon)
        if not inside.any():
            raise BadParameterError("section", "the line misses the voxels; draw it across them")
        firsts = np.flatnonzero(np.diff(np.where(inside, row * voxels.shape[2] + column, -1), prepend=-2))
        plane = Slice.of(field.at(time), layer, (slice(None), row[firsts], column[firsts]))
        within = inside[firsts]
        plane = Slice(np.where(within, plane.values, np.nan), plane.no_ray & within, plane.unconstrained & within)
        return cls(np.r_[along[firsts], along[-1]], plane, along[::3], terrain_altitude(lat, lon)[::3])


def column_of(run: TomographyRun, place: Place) -> tuple[slice, int, int]:
    lat, lon = np.array(place)
    if not run.voxels.holds(lat, lon):
        raise BadParameterError("point", "it lies outside the voxels; click within them")
    row, column = run.voxels.column_at(lat, lon)
    return slice(None), int(row), int(column)


def through_time(
    field: SolvedField, results: Sequence[WindowResult], layer: Layer, place: Place
) -> tuple[list[datetime], Slice]:
    """The edges of the windows solved so far, and a column through them. A gap between windows is a blank one."""
    run, column = field.run, column_of(field.run, place)
    blank = Slice(np.full(run.voxels.shape[0], np.nan), *np.zeros((2, run.voxels.shape[0]), bool))
    edges = [run.times[0] - run.step / 2]
    planes: list[Slice] = []
    for time, result in zip(run.times, results, strict=False):
        if time - run.step / 2 > edges[-1]:
            edges, planes = [*edges, time - run.step / 2], [*planes, blank]
        edges.append(time + run.step / 2)
        planes.append(blank if isinstance(result, str) else Slice.of(field.at(time), layer, column))
    return edges, Slice(*map(np.column_stack, zip(*planes, strict=True)))
