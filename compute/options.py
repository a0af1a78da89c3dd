"""The options of a method or a solver, which are its model's fields: from text, to text, and described for forms."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from compute.errors import BadParameterError, listing

Model = TypeVar("Model", bound=BaseModel)


def configured(models: Mapping[str, type[Model]], kind: str, name: str, options: Mapping[str, Any]) -> Model:
    """The named one of `models` with these options, which may be text. `kind` is the parameter that names it."""
    if name not in models:
        raise BadParameterError(kind, f"{name!r} is not one of {listing(models, 20)}")
    try:
        return models[name].model_validate(options)
    except ValidationError as error:
        first = error.errors()[0]
        option = first["loc"][0]
        problem = f"{option}={first['input']} {first['msg'].removeprefix('Input ').split(', unable')[0]}"
        if first["type"] == "extra_forbidden":
            problem = f"{name} has no option {option!r}; it has {listing(models[name].model_fields, 20)}"
        others = {name: value for name, value in options.items() if name != option}
        raise BadParameterError("set", problem, spell_options(others)) from None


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


def changed_options(model: BaseModel) -> str:
    """Those that differ from their defaults, as `parse_options` reads them."""
    return spell_options(model.model_dump(exclude_defaults=True))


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


@cache
def described(model: type[BaseModel], common: type[BaseModel]) -> tuple[Option, ...]:
    """The model's own options first, then those that it has from `common`."""
    whole = model.model_json_schema()
    options = []
    for option, schema in whole["properties"].items():
        variants = (
            [whole["$defs"][schema["$ref"].split("/")[-1]]] if "$ref" in schema else schema.get("anyOf", [schema])
        )
        choices = tuple(str(choice) for variant in variants for choice in variant.get("enum", ()))
        kind: Any = (
            "choice" if choices else {"boolean": "switch", "string": "variable"}.get(schema.get("type"), "number")
        )
        title = model.model_fields[option].title or option
        options.append(Option(option, title, schema.get("description", ""), kind, schema["default"], choices))
    return tuple(sorted(options, key=lambda option: option.name in common.model_fields))
