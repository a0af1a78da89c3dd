"""The map page."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, dcc, get_relative_path, html, no_update
from dash.development.base_component import Component

from compute.errors import BadParameterError, TropomapError
from compute.products import display, mapping, points, variograms
from compute.products.request import Request
from compute.products.view import View
from webapp.api.v1 import picture_url
from webapp.components import controls, leaflet_map, readouts
from webapp.components.timebar import timebar
from webapp.context import workspace
from webapp.figures import style
from webapp.figures.palettes import PALETTES, parse_layer
from webapp.figures.variogram import variogram_figure
from webapp.pages.state import OPTIONS, STATE, Settled, settle_request, state_holders

PATH = "/"
MAP, FRAME, BUSY = "map", "frame", "busy"
HEADING, NOTES, PICKED, LEGEND, VARIOGRAM, FIT = "heading", "notes", "picked", "legend", "variogram", "fit"


def _parse_point(text: str) -> points.Place:
    try:
        return points.Place.parse(dict(zip(("lat", "lon"), text.split(","), strict=True)))
    except (ValueError, BadParameterError):
        raise BadParameterError("point", f"{text!r} is not lat,lon") from None


def _check_map_view(text: str) -> None:
    lat_lon, _, zoom = text.rpartition(",")
    try:
        _parse_point(lat_lon)
        if 0 <= float(zoom) <= 20:
            return
    except (ValueError, BadParameterError):
        pass
    raise BadParameterError("map", f"{text!r} is not lat,lon,zoom")


_OWN: dict[str, Callable[[str], object]] = {
    "layer": parse_layer,
    "point": _parse_point,
    "map": _check_map_view,
}


def settle(query: Mapping[str, Any]) -> Settled:
    shared, own, problems = settle_request(query), {}, []
    for name, check in _OWN.items():
        try:
            if query.get(name):
                check(query[name])
                own[name] = query[name]
        except BadParameterError as problem:
            problems.append(problem)
    props = {"layer": {"value": own.get("layer", "value")}, "point": {"value": own.get("point", "")}}
    if own.get("layer") == "value":
        del own["layer"]
    return replace(shared, query=shared.query | own, props=shared.props | props, problems=shared.problems + problems)


def layout(**query: str) -> Component:
    # At the ground a delay map is mostly a map of the mountains, so a first visit opens at sea level.
    settled = settle(query or {"level": "sea"})
    store, problems = state_holders(PATH, settled)
    status = [
        html.Div(id=HEADING, className="card heading"),
        html.Div(id=PICKED),
        problems,
        html.Div(id=NOTES),
    ]
    return html.Main(
        [
            store,
            dcc.Store(id=FRAME),
            controls.hidden("point", settled.props),
            _panel(settled),
            html.Div(status, className="status", role="status"),
            timebar(settled.props),
            html.Div(id=LEGEND, className="card legend"),
            leaflet_map.leaflet_map(MAP, settled.view),
            html.Div(id=BUSY),
        ],
        className="map-page",
    )


def _panel(settled: Settled) -> Component:
    props = settled.props
    toggle: dict[str, Any] = {"data-action": "panel", "aria-controls": "controls"}
    layers = [{"value": "value", "label": "Value"}, {"value": "sigma", "label": "Uncertainty"}]
    graph = dcc.Graph(id=VARIOGRAM, figure=style.figure([]), config=style.CONFIG, className="chart")
    fields = [
        controls.select("dataset", "Dataset", props),
        controls.select("variable", "Variable", props),
        controls.select("method", "Method", props),
        html.Div(
            [controls.select("level", "Level", props), controls.select("spacing", "Grid spacing", props)],
            className="pair",
        ),
        controls.select("threshold", "Correlation threshold", props),
        controls.select(
            "reference",
            "Reference station",
            props,
            searchable=True,
            clearable=True,
            limit=200,
            placeholder="Each cell's nearest, or click one",
        ),
        dmc.SegmentedControl(id=controls.control_id("layer"), data=layers, fullWidth=True, **props["layer"]),
        html.Details([html.Summary("Variogram fit"), graph, html.P(id=FIT, className="small")], open=True),
        html.Details(
            [
                html.Summary("Method options"),
                html.Div(controls.option_fields(settled.view.asked.method, props), id=OPTIONS, className="pair"),
            ]
        ),
    ]
    header = html.Header(
        [html.Span("Tropomap", className="brand"), html.Button("Controls", className="button", **toggle)]
    )
    return html.Aside([header, html.Div(fields, id="controls", className="fields")], className="card panel")


def register(app: Dash) -> None:
    outputs = {
        "url": Output(leaflet_map.surface_id(MAP), "url"),
        "bounds": Output(leaflet_map.surface_id(MAP), "bounds"),
        "stations": Output(leaflet_map.stations_id(MAP), "data"),
        "frame": Output(FRAME, "data"),
        "variogram": Output(VARIOGRAM, "figure"),
        **{name: Output(name, "children") for name in (HEADING, NOTES, PICKED, LEGEND, FIT)},
    }
    app.callback(output=outputs, inputs=[Input(STATE, "data")], running=[(Output(BUSY, "className"), "busy", "")])(
        _draw
    )
    app.clientside_callback(ClientsideFunction("tropomap", "frameMap"), Input(FRAME, "data"))


def _draw(state: dict[str, Any]) -> dict[str, Any]:
    query = state["query"]
    drawn: dict[str, Any] = {
        "url": leaflet_map.NO_PICTURE,
        "bounds": no_update,
        "stations": leaflet_map.NO_STATIONS,
        "frame": no_update,
        "variogram": style.figure([]),
        **dict.fromkeys((HEADING, NOTES, PICKED, LEGEND, FIT)),
    }
    try:  # Each step adds what it can, so that too few stations for a surface are still drawn as dots.
        view = workspace().view(Request.parse(query))
        layer = parse_layer(query.get("layer"))
        place = _parse_point(query["point"]) if "point" in query else None
        corners = display.picture_corners(view)
        drawn |= {
            "bounds": corners,
            "frame": {
                "map": MAP,
                "dataset": view.dataset.name,
                "corners": corners,
                "stations": view.dataset.manifest.stations,
            },
        }
        drawn |= _stations(view, layer)
        drawn |= _surface(view, layer)
        drawn[PICKED] = place and readouts.point_readout(points.point(view, place))
        report = variograms.variogram(view)
        drawn |= {"variogram": variogram_figure(report), FIT: readouts.fit_summary(report)}
    except TropomapError as error:
        drawn[NOTES] = readouts.notices([f"{error}."], "problem")
    return drawn


def _stations(view: View, layer: display.Layer) -> dict[str, Any]:
    stations = display.stations(view, PALETTES["value"])
    title = "Uncertainty, one sigma" if layer == "sigma" else view.variable.label
    return {
        "stations": leaflet_map.station_features(view, stations, mapping.level_name(view), coloured=layer == "value"),
        HEADING: readouts.heading(view, len(stations), int(stations["kept"].sum())),
        LEGEND: readouts.colour_bar(
            display.legend(view, layer), PALETTES[layer], ", ".join(filter(None, [title, view.variable.unit]))
        ),
    }


def _surface(view: View, layer: display.Layer) -> dict[str, Any]:
    display.picture(view, layer, PALETTES[layer])  # Into the cache, so that it arrives together with the dots.
    return {
        "url": get_relative_path(f"/{picture_url(view, layer)}"),
        NOTES: readouts.notices(mapping.field(view).notes, "note"),
    }
