"""Which page an address shows, and the one callback through which controls change it."""

from importlib import import_module
from typing import Any
from urllib.parse import parse_qsl

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, html, no_update, set_props
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from webapp.components.controls import control_id, option_fields, options_id
from webapp.pages import TITLES
from webapp.pages.state import PROBLEMS, WRITTEN, frame_id, patched, state_id

LOCATION, CONTENT = "location", "content"
PAGES = {path: import_module(f"webapp.pages.{title.lower()}_page") for path, title in TITLES.items()}


def register(app: Dash) -> None:
    @app.callback(Output(CONTENT, "children"), Input(LOCATION, "pathname"), State(LOCATION, "search"))
    def show_page(pathname: str, search: str | None) -> Component:
        page = PAGES.get(f"/{app.strip_relative_path(pathname) or ''}")
        if page is None:
            back = html.A("Open the map", href=app.get_relative_path("/"))
            return html.Main(
                [html.H1("No such page"), html.P([f"There is nothing at {pathname}. ", back])],
                className="lost",
            )
        layout: Component = page.layout(**dict(parse_qsl((search or "").lstrip("?"))))
        return layout

    every_control = {"control": ALL}
    app.callback(
        Output(state_id(ALL), "data"),
        Output(PROBLEMS, "children"),
        Output(every_control, "value"),
        Input(every_control, "value"),
        State(state_id(ALL), "data"),
        prevent_initial_call=True,
    )(_apply_controls)
    # replaceState, unlike dcc.Location, tells Dash nothing, so writing the URL starts no callback.
    app.clientside_callback(
        ClientsideFunction("tropomap", "writeUrl"), Output(WRITTEN, "data"), Input(state_id(ALL), "data")
    )
    app.clientside_callback(ClientsideFunction("tropomap", "frameMaps"), Input(frame_id(ALL), "data"))
    for page in PAGES.values():
        page.register(app)


def _apply_controls(values: list[Any], states: list[dict[str, Any]]) -> tuple[Any, ...]:
    """Changes are found by comparison, not from the trigger: Dash drops a call that a newer one overtakes."""
    (state,) = states
    names = [entry["id"]["control"] for entry in ctx.inputs_list[0]]
    current = dict(zip(names, values, strict=True))
    changed = {name: value for name, value in current.items() if value != state["shown"].get(name, value)}
    if not changed:
        raise PreventUpdate
    settled = PAGES[state["path"]].settle(patched(state["query"], changed))
    for name in current.keys() & settled.props.keys():
        if rest := {prop: setting for prop, setting in settled.props[name].items() if prop != "value"}:
            set_props(control_id(name), rest)
    for side in ("", "2"):
        method = settled.query.get(f"method{side}")
        if (
            method
            and method != state["query"][f"method{side}"]
            and any(name.startswith(f"set{side}.") for name in names)
        ):
            set_props(options_id(side), {"children": list(option_fields(method, settled.props, side).values())})
    new_state = settled.state(state["path"])
    shown = [new_state["shown"].get(name, value) for name, value in current.items()]
    return (
        [new_state],
        settled.notices(),
        [no_update if new == old else new for new, old in zip(shown, values, strict=True)],
    )
