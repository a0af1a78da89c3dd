"""Controls for the request's fields.

Each control has the id `control_id(name)` and keeps its setting in `value`. `request_props` gives the
properties that make them show a view, for the first layout and every later change alike.
"""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from compute.methods.registry import METHODS, Option, options_of, spell
from compute.products.view import View
from compute.spatial.grid import spacing_choices, spacing_for

Props = dict[str, dict[str, Any]]  # Control name → its properties.
OPTION_PREFIX = "set."

_THRESHOLDS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_LEVELS = (500.0, 1000.0, 1500.0, 2000.0, 3000.0, 5000.0)


def control_id(name: str) -> dict[str, str]:
    return {"control": name}


def select(name: str, label: str, props: Props, **more: Any) -> Component:
    settings = {"allowDeselect": False, "checkIconPosition": "right", "maxDropdownHeight": 320, **more}
    return dmc.Select(id=control_id(name), label=label, **settings, **props[name])


def hidden(name: str, props: Props) -> Component:
    """Holds a setting that the map or a button sets."""
    return dcc.Input(id=control_id(name), type="hidden", **props[name])


def _choices(current: str, choices: Iterable[tuple[str, str]], **more: Any) -> dict[str, Any]:
    return {"value": current, "data": [{"value": value, "label": label} for value, label in choices], **more}


def _numbers(offered: Iterable[float], current: object, label: str) -> list[tuple[str, str]]:
    """A link may hold any number, so that one is offered too."""
    numbers = {*offered, current} if isinstance(current, float) else {*offered}
    return [(spell(number), label.format(number)) for number in sorted(numbers)]


def request_props(view: View, datasets: list[str], stations: dict[str, str]) -> Props:
    """`stations` maps the ids that may be the threshold's reference to their names."""
    asked, query, box = view.asked, view.asked.query(), view.grid.box
    levels = [("terrain", "Ground"), ("sea", "Sea level"), *_numbers(_LEVELS, asked.level, "{:g} m")]
    thresholds = [("off", "Off"), *_numbers(_THRESHOLDS, asked.threshold, "Above {:g}")]
    spacings = [
        ("auto", f"{spacing_for(box):g} km, auto"),
        *_numbers(spacing_choices(box), asked.spacing, "{:g} km"),
    ]
    flat = not (view.variable.varies_with_height and view.method.height_reduction)
    return {
        "dataset": _choices(view.dataset.name, ((name, name) for name in datasets)),
        "variable": _choices(view.variable.name, ((v.name, v.label) for v in view.dataset.variables)),
        "method": _choices(asked.method, ((name, method.label) for name, method in METHODS.items())),
        "level": _choices(query["level"], levels, disabled=flat),
        "threshold": _choices(query.get("threshold", "off"), thresholds),
        "spacing": _choices(query.get("spacing", "auto"), spacings),
        "reference": {
            **_choices("", ((station, f"{station} {name}".strip()) for station, name in stations.items())),
            "value": asked.reference,
            "className": "gone" if asked.threshold is None else "",
        },
        **{OPTION_PREFIX + name: {"value": _shown(value)} for name, value in view.method},
    }


def _shown(value: object) -> object:
    return "" if value is None else spell(value) if isinstance(value, bool | str) else value


def option_fields(method: str, props: Props) -> list[Component]:
    return [_option_field(option, props[OPTION_PREFIX + option.name]) for option in options_of(method)]


def _option_field(option: Option, props: dict[str, Any]) -> Component:
    common = {"id": control_id(OPTION_PREFIX + option.name), "label": option.title, **props}
    if option.kind == "number":
        blank = "auto" if option.default is None else spell(option.default)
        field = dmc.NumberInput(placeholder=blank, hideControls=True, debounce=True, **common)
    else:
        choices = [("true", "On"), ("false", "Off")] if option.kind == "switch" else [(c, c) for c in option.choices]
        field = dmc.Select(data=_choices("", choices)["data"], allowDeselect=False, **common)
    return html.Div(field, title=option.description)
