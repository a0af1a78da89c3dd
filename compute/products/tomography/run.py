"""A tomography request resolved against a dataset, and its solution for each window of time."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from compute.atmosphere import derivation
from compute.errors import BadParameterError, NotEnoughDataError, TropomapError
from compute.lazy import cached_property
from compute.products.caching import Cache, cache_key
from compute.products.jobs import Job, evenly_spaced
from compute.products.tomography.delays import ZWD
from compute.products.tomography.request import TomographyRequest
from compute.products.tomography.window_reader import WindowReader
from compute.products.workspace import Workspace
from compute.spatial.box import Box
from compute.spatial.grid import Grid, rounded_up, spacing_for
from compute.store.dataset import Dataset
from compute.times import iso
from compute.tomography.simulation import Simulation
from compute.tomography.solvers.base import Solution, Solver
from compute.tomography.voxels import Voxels
from compute.tomography.windows import window_times

PAPERS_LEVELS, DEFAULT_STEP = tuple(1000.0 * km for km in range(11)), timedelta(hours=1)
DEFAULT_COLUMNS, DEFAULT_VOXELS, MOST_COLUMNS = 160, 2000, 1000
PAPERS_WIDEST_CELL_KM = 60
PERIOD_WINDOWS = 24  # A page shows about this many at once.
CHUNK_WINDOWS = 6  # A filter's state is large, so it is cached only this often.
SIMULATION_FILE = "simulation.json"
_FRAMING_EPOCHS, _PLACE = 12, ["station", "lat", "lon"]
T = TypeVar("T")
WindowResult = Solution | str  # Text says why a window has no solution.


@dataclass(frozen=True, eq=False)
class TomographyRun:
    """`times` are the middles of the windows that hold data. A sequential solver starts at the first."""

    asked: TomographyRequest
    dataset: Dataset
    solver: Solver
    voxels: Voxels
    step: timedelta
    times: Sequence[datetime]
    simulation: Simulation | None
    cache: Cache

    @classmethod
    def of(cls, workspace: Workspace, query: Mapping[str, Any]) -> "TomographyRun":
        """Raises `BadParameterError` for a bad query, and for whatever the dataset cannot serve."""
        asked = TomographyRequest.parse(query)
        dataset, solver = workspace.catalogue.open(asked.dataset, asked.rev), asked.configured_solver()
        if ZWD.column not in dataset.samplings and not dataset.has("slants"):
            problem = "has no wet delays; import zenith or slant delays, or weather reports to derive them from"
            if dataset.has_model:
                problem = "has no wet delays from stations, and a weather model alone is not enough; import some"
            raise BadParameterError("dataset", f"{dataset.name} {problem}")
        simulation = _simulation(dataset)
        usual = TomographyRequest.parse(dict(simulation or {}))
        step = asked.step or usual.step or DEFAULT_STEP
        frame, windows = workspace.cache.fetch(
            cache_key("extent", dataset.identity, step.total_seconds()), lambda: _extent(dataset, step)
        )
        box, levels = asked.bbox or usual.bbox or frame, asked.levels or usual.levels or PAPERS_LEVELS
        cell = asked.cell or (None if asked.bbox else usual.cell) or usual_cell_km(box, levels)
        times = [time for time in windows if (asked.start or time) <= time <= (asked.end or time)]
        if not times:
            span = f"{dataset.name} has windows from {iso(windows[0])} to {iso(windows[-1])}"
            raise BadParameterError("start" if asked.start else "end", f"no window lies in that period; {span}")
        voxels = _voxels(box, cell, levels, solver)
        return cls(asked, dataset, solver, voxels, step, times, simulation, workspace.cache)

    @cached_property
    def request(self) -> TomographyRequest:
        """With every open choice made."""
        grid, levels = self.voxels.grid, self.voxels.levels
        pinned = {"rev": self.dataset.pin, "bbox": grid.box, "cell": grid.spacing_km, "levels": levels}
        return self.asked.but(**pinned, step=self.step, start=self.times[0], end=self.times[-1])

    @property
    def provenance(self) -> str:
        """Empty for measured slants. Else where the wet delays come from."""

        def sources() -> str:
            rows = self.dataset.read(ZWD, (self.times[0] - self.step / 2, self.times[0] + self.step / 2))
            return ", else ".join(rows[derivation.SOURCE].value_counts().index)

        if self.dataset.manifest.label:
            return self.dataset.manifest.label
        return self.cached("delay-source", self.times[0], sources) if ZWD.column in self.dataset.derived else ""

    def around(self, time: datetime) -> "TomographyRun":
        """The day or so of windows that a page shows with this one."""
        last = max(round(len(self.times) / PERIOD_WINDOWS) - 1, 0)  # A short remainder joins the period before it.
        number = min(self.times.index(time) // PERIOD_WINDOWS, last)
        first = number * PERIOD_WINDOWS
        return replace(self, times=self.times[first : None if number == last else first + PERIOD_WINDOWS])

    def key(self, kind: str, time: datetime, *extra: object) -> str:
        """Of a result that depends on the solution for this window."""
        period = {"start": iso(self.times[0] if self.solver.sequential else time), "end": iso(time)}
        return cache_key(kind, self.dataset.identity, self.request.query() | period, *extra)

    def cached(self, kind: str, time: datetime, make: Callable[[], T]) -> T:
        return self.cache.fetch(self.key(kind, time), make)

    @cached_property
    def reader(self) -> WindowReader:
        return WindowReader(self.dataset, self.voxels, self.step, self.solver.cutoff_deg)

    def solve_all(self, progress: Callable[[Sequence[datetime]], Iterable[datetime]] = iter) -> Iterator[WindowResult]:
        """Every window in one pass, with nothing cached."""
        state = None
        for time in progress(self.times):
            result, state = self._solve(time, state)
            yield result

    def result(self, time: datetime) -> WindowResult:
        if not self.solver.sequential:
            return self.cached("solution", time, lambda: self._solve(time, None)[0])
        chunk, place = divmod(self.times.index(time), CHUNK_WINDOWS)
        return self.cached("solution", time, lambda: self._chunk(chunk)[0][place])

    def solution(self, time: datetime) -> Solution:
        if isinstance(result := self.result(time), str):
            raise NotEnoughDataError(result)
        return result

    def through_time(self) -> Job[list[WindowResult]]:
        steps = [partial(self.result, time) for time in self.times]
        return Job(self.key("period", self.times[-1], iso(self.times[0])), steps, list)

    def _solve(self, time: datetime, state: Any) -> tuple[WindowResult, Any]:
        try:
            return self.solver.solve(self.voxels, self.reader.window(time), state)
        except NotEnoughDataError as error:
            return str(error), state

    def _chunk(self, number: int) -> tuple[list[WindowResult], Any]:
        """Its windows' results, and the solver's state after them."""
        times = self.times[number * CHUNK_WINDOWS :][:CHUNK_WINDOWS]

        def make() -> tuple[list[WindowResult], Any]:
            state, results = self._chunk(number - 1)[1] if number else None, []
            for time in times:
                result, state = self._solve(time, state)
                results.append(result)
            return results, state

        return self.cached("chunk", times[-1], make)


def _simulation(dataset: Dataset) -> Simulation | None:
    """That which made the dataset, if one did."""
    path = dataset.folder / SIMULATION_FILE
    try:
        return Simulation.model_validate_json(path.read_bytes()) if path.exists() else None
    except ValueError:
        raise TropomapError(f"Dataset {dataset.folder.name!r} is damaged: {path.name} cannot be read") from None


def usual_cell_km(box: Box, levels: Sequence[float]) -> float:
    return spacing_for(box, min(DEFAULT_COLUMNS, DEFAULT_VOXELS // (len(levels) - 1)))


def _voxels(box: Box, cell_km: float, levels: tuple[float, ...], solver: Solver) -> Voxels:
    most = min(solver.most_voxels // (len(levels) - 1), MOST_COLUMNS)

    def columns(cell: float) -> int:
        return math.prod(max(round(side / cell), 2) for side in box.size_km)

    if (wanted := columns(finest := cell_km)) > most:
        while columns(finest) > most:
            finest = rounded_up(1.05 * finest)
        problem = f"{cell_km:g} km makes {wanted:,} columns, and {solver.name} solves {most:,} of these layers"
        raise BadParameterError("cell", f"{problem}; use {finest:g} km or more", f"{finest:g}")
    return Voxels(Grid(box, cell_km), levels)


def _extent(dataset: Dataset, step: timedelta) -> tuple[Box, list[datetime]]:
    """A box around the bulk of the stations that have delays, and the windows that hold data."""
    slants = dataset.table("slants")
    times, stations = slants["time"], slants[_PLACE]
    if ZWD.column in dataset.samplings:
        zenith_times, zenith_stations = _zenith_extent(dataset)
        times, stations = pd.concat([zenith_times, times]), pd.concat([zenith_stations, stations])
    stations = stations.drop_duplicates("station", keep="last")
    return Box.framing(stations["lat"].to_numpy(), stations["lon"].to_numpy()), window_times(times, step)


def _zenith_extent(dataset: Dataset) -> tuple["pd.Series[pd.Timestamp]", pd.DataFrame]:
    """When and where there are wet delays, from the row counts. Where some rows lack one, a few epochs say where."""
    counts = dataset.counts(ZWD)
    times = counts.index.to_series()
    if counts.sum() == dataset.manifest.rows:
        return times, dataset.stations()[_PLACE]
    step = dataset.sampling(ZWD).step
    some = (dataset.read(ZWD, (time, time + step)) for time in evenly_spaced([*times], _FRAMING_EPOCHS))
    return times, pd.concat(epoch.dropna(subset=ZWD.column)[_PLACE] for epoch in some)
