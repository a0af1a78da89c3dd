"""The request: one frozen description of a view. URL, API, command line and cache key all spell it."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, WithJsonSchema, field_validator

from compute.errors import BadParameterError
from compute.methods.base import Method
from compute.methods.registry import DEFAULT_METHOD, METHODS, configure
from compute.options import parse_options, spell, spell_options
from compute.spatial.box import Box
from compute.store.catalogue import DEFAULT_DATASET
from compute.store.pins import Rev
from compute.times import iso, parse_time

LOWEST_LEVEL, HIGHEST_LEVEL = -500, 15_000
AS_TEXT = WithJsonSchema({"type": "string"})  # For a field that is read from text of its own form.
SECONDS_IN = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_OWN_TO_A_SIDE = ("method", "set", "time")

M = TypeVar("M", bound=BaseModel)


class Request(BaseModel):
    """None leaves a choice to the dataset: its latest revision and time, its first variable, its own frame."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    dataset: str = Field(default=DEFAULT_DATASET, description="A dataset's name.")
    rev: Rev = Field(default=None, description="A revision of the dataset: its number or its pin. Default: the latest.")
    variable: str | None = Field(default=None, description="ztd, zwd, or any that the dataset has. Default: its first.")
    time: Annotated[datetime | None, AS_TEXT] = Field(
        default=None, description="ISO 8601; UTC if it names no zone. Default: the latest epoch."
    )
    method: str = Field(
        default=DEFAULT_METHOD, description="How to interpolate.", json_schema_extra={"enum": [*METHODS]}
    )
    set: str = Field(
        default="", description="The method's options that differ from its defaults: name:value,name:value."
    )
    threshold: float | None = Field(
        default=None, ge=-1, le=1, description="Use only stations that correlate above this with the reference."
    )
    reference: str | None = Field(default=None, description="The threshold's station. Default: each point's nearest.")
    trust: str | None = Field(default=None, description="Stations to use although they are flagged, comma-separated.")
    spacing: float | None = Field(default=None, gt=0, le=20_000, description="Of a grid, in km.")
    level: Annotated[Literal["terrain", "sea"] | float, AS_TEXT] = Field(
        default="terrain", description="terrain, sea, or metres above sea level."
    )
    bbox: Annotated[Box | None, AS_TEXT] = Field(
        default=None, description="Of a grid: west,south,east,north. Default: the bulk of the stations."
    )

    @classmethod
    def parse(cls, query: Mapping[str, Any]) -> Self:
        return parsed(cls, query)

    def query(self) -> dict[str, str]:
        """The one spelling that `parse` reads back as this request."""
        return {name: spelt(value) for name, value in self if value not in (None, "")}

    def but(self, **changes: Any) -> Self:
        return self.parse(self.query() | changes)

    def other_side_query(self, query: Mapping[str, Any]) -> dict[str, Any]:
        """The second side of a comparison: this request, but for the query's method2, set2 and time2."""
        own = {name: query[f"{name}2"] for name in _OWN_TO_A_SIDE if query.get(f"{name}2")}
        return self.query() | {"set": None} | own

    def other_side(self, query: Mapping[str, Any]) -> Self:
        return self.parse(self.other_side_query(query))

    def as_other_side(self) -> dict[str, str]:
        return {f"{name}2": text for name, text in self.query().items() if name in _OWN_TO_A_SIDE}

    @property
    def trusted(self) -> frozenset[str]:
        return frozenset(self.trust.split(",") if self.trust else ())

    def configured_method(self) -> Method:
        return configure(self.method, parse_options(self.set))

    @field_validator("time", mode="before")
    @classmethod
    def _time(cls, value: Any) -> datetime | None:
        return None if value in (None, "latest") else parse_time(str(value))

    @field_validator("trust")
    @classmethod
    def _trust(cls, text: str | None) -> str | None:
        return ",".join(sorted(set(filter(None, (text or "").split(","))))) or None

    @field_validator("method")
    @classmethod
    def _method(cls, name: str) -> str:
        return configure(name, {}).name

    @field_validator("set")
    @classmethod
    def _options(cls, text: str, info: ValidationInfo) -> str:
        method = configure(info.data.get("method", DEFAULT_METHOD), parse_options(text))
        return spell_options(method.model_dump(exclude_defaults=True))

    @field_validator("threshold", "spacing", mode="before")
    @classmethod
    def _unset(cls, value: Any, info: ValidationInfo) -> Any:
        return None if value == {"threshold": "off", "spacing": "auto"}[str(info.field_name)] else value

    @field_validator("level", mode="before")
    @classmethod
    def _level(cls, value: Any) -> Any:
        if value in ("terrain", "sea"):
            return value
        try:
            if LOWEST_LEVEL <= float(value) <= HIGHEST_LEVEL:
                return float(value)
        except (ValueError, TypeError):
            pass
        raise ValueError(f"{value!r} is not terrain, sea, or metres from {LOWEST_LEVEL} to {HIGHEST_LEVEL}")

    @field_validator("bbox", mode="before")
    @classmethod
    def _bbox(cls, value: Any) -> Box | None:
        return (
            None
            if value is None
            else Box.parse(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))
        )


def spelt(value: object) -> str:
    """A parameter's value as a query has it."""
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        unit = next(
            unit for unit, size in SECONDS_IN.items() if seconds % size == 0 and (unit != "d" or seconds > size)
        )
        return f"{seconds // SECONDS_IN[unit]}{unit}"
    if isinstance(value, tuple) and not isinstance(value, Box):
        return ",".join("" if part is None else spell(part) for part in value)
    return spell(value)


def parsed(model: type[M], query: Mapping[str, Any]) -> M:
    """From text or values. Blank means not given, and names that are not fields belong to someone else."""
    given = {name: query[name] for name in model.model_fields if query.get(name) not in (None, "")}
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise bad_parameter(error) from None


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
