"""A tomography request resolved against a dataset, and its solutions."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import pandas as pd

from compute.atmosphere import derivation
from compute.errors import BadParameterError, NotEnoughDataError
from compute.lazy import cached_property
from compute.products.caching import Cache, cache_key
from compute.products.jobs import Job, evenly_spaced
from compute.products.parameters import nearest_valid
from compute.products.tomography.delays import ZWD
from compute.products.tomography.request import ScanRequest
from compute.products.workspace import Workspace
from compute.spatial.box import Box
from compute.spatial.grid import Grid, rounded_up, spacing_for
from compute.store.dataset import Dataset
from compute.times import iso
from compute.tomography.simulation import Simulation
from compute.tomography.solvers.base import Solution, Solver
from compute.tomography.voxels import Voxels
from compute.tomography.windows import Source, Window, window_times

PAPERS_LEVELS, DEFAULT_STEP = tuple(1000.0 * km for km in range(11)), timedelta(hours=1)
DEFAULT_COLUMNS, DEFAULT_VOXELS, MOST_COLUMNS = 160, 2000, 1000
PAPERS_WIDEST_CELL_KM = 60
PERIOD_WINDOWS = 24  # A page shows about this many at once.
CHUNK_WINDOWS = 6  # A filter's state is large, so it is cached only this often.
_FRAMING_EPOCHS, _PLACE = 12, ["station", "lat", "lon"]
Outcome = Solution | str  # Text says why a window has no solution.


@dataclass(frozen=True, eq=False)
class Scan:
    """`times` are the middles of the windows that hold data. A solver that remembers starts at the first."""

    asked: ScanRequest
    dataset: Dataset
    solver: Solver
    voxels: Voxels
    step: timedelta
    times: Sequence[datetime]
    simulation: Simulation | None
    cache: Cache

    @classmethod
    def of(cls, workspace: Workspace, asked: ScanRequest) -> "Scan":
        """Raises `BadParameterError` for whatever the dataset cannot serve."""
        dataset, solver = workspace.catalogue.open(asked.dataset, asked.rev), asked.configured_solver()
        if ZWD.column not in dataset.samplings and not dataset.has("slants"):
            problem = "has no wet delays; import zenith or slant delays, or weather reports to derive them from"
            raise BadParameterError("dataset", f"{dataset.name} {problem}")
        simulation = Simulation.beside(dataset.folder)
        usual = ScanRequest.parse(dict(simulation or {}))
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

    @classmethod
    def nearest(cls, workspace: Workspace, query: Mapping[str, Any]) -> tuple["Scan", list[BadParameterError]]:
        """The valid scan of the query's dataset that is closest to it, and what had to change."""
        return nearest_valid(query, lambda query: cls.of(workspace, ScanRequest.parse(query)), keep_dataset=True)

    @cached_property
    def request(self) -> ScanRequest:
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
        return self.cache.fetch(self.key("source", 0), sources) if ZWD.column in self.dataset.derived else ""

    def nearest_time(self, time: datetime | None) -> datetime:
        return min(self.times, key=lambda middle: abs(middle - time)) if time else self.times[-1]

    def around(self, time: datetime) -> "Scan":
        """The day or so of windows that a page shows with this one."""
        last = max(round(len(self.times) / PERIOD_WINDOWS) - 1, 0)  # A short remainder joins the period before it.
        number = min(self.times.index(time) // PERIOD_WINDOWS, last)
        first = number * PERIOD_WINDOWS
        return replace(self, times=self.times[first : None if number == last else first + PERIOD_WINDOWS])

    def key(self, kind: str, place: int, *extra: object) -> str:
        """Of a result that depends on the solution at this place in `times`."""
        fields = self.request.query() | {"end": iso(self.times[place])}
        fields["start"] = fields["start" if self.solver.remembers else "end"]
        return cache_key(kind, self.dataset.identity, fields, *extra)

    @cached_property
    def source(self) -> Source:
        return Source(self.dataset, self.voxels, self.step, self.solver.cutoff_deg)

    def some_windows(self, times: Iterable[datetime]) -> Iterator[Window]:
        """Those of them that have data near the box."""
        for time in times:
            with suppress(NotEnoughDataError):
                yield self.source.window(time)

    def solve(self, times: Iterable[datetime], state: Any = None) -> Iterator[tuple[Outcome, Any]]:
        """Each window in turn with the solver's state after it, and nothing cached."""
        for time in times:
            try:
                solution, state = self.solver.solve(self.voxels, self.source.window(time), state)
                yield solution, state
            except NotEnoughDataError as error:
                yield str(error), state

    def outcome(self, place: int) -> Outcome:
        def make() -> Outcome:
            if self.solver.remembers:
                return self._chunk(place // CHUNK_WINDOWS)[0][place % CHUNK_WINDOWS]
            return next(self.solve([self.times[place]]))[0]

        return self.cache.fetch(self.key("solution", place), make)

    def solution(self, time: datetime) -> Solution:
        if isinstance(outcome := self.outcome(self.times.index(time)), str):
            raise NotEnoughDataError(outcome)
        return outcome

    def through_time(self) -> Job[list[Outcome]]:
        steps = [partial(self.outcome, place) for place in range(len(self.times))]
        return Job(cache_key("scan", self.dataset.identity, self.request.query()), steps, list)

    def _chunk(self, number: int) -> tuple[list[Outcome], Any]:
        def make() -> tuple[list[Outcome], Any]:
            before, outcomes = self._chunk(number - 1)[1] if number else None, []
            for outcome, state in self.solve(self.times[number * CHUNK_WINDOWS :][:CHUNK_WINDOWS], before):
                outcomes.append(outcome)
                before = state
            return outcomes, before

        last = min((number + 1) * CHUNK_WINDOWS, len(self.times)) - 1
        return self.cache.fetch(self.key("chunk", last), make)


def usual_cell_km(box: Box, levels: Sequence[float]) -> float:
    return spacing_for(box, min(DEFAULT_COLUMNS, DEFAULT_VOXELS // (len(levels) - 1)))


def _voxels(box: Box, cell_km: float, levels: tuple[float, ...], solver: Solver) -> Voxels:
    most = min(solver.most_voxels // (len(levels) - 1), MOST_COLUMNS)

    def columns(cell: float) -> int:
        return math.prod(max(round(side / cell), 2) for side in box.size_km)

    if columns(finest := cell_km) > most:
        while columns(finest) > most:
            finest = rounded_up(1.05 * finest)
        problem = (
            f"{cell_km:g} km makes {columns(cell_km):,} columns, and {solver.name} solves {most:,} of these layers"
        )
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
    some = (
        dataset.read(ZWD, (time, time + dataset.sampling(ZWD).step))
        for time in evenly_spaced([*times], _FRAMING_EPOCHS)
    )
    return times, pd.concat(epoch.dropna(subset=ZWD.column)[_PLACE] for epoch in some)
