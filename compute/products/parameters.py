"""What all requests share: reading parameters from a query, writing them back, and correcting bad ones."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, WithJsonSchema, field_validator
from pydantic.functional_validators import BeforeValidator

from compute.errors import BadParameterError, DamagedError, GoneError, TropomapError, UnknownDatasetError
from compute.options import spell
from compute.spatial.box import Box
from compute.store.catalogue import DEFAULT_DATASET
from compute.store.pins import Rev
from compute.times import iso, parse_time, spell_duration

T = TypeVar("T")
_WORD_FOR_UNSET = {"time": "latest", "threshold": "off", "spacing": "auto", "cell": "auto"}


def spelt(value: object) -> str:
    """A parameter's value as a query has it."""
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, timedelta):
        return spell_duration(value)
    if isinstance(value, tuple) and not isinstance(value, Box):
        return ",".join("" if part is None else spell(part) for part in value)
    return spell(value)


def _box(value: Any) -> Box:
    return Box.parse(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))


AS_TEXT = WithJsonSchema({"type": "string"})  # For a field that is read from text of its own form.
OptionalBox = Annotated[Annotated[Box, BeforeValidator(_box)] | None, AS_TEXT]
OptionalTime = Annotated[Annotated[datetime, BeforeValidator(lambda value: parse_time(str(value)))] | None, AS_TEXT]


class Parameters(BaseModel):
    """A frozen, validated set of parameters. URL, API, command line and cache key all spell it the same way."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, query: Mapping[str, Any]) -> Self:
        """From text or values. Blank means not given, and names that are not fields belong to someone else."""
        given = {name: query[name] for name in cls.model_fields if query.get(name) not in (None, "")}
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise bad_parameter(error) from None

    def query(self) -> dict[str, str]:
        """The one spelling that `parse` reads back as these parameters."""
        return {name: spelt(value) for name, value in self if value not in (None, "")}

    def but(self, **changes: Any) -> Self:
        return self.parse(self.query() | changes)


class DatasetRequest(Parameters):
    dataset: str = Field(default=DEFAULT_DATASET, description="A dataset's name.")
    rev: Rev = Field(default=None, description="A revision of the dataset: its number or its pin. Default: the latest.")

    @field_validator("*", mode="before")
    @classmethod
    def _unset(cls, value: Any, info: ValidationInfo) -> Any:
        return None if isinstance(value, str) and value == _WORD_FOR_UNSET.get(str(info.field_name)) else value


def nearest_valid(
    query: Mapping[str, Any], resolve: Callable[[Mapping[str, Any]], T], keep_dataset: bool = False
) -> tuple[T, list[BadParameterError]]:
    """Resolve the valid query closest to this one, and say what had to change. No data stands in for a revision."""
    query = dict(query)
    problems: list[BadParameterError] = []
    while True:
        try:
            return resolve(query), problems
        except TropomapError as error:
            if query.get("rev") and isinstance(error, GoneError | UnknownDatasetError | DamagedError):
                raise
            problem = error if isinstance(error, BadParameterError) else BadParameterError("dataset", str(error))
            if query.get(problem.parameter) == problem.nearest or (keep_dataset and problem.parameter == "dataset"):
                raise
            query[problem.parameter] = problem.nearest
            if problem.parameter == "dataset":
                query["rev"] = None
            problems.append(problem)


def bad_parameter(error: ValidationError) -> BadParameterError:
    """The first of pydantic's complaints, in our words."""
    first = error.errors()[0]
    context = first.get("ctx", {})
    if first["type"] == "missing":
        problem = "is required"
    else:
        problem = str(
            context.get("error") or f"{first['input']!r} {first['msg'].removeprefix('Input ').split(', unable')[0]}"
        )
    limit = context.get("le", context.get("ge"))
    return BadParameterError(
        str(first["loc"][0] if isinstance(first["loc"][0], str) else first["loc"][1]),
        problem,
        None if limit is None else spell(limit),
    )
