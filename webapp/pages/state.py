"""A page's state is its URL's query. Controls patch it, and are then set from what it settles to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from compute.errors import BadParameterError, listing
from compute.methods.registry import parse_options, spell_options
from compute.products import points
from compute.products.request import Request
from compute.products.view import View
from webapp.components import controls, readouts, report, timebar
from webapp.components.controls import Props
from webapp.context import workspace

PROBLEMS = "problems"
WRITTEN = "url-written"  # Dash makes no first call to a callback of a new page unless it has an output there.
Query = dict[str, str]

# What a new choice of the key makes meaningless.
_OUTDATES = {
    "dataset": ("rev", "time", "time2", "spacing", "bbox", "reference", "trust", "point", "station", "variable2"),
    "method": ("set", "sweep", "values"),
    "method2": ("set2",),
    "sweep": ("values",),
}


def state_id(path: Any) -> dict[str, Any]:
    """Of the store that holds a page's state. Each page has its own, so that only its own callbacks fire."""
    return {"state": path}


def frame_id(path: Any) -> dict[str, Any]:
    """Of the store that tells assets/web/maps.js what a page's maps show."""
    return {"frame": path}


@dataclass(frozen=True)
class Settled:
    """The nearest valid form of a query, and the controls that show it. A page adds its own parameters."""

    view: View
    query: Query
    props: Props
    problems: list[BadParameterError]

    def accept(self, asked: Mapping[str, Any], name: str, check: Callable[[str], object], default: str = "") -> None:
        """Take the parameter if `check` passes it, and set the control of its name."""
        try:
            if (text := str(asked.get(name) or default)) != default:
                check(text)
                self.query[name] = text
        except BadParameterError as problem:
            self.problems.append(problem)
        self.props[name] = {"value": self.query.get(name, default)}

    def choose(self, asked: Mapping[str, Any], name: str, choices: Mapping[str, str], default: str) -> str:
        """`accept` one of `choices`, which maps values to labels."""

        def check(text: str) -> None:
            if text not in choices:
                raise BadParameterError(name, f"{text!r} is not one of {listing(choices)}")

        self.accept(asked, name, check, default)
        self.props[name] = controls.choices(self.props[name]["value"], choices.items())
        return self.query.get(name, default)

    def state(self, path: str) -> dict[str, Any]:
        """What the browser keeps: `shown` lets the next callback tell which controls the user has changed."""
        return {
            "path": path,
            "query": self.query,
            "shown": {name: props["value"] for name, props in self.props.items()},
        }

    def notices(self) -> list[Component]:
        return readouts.notices(
            (f"Bad {problem}. Showing the nearest valid view." for problem in self.problems), "problem"
        )

    def holders(self, path: str) -> tuple[Component, Component]:
        """The stores that every page needs, and the place where its problems show."""
        stores = [
            dcc.Store(id=state_id(path), data=self.state(path)),
            dcc.Store(id=WRITTEN),
            dcc.Store(id=frame_id(path)),
        ]
        return html.Div(stores, className="gone"), html.Div(self.notices(), id=PROBLEMS, role="alert")


def settle_request(query: Mapping[str, Any]) -> Settled:
    """The part of a query that all pages share."""
    view, problems = workspace().nearest_view(query)
    if view.asked.threshold is None:
        view = view.but(reference=None)
    props = controls.request_props(view, workspace().catalogue.names()) | timebar.timebar_props(view)
    # The variable and the method are always spelt out, so that a link outlives a change of defaults.
    settled = Settled(view, view.asked.but(variable=view.variable.name).query(), props, problems)
    settled.accept(query, "map", _check_map_view)
    return settled


def view_of(query: Query) -> View:
    return workspace().view(Request.parse(query))


def parse_point(text: str) -> points.Place:
    try:
        return points.Place.parse(dict(zip(("lat", "lon"), text.split(","), strict=True)))
    except (ValueError, BadParameterError):
        raise BadParameterError("point", f"{text!r} is not lat,lon") from None


def _check_map_view(text: str) -> None:
    lat_lon, _, zoom = text.rpartition(",")
    try:
        parse_point(lat_lon)
        if 0 <= float(zoom) <= 20:
            return
    except (ValueError, BadParameterError):
        pass
    raise BadParameterError("map", f"{text!r} is not lat,lon,zoom")


def patched(query: Query, changed: Mapping[str, Any]) -> dict[str, Any]:
    """The query after the user's changes to controls."""
    result: dict[str, Any] = {**query, **changed}
    for name, value in changed.items():
        side, dot, option = name.partition(".")
        if dot:
            merged = parse_options(result.get(side, "")) | {option: value}
            result[side] = spell_options({key: given for key, given in merged.items() if given not in (None, "")})
    if changed.keys() & set(timebar.CONTROLS):
        result["time"] = timebar.chosen_time(workspace().nearest_view(query)[0], changed)
    for name in changed.keys() & _OUTDATES.keys():
        result |= dict.fromkeys(_OUTDATES[name])
    if "dataset" in changed:  # The variable stays if the new dataset has it, and gives way quietly if not.
        result["variable"] = workspace().nearest_view(result)[0].variable.name
    if "method" in changed and result.get("layer") != "sigma":
        result["layer"] = None
    return result


def on_change(app: Dash, path: str, outputs: dict[str, Any], draw: Callable[[Query], dict[str, Any]]) -> None:
    """Fill the `outputs` whenever the query changes, showing that the page is busy meanwhile."""
    busy = [(Output(report.BUSY, "className"), "busy", "")]
    app.callback(output=outputs, inputs=[Input(state_id(path), "data")], running=busy)(
        lambda state: draw(state["query"])
    )
