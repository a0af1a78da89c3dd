"""Surfaces as PNGs, and their addresses."""

from collections.abc import Callable, Mapping
from urllib.parse import urlencode

from dash import get_relative_path
from flask import Blueprint, Response, request

from compute.errors import BadParameterError
from compute.products import display, legends, network
from compute.products.legends import Layer, Legend
from compute.products.view import View
from compute.variables import Variable
from webapp.api.replies import refuse_with_json, requested_view, revalidated
from webapp.context import workspace
from webapp.figures.palettes import DIVERGING, PALETTES

routes = Blueprint("pictures", __name__)
refuse_with_json(routes)


def parse_layer(view: View, text: str | None) -> Layer:
    for layer in display.layers(view):
        if layer == (text or "value"):
            return layer
    raise BadParameterError("layer", f"{text!r} is not one of {view.asked.method}'s: {', '.join(display.layers(view))}")


def _parse_range(text: str) -> Legend:
    try:
        low, high = map(float, text.split(","))
        if -1e30 < low < high < 1e30:
            return Legend(low, high, ())
    except ValueError:
        pass
    raise BadParameterError("range", f"{text!r} is not low,high")


def _png(view: View, legend: Legend, key: str, body: Callable[[], bytes]) -> Response:
    response = revalidated(key, "image/png", body)
    (south, west), (north, east) = display.picture_corners(view)
    response.headers["X-Tropomap-Bounds"] = f"{west:.10g},{south:.10g},{east:.10g},{north:.10g}"
    response.headers["X-Tropomap-Range"] = f"{legend.low:.10g},{legend.high:.10g}"
    return response


@routes.get("/api/v1/grid.png")
def surface() -> Response:
    view = requested_view()
    layer = parse_layer(view, request.args.get("layer"))
    legend = _parse_range(request.args["range"]) if request.args.get("range") else legends.legend(view, layer)
    key = view.key("png", layer, legend.low, legend.high)
    return _png(view, legend, key, lambda: display.picture(view, layer, legend, PALETTES[layer]))


@routes.get("/pictures/difference.png")
def difference() -> Response:
    first = requested_view()
    second = workspace().view(first.request.other_side(request.args))
    key, legend = first.key("difference", second.key("png")), display.difference_legend(first, second)
    return _png(first, legend, key, lambda: display.difference_picture(first, second, DIVERGING))


@routes.get("/pictures/correlation.png")
def correlation() -> Response:
    view, station = requested_view(), request.args.get("station", "")
    other = view.dataset.variable(request.args.get("variable2") or view.variable.name)
    key = view.key("one-point", station, other.name)
    return _png(view, network.CORRELATION, key, lambda: network.one_point_picture(view, station, other, DIVERGING))


def _url(path: str, view: View, more: Mapping[str, str]) -> str:
    """`v` makes a browser load the picture anew whenever it would differ."""
    query = {**view.request.query(), **more, "v": view.key("png")[-8:]}
    return str(get_relative_path(f"{path}?{urlencode(query, safe=':,')}"))


# Each of these draws the picture into the cache first, so that it reaches the page together with its dots.


def surface_url(view: View, layer: Layer, legend: Legend) -> str:
    display.picture(view, layer, legend, PALETTES[layer])
    return _url("/api/v1/grid.png", view, {"layer": layer, "range": f"{legend.low!r},{legend.high!r}"})


def difference_url(first: View, second: View) -> str:
    display.difference_picture(first, second, DIVERGING)
    return _url("/pictures/difference.png", first, second.request.as_other_side())


def correlation_url(view: View, station: str, other: Variable) -> str:
    network.one_point_picture(view, station, other, DIVERGING)
    return _url("/pictures/correlation.png", view, {"station": station, "variable2": other.name})
