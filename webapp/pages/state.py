"""A page's state is its URL's query. Controls patch it, and are then set from what it settles to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from compute.errors import BadParameterError
from compute.methods.registry import parse_options, spell_options
from compute.products.view import View
from webapp.components import readouts, timebar
from webapp.components.controls import OPTION_PREFIX, Props, request_props
from webapp.context import workspace

STATE, PROBLEMS, OPTIONS = "state", "problems", "options"
WRITTEN = "url-written"  # Dash makes no first call to a callback of a new page unless it has an output there.
Query = dict[str, str]

# What a new choice of the key makes meaningless.
_OUTDATES = {"dataset": ("rev", "time", "spacing", "bbox", "reference", "point"), "method": ("set",)}


@dataclass(frozen=True)
class Settled:
    """The nearest valid form of a query, and the controls that show it."""

    view: View
    query: Query
    props: Props
    problems: list[BadParameterError]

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


def settle_request(query: Mapping[str, Any]) -> Settled:
    """The part of a query that all pages share."""
    view, problems = workspace().nearest_view(query)
    if view.asked.threshold is None and view.asked.reference:
        view = workspace().view(view.asked.but(reference=None))
    stations = {}
    if view.asked.threshold is not None:
        stations = dict(view.dataset.stations()[["station", "name"]].itertuples(index=False, name=None))
    props = request_props(view, workspace().catalogue.names(), stations) | timebar.timebar_props(view)
    # The variable and the method are always spelt out, so that a link outlives a change of defaults.
    return Settled(view, view.asked.but(variable=view.variable.name).query(), props, problems)


def patched(query: Query, changed: Mapping[str, Any]) -> dict[str, Any]:
    """The query after the user's changes to controls."""
    result: dict[str, Any] = dict(query)
    options = {name.removeprefix(OPTION_PREFIX): v for name, v in changed.items() if name.startswith(OPTION_PREFIX)}
    if options:
        merged = parse_options(query.get("set", "")) | options
        result["set"] = spell_options({name: value for name, value in merged.items() if value not in (None, "")})
    if changed.keys() & set(timebar.CONTROLS):
        result["time"] = timebar.chosen_time(workspace().nearest_view(query)[0], changed)
    result |= changed
    for name in changed.keys() & _OUTDATES.keys():
        result |= dict.fromkeys(_OUTDATES[name])
    if "dataset" in changed:  # The variable stays if the new dataset has it, and gives way quietly if not.
        result["variable"] = workspace().nearest_view(result)[0].variable.name
    return result


def state_holders(path: str, settled: Settled) -> tuple[Component, Component]:
    """The stores that every page needs, and the place where its problems show."""
    stores = html.Div([dcc.Store(id=STATE, data=settled.state(path)), dcc.Store(id=WRITTEN)])
    return stores, html.Div(settled.notices(), id=PROBLEMS, role="alert")
