"""A scan's field as a page shows it: slices, sections, columns, and their colour ranges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np

from compute.arrays import Array, Mask
from compute.atmosphere.earth import terrain_altitude
from compute.errors import BadParameterError
from compute.products.caching import cache_key
from compute.products.jobs import evenly_spaced
from compute.products.tomography.scan import Outcome, Scan
from compute.rendering.colour_ranges import Legend
from compute.rendering.png import ColourScale, png_bytes
from compute.spatial import mercator
from compute.spatial.geodesy import earth_centred_km
from compute.tomography.prior import Prior, usual_sigma
from compute.tomography.solvers.base import Solution

Layer = Literal["value", "departure", "sigma", "rays"]
Place = tuple[float, float]  # Latitude and longitude.
INFORMED = 0.1  # A voxel whose variance fell by less than this share is little more than its prior.
PALE = 0.4
_PIXELS, _HATCH_PIXELS, _SECTION_SAMPLES, _RANGE_WINDOWS = 720, 9, 400, 6


@dataclass(frozen=True, eq=False)
class Side:
    """What one side of a comparison shows: a scan's solutions, or the `truth` on its voxels."""

    scan: Scan
    truth: bool = False

    def __post_init__(self) -> None:
        if self.truth and not self.scan.simulation:
            raise BadParameterError("solver", f"only a simulation has a truth, and {self.scan.dataset.name} is none")

    def at(self, time: datetime) -> Solution:
        solution = self.scan.solution(time)
        if not (self.truth and (simulation := self.scan.simulation)):
            return solution
        key = self.scan.key("truth", self.scan.times.index(time))
        nwet = self.scan.cache.fetch(key, lambda: simulation.truth(self.scan.voxels, time, self.scan.step))
        return replace(solution, nwet=nwet, sigma=np.nan * nwet, informed=np.ones_like(nwet), rays=np.nan * nwet)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Values in rows and columns, with those that no ray crossed and those that the data hardly informed."""

    values: Array
    no_ray: Mask
    uninformed: Mask

    @classmethod
    def of(cls, solution: Solution, layer: Layer, index: object) -> "Sheet":
        shown = {"value": solution.nwet, "sigma": solution.sigma, "rays": solution.rays}
        arrays = shown.get(layer, solution.nwet - solution.prior), solution.rays == 0, solution.informed < INFORMED
        return cls(*(array[index] for array in arrays))  # type: ignore[call-overload]


def legend(scan: Scan, layer: Layer, height: float | None = None) -> Legend:
    """For the slice at a height, or for all heights. It comes from the delays, so every solver and time shares it."""
    low, high, rays = scan.cache.fetch(_extremes_key(scan), lambda: _extremes(scan))
    chosen = slice(None) if height is None else scan.voxels.layer_at(height)
    sigma = usual_sigma(high)
    if layer == "value":
        return Legend.between(max(np.min((low - usual_sigma(low))[chosen]), 0), np.max((high + sigma)[chosen]))
    reach = float(np.max(sigma[chosen]))
    return Legend.between(*{"departure": (-1.5 * reach, 1.5 * reach), "sigma": (0, reach), "rays": (0, rays)}[layer])


def _extremes_key(scan: Scan) -> str:
    return cache_key("extremes", scan.dataset.identity, scan.request.but(solver=None, options=None).query())


def _extremes(scan: Scan) -> tuple[Array, Array, float]:
    """Each layer's prior at the driest and the wettest stations of the period; and a large number of rays."""
    plain = replace(scan, solver=scan.asked.but(solver="prior", options=None).configured_solver())
    levels, profiles, rays = np.array(scan.voxels.levels), [], 1.0
    for window in plain.some_windows(evenly_spaced(scan.times, _RANGE_WINDOWS)):
        prior = Prior("curved", window.zenith)
        at_sea = np.quantile(window.zenith.value / prior.share_above(window.zenith.altitude), [0.03, 0.97])
        profiles += list(np.outer(np.maximum(at_sea, 0), -1000 * np.diff(prior.share_above(levels)) / np.diff(levels)))
        rays = max(rays, 4 * len(window.slants) / len(scan.voxels.columns))
    profiles = profiles or [np.zeros(len(levels) - 1)]
    return np.min(profiles, axis=0), np.max(profiles, axis=0), rays


