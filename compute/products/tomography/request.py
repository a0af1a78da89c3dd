"""One frozen description of a tomography. URL, API, command line and cache key all spell it."""

import math
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from compute.errors import BadParameterError
from compute.options import configured, parse_options, spell_options
from compute.products.jobs import spread
from compute.products.request import SECONDS_IN, parsed, spelt
from compute.spatial.box import Box
from compute.store.catalogue import DEFAULT_DATASET
from compute.store.pins import Rev
from compute.times import parse_time
from compute.tomography.solvers.base import Solver
from compute.tomography.solvers.registry import DEFAULT_SOLVER, SOLVERS

LOWEST_LEVEL, HIGHEST_LEVEL, THINNEST_LAYER, MOST_LAYERS = -500, 20_000, 10, 60
SHORTEST_STEP, LONGEST_STEP = timedelta(minutes=1), timedelta(days=1)


class ScanRequest(BaseModel):
    """None leaves a choice to the dataset. `options` and `cell` are not `set` and `spacing`, which are a map's."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    dataset: str = DEFAULT_DATASET
    rev: Rev = None
    solver: str = DEFAULT_SOLVER
    options: str = ""  # Those of the solver that differ from its defaults, as name:value,name:value.
    bbox: Box | None = None
    cell: float | None = Field(default=None, ge=0.1, le=5000)
    levels: tuple[float, ...] | None = None
    step: timedelta | None = None
    start: datetime | None = None
    end: datetime | None = None

    @classmethod
    def parse(cls, query: Mapping[str, Any]) -> Self:
        return parsed(cls, query)

    def query(self) -> dict[str, str]:
        """The one spelling that `parse` reads back as this request."""
        return {name: spelt(value) for name, value in self if value not in (None, "")}

    def but(self, **changes: Any) -> Self:
        return self.parse(self.query() | {name: value and spelt(value) for name, value in changes.items()})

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
        return spell_options(solver.model_dump(exclude_defaults=True))

    @field_validator("bbox", mode="before")
    @classmethod
    def _bbox(cls, value: Any) -> Box:
        return Box.parse(str(value))

    @field_validator("cell", mode="before")
    @classmethod
    def _cell(cls, value: Any) -> Any:
        return None if value == "auto" else value

    @field_validator("levels", mode="before")
    @classmethod
    def _levels(cls, text: str) -> tuple[float, ...]:
        try:
            levels = tuple(float(level) for level in text.split(","))
        except ValueError:
            raise ValueError(f"{text!r} is not a list of metres such as 0,1000,2000") from None
        how_many = f"these are the layers' edges, so give from 2 to {MOST_LAYERS + 1} of them"
        if len(levels) < 2:
            raise ValueError(how_many)
        if not all(math.isfinite(level) and LOWEST_LEVEL <= level <= HIGHEST_LEVEL for level in levels):
            raise ValueError(f"each must lie from {LOWEST_LEVEL} to {HIGHEST_LEVEL} m")
        if not all(upper - lower >= THINNEST_LAYER for lower, upper in pairwise(levels)):
            raise ValueError(f"each must be at least {THINNEST_LAYER} m above the one before; they are metres, not km")
        if len(levels) > MOST_LAYERS + 1:
            raise BadParameterError("levels", how_many, spelt(tuple(spread(levels, MOST_LAYERS + 1))))
        return levels

    @field_validator("step", mode="before")
    @classmethod
    def _step(cls, text: str) -> timedelta:
        if not (match := re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(s|m|min|h|d)", text.strip().lower())):
            raise ValueError(f"{text!r} is not a duration such as 30min or 1h")
        step = timedelta(seconds=round(float(match[1]) * (SECONDS_IN | {"m": 60})[match[2]]))
        if not SHORTEST_STEP <= step <= LONGEST_STEP:
            raise ValueError(f"{text} is not from {spelt(SHORTEST_STEP)} to {spelt(LONGEST_STEP)}")
        return step

    @field_validator("start", "end", mode="before")
    @classmethod
    def _time(cls, value: Any) -> datetime:
        return parse_time(str(value))
