"""The map page."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Output, dcc, html, no_update
from dash.development.base_component import Component

from compute.errors import TropomapError
from compute.products import display, legends, mapping, points, variograms
from webapp.api.pictures import parse_layer, surface_url
from webapp.components import controls, leaflet_map, readouts, report
from webapp.components.station_dots import observation_dots
from webapp.components.timebar import timebar
from webapp.figures import style
from webapp.figures.palettes import PALETTES
from webapp.figures.variogram import variogram_figure
from webapp.pages.state import Query, Settled, frame_id, on_change, parse_point, settle_request, view_of

PATH, MAP = "/", "map"
HEADING, NOTES, PICKED, LEGEND, VARIOGRAM, FIT = "heading", "notes", "picked", "legend", "variogram", "fit"
_LAYERS = {"value": "Value", "sigma": "Uncertainty", "background": "Background", "increment": "Innovations"}
_LEGENDS = {"sigma": "Uncertainty, one sigma", "background": "Background", "increment": "Innovations and increment"}


def settle(query: Mapping[str, Any]) -> Settled:
    settled = settle_request(query)
    settled.accept(query, "layer", lambda text: parse_layer(settled.view, text), default="value")
    settled.accept(query, "point", parse_point)
    settled.props["layer"]["data"] = [{"value": name, "label": _LAYERS[name]} for name in display.layers(settled.view)]
    settled.props["trust"] = {"value": settled.query.get("trust", "")}
    return settled


def layout(**query: str) -> Component:
    # At the ground a delay map is mostly a map of the mountains, so a first visit opens at sea level.
    settled = settle(query or {"level": "sea"})
    stores, problems = settled.holders(PATH)
    status = [html.Div(id=HEADING, className="card heading"), html.Div(id=PICKED), problems, html.Div(id=NOTES)]
    return html.Main(
        [
            stores,
            controls.hidden("point", settled.props),
            controls.hidden("trust", settled.props),
            _panel(settled),
            report.tools(),
            html.Div(status, className="status", role="status"),
            timebar(settled.props),
            html.Div(id=LEGEND, className="card legend"),
            leaflet_map.leaflet_map(MAP, settled.view),
            html.Div(id=report.BUSY),
        ],
        className="map-page",
    )


def _panel(settled: Settled) -> Component:
    props = settled.props
    toggle: dict[str, Any] = {"data-action": "panel", "aria-controls": "controls"}
    graph = dcc.Graph(id=VARIOGRAM, figure=style.figure([]), config=style.CONFIG, className="chart")
    fields = [
        report.navigation(PATH),
        *controls.selects(props, "dataset", "variable", "method"),
        html.Div(controls.selects(props, "level", "spacing"), className="pair"),
        *controls.selects(props, "threshold", "reference"),
        dmc.SegmentedControl(id=controls.control_id("layer"), fullWidth=True, size="xs", **props["layer"]),
        html.Details([html.Summary("What was fitted"), graph, html.P(id=FIT, className="small")], open=True),
        controls.options_fold(settled.view.asked.method, props),
    ]
    header = html.Header(
        [html.Span("Tropomap", className="brand"), html.Button("Controls", className="button", **toggle)]
    )
    return html.Aside([header, html.Div(fields, id="controls", className="fields")], className="card panel")


def register(app: Dash) -> None:
    outputs = {
        MAP: leaflet_map.outputs(MAP),
        "frame": Output(frame_id(PATH), "data"),
        VARIOGRAM: Output(VARIOGRAM, "figure"),
        **{name: Output(name, "children") for name in (HEADING, NOTES, PICKED, LEGEND, FIT)},
    }
    on_change(app, PATH, outputs, _draw)


def _draw(query: Query) -> dict[str, Any]:
    drawn: dict[str, Any] = {MAP: leaflet_map.showing(), "frame": no_update, VARIOGRAM: style.figure([])}
    drawn |= dict.fromkeys((HEADING, NOTES, PICKED, LEGEND, FIT))
    try:  # Each step adds what it can, so that too few stations for a surface are still drawn as dots.
        view = view_of(query)
        layer = parse_layer(view, query.get("layer"))
        legend, stations = legends.legend(view, layer), display.stations(view)
        title = style.with_unit(_LEGENDS.get(layer, view.variable.label), view.variable.unit)
        drawn |= {
            MAP: leaflet_map.showing(view, features=observation_dots(view, layer, legend, switchable=True)),
            "frame": leaflet_map.frame(view, MAP),
            HEADING: readouts.heading(view, len(stations), int(stations["kept"].sum())),
            LEGEND: readouts.colour_bar(legend, PALETTES[layer], title),
        }
        drawn[MAP]["url"] = surface_url(view, layer, legend)
        drawn[NOTES] = readouts.notices(mapping.field(view).notes, "note")
        if "point" in query:
            drawn[PICKED] = readouts.point_readout(points.point(view, parse_point(query["point"])))
        fit = variograms.variogram(view)
        drawn |= {VARIOGRAM: variogram_figure(fit), FIT: readouts.fit_summary(fit)}
    except TropomapError as error:
        if drawn[NOTES] is None:
            drawn[NOTES] = readouts.notices([f"{error}."], "problem")
        else:  # The map stands, so only its variogram is missing.
            drawn[FIT] = f"{error}."
    return drawn