def corners(scan: Scan) -> list[list[float]]:
    return mercator.drawable(scan.voxels.box).corners()


def picture(side: Side, time: datetime, height: float, layer: Layer, scale: ColourScale) -> bytes:
    """A Web Mercator PNG of one layer: hatched where no ray passes, and pale where the data hardly inform it."""
    voxels, box = side.scan.voxels, mercator.drawable(side.scan.voxels.box)
    bottom, top = mercator.northing(np.array([box.south, box.north]))
    per_degree = _PIXELS / max(box.width, top - bottom)
    y, x = (np.arange(max(round(span * per_degree), 2)) + 0.5 for span in (top - bottom, box.width))
    lat = mercator.latitude(top - y * (top - bottom) / len(y))
    row, column = voxels.column_at(lat[:, None], box.west + x * box.width / len(x))
    sheet = Sheet.of(side.at(time), layer, (voxels.layer_at(height), row, column))
    hatched = sheet.no_ray & ((y[:, None] + x) % _HATCH_PIXELS < 1.5)
    return png_bytes(sheet.values, np.where(sheet.uninformed, PALE, 1) * np.where(hatched, 0.35, 1), scale)


@dataclass(frozen=True, eq=False)
class Section:
    """Along a line that is straight on the map. `edges_km` lie between the columns that it passes."""

    edges_km: Array
    sheet: Sheet
    along_km: Array
    ground: Array

    @classmethod
    def of(cls, side: Side, time: datetime, layer: Layer, start: Place, end: Place) -> "Section":
        voxels, ends = side.scan.voxels, np.array([start, end])
        share = np.linspace(0, 1, _SECTION_SAMPLES)
        lat = mercator.latitude(np.interp(share, [0, 1], mercator.northing(ends[:, 0])))
        lon = np.interp(share, [0, 1], voxels.box.beside(ends[:, 1]))
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(earth_centred_km(lat, lon), axis=0), axis=1))]
        (row, column), inside = voxels.column_at(lat, lon), voxels.holds(lat, lon)
        if not inside.any():
            raise BadParameterError("section", "the line misses the voxels; draw it across them")
        firsts = np.flatnonzero(np.diff(np.where(inside, row * voxels.shape[2] + column, -1), prepend=-2))
        sheet = Sheet.of(side.at(time), layer, (slice(None), row[firsts], column[firsts]))
        within = inside[firsts]
        sheet = Sheet(np.where(within, sheet.values, np.nan), sheet.no_ray & within, sheet.uninformed & within)
        return cls(np.r_[along[firsts], along[-1]], sheet, along[::3], terrain_altitude(lat, lon)[::3])


def column_of(scan: Scan, place: Place) -> tuple[slice, int, int]:
    lat, lon = np.array(place)
    if not scan.voxels.holds(lat, lon):
        raise BadParameterError("point", "it lies outside the voxels; click within them")
    row, column = scan.voxels.column_at(lat, lon)
    return slice(None), int(row), int(column)


def through_time(side: Side, outcomes: Sequence[Outcome], layer: Layer, place: Place) -> tuple[list[datetime], Sheet]:
    """The edges of the windows solved so far, and a column through them. A gap between windows is a blank one."""
    scan, column = side.scan, column_of(side.scan, place)
    blank = Sheet(np.full(scan.voxels.shape[0], np.nan), *np.zeros((2, scan.voxels.shape[0]), bool))
    edges = [scan.times[0] - scan.step / 2]
    sheets: list[Sheet] = []
    for time, outcome in zip(scan.times, outcomes, strict=False):
        if time - scan.step / 2 > edges[-1]:
            edges, sheets = [*edges, time - scan.step / 2], [*sheets, blank]
        edges.append(time + scan.step / 2)
        sheets.append(blank if isinstance(outcome, str) else Sheet.of(side.at(time), layer, column))
    parts = (np.column_stack([getattr(sheet, name) for sheet in sheets]) for name in ("values", "no_ray", "uninformed"))
    return edges, Sheet(*parts)
