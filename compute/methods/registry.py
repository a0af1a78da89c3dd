"""Every method, by name. A new one needs its module and a line here; nothing else names it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ValidationError

from compute.errors import BadParameterError, listing
from compute.methods.auto.method import Auto
from compute.methods.base import Method
from compute.methods.baselines import InverseDistance, Plane
from compute.methods.gpr import GPR
from compute.methods.kriging import Kriging
from compute.methods.moving_average import LinearPrediction, MovingAverage
from compute.methods.optimal_interpolation import OptimalInterpolation

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Auto,
        Kriging,
        GPR,
        OptimalInterpolation,
        MovingAverage,
        LinearPrediction,
        InverseDistance,
        Plane,
    )
}
DEFAULT_METHOD = Auto.name


def configure(name: str, options: Mapping[str, Any]) -> Method:
    """The named method with these options, which may be text."""
    if name not in METHODS:
        raise BadParameterError("method", f"{name!r} is not one of {listing(METHODS, 20)}")
    try:
        return METHODS[name].model_validate(options)
    except ValidationError as error:
        first = error.errors()[0]
        option = first["loc"][0]
        problem = f"{option}={first['input']} {first['msg'].removeprefix('Input ').split(', unable')[0]}"
        if first["type"] == "extra_forbidden":
            problem = f"{name} has no option {option!r}; it has {listing(METHODS[name].model_fields, 20)}"
        raise BadParameterError(
            "set", problem, spell_options({k: v for k, v in options.items() if k != option})
        ) from None


def parse_options(text: str) -> dict[str, str]:
    """`name:value,name:value`, or with `=`."""
    options = {}
    for item in filter(None, text.split(",")):
        name, mark, value = item.replace("=", ":", 1).partition(":")
        if not mark:
            raise BadParameterError("set", f"{item!r} is not name=value")
        options[name.strip().replace("-", "_")] = value.strip()
    return options


def spell_options(options: Mapping[str, Any]) -> str:
    """The inverse of `parse_options`."""
    return ",".join(f"{name}:{spell(value)}" for name, value in options.items())


def spell(value: object) -> str:
    """The shortest text that reads back as the same value."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0").replace("e+", "e") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Option:
    """What a form or a help text needs to know about one of a method's options."""

    name: str
    title: str
    description: str
    kind: Literal["switch", "choice", "number", "variable"]
    default: Any
    choices: tuple[str, ...]


def options_of(name: str) -> list[Option]:
    """The method's own options first, then those that every method has."""
    model = METHODS[name].model_json_schema()
    options = []
    for option, schema in model["properties"].items():
        variants = (
            [model["$defs"][schema["$ref"].split("/")[-1]]] if "$ref" in schema else schema.get("anyOf", [schema])
        )
        choices = tuple(str(choice) for variant in variants for choice in variant.get("enum", ()))
        kind: Any = (
            "choice" if choices else {"boolean": "switch", "string": "variable"}.get(schema.get("type"), "number")
        )
        described = Option(
            option,
            METHODS[name].model_fields[option].title or option,
            schema.get("description", ""),
            kind,
            schema["default"],
            choices,
        )
        options.append(described)
    return sorted(options, key=lambda option: option.name in Method.model_fields)
