"""The parameters of a tomography: dataset, solver, voxels and period."""

import re
from datetime import timedelta
from itertools import pairwise
from typing import Any

from pydantic import Field, ValidationInfo, field_validator

from compute.errors import BadParameterError
from compute.options import changed_options, configured, parse_options
from compute.products.jobs import evenly_spaced
from compute.products.parameters import DatasetRequest, OptionalBox, OptionalTime, spelt
from compute.times import parse_duration
from compute.tomography.solvers.base import Solver
from compute.tomography.solvers.registry import DEFAULT_SOLVER, SOLVERS

LOWEST_LEVEL, HIGHEST_LEVEL, THINNEST_LAYER, MOST_LAYERS = -500, 20_000, 10, 60
SHORTEST_STEP, LONGEST_STEP = timedelta(minutes=1), timedelta(days=1)


class TomographyRequest(DatasetRequest):
    """None leaves a choice to the dataset. `options` and `cell` are not `set` and `spacing`, which are a map's."""

    solver: str = DEFAULT_SOLVER
    options: str = ""  # Those of the solver that differ from its defaults, as name:value,name:value.
    bbox: OptionalBox = None
    cell: float | None = Field(default=None, ge=0.1, le=5000)
    levels: tuple[float, ...] | None = None
    step: timedelta | None = None
    start: OptionalTime = None
    end: OptionalTime = None

    def configured_solver(self) -> Solver:
        return configured(SOLVERS, "solver", self.solver, parse_options(self.options))

    @field_validator("solver")
    @classmethod
    def _solver(cls, name: str) -> str:
        return configured(SOLVERS, "solver", name, {}).name

    @field_validator("options")
    @classmethod
    def _options(cls, text: str, info: ValidationInfo) -> str:
        try:
            solver = configured(SOLVERS, "solver", info.data.get("solver", DEFAULT_SOLVER), parse_options(text))
        except BadParameterError as error:
            raise BadParameterError("options", error.problem, error.nearest) from None
        return changed_options(solver)

    @field_validator("levels", mode="before")
    @classmethod
    def _levels(cls, value: Any) -> tuple[float, ...]:
        text = spelt(value)
        try:
            levels = tuple(float(level) for level in text.split(","))
        except ValueError:
            raise ValueError(f"{text!r} is not a list of metres such as 0,1000,2000") from None
        how_many = f"these are the layers' edges, so give from 2 to {MOST_LAYERS + 1} of them"
        if len(levels) < 2:
            raise ValueError(how_many)
        if not all(LOWEST_LEVEL <= level <= HIGHEST_LEVEL for level in levels):
            raise ValueError(f"each must lie from {LOWEST_LEVEL} to {HIGHEST_LEVEL} m")
        if not all(upper - lower >= THINNEST_LAYER for lower, upper in pairwise(levels)):
            raise ValueError(f"each must be at least {THINNEST_LAYER} m above the one before; they are metres, not km")
        if len(levels) > MOST_LAYERS + 1:
            raise BadParameterError("levels", how_many, spelt(tuple(evenly_spaced(levels, MOST_LAYERS + 1))))
        return levels

    @field_validator("step", mode="before")
    @classmethod
    def _step(cls, value: Any) -> timedelta:
        text = spelt(value)
        step = parse_duration(re.sub(r"(?<=[\d ])m$", "min", text.strip().lower()))
        if not SHORTEST_STEP <= step <= LONGEST_STEP:
            raise ValueError(f"{text} is not from {spelt(SHORTEST_STEP)} to {spelt(LONGEST_STEP)}")
        return step
