"""Routes that serve map images as PNG, and the URLs that pages use for them."""

from collections.abc import Callable, Mapping

from flask import Blueprint, Response, request

from compute.products.layer_options import LayerOptions
from compute.products.request import Request
from compute.products.view import View
from compute.rendering import map_image
from compute.rendering.colour_ranges import CORRELATION, Legend
from compute.rendering.styled_layer import StyledLayer
from compute.variables import Variable
from webapp.api.openapi import described
from webapp.api.replies import address, refuse_with_json, requested_view, revalidated
from webapp.context import workspace
from webapp.figures.palettes import DIVERGING, PALETTES

routes = Blueprint("pictures", __name__)
refuse_with_json(routes)


def _png(view: View, legend: Legend, key: str, body: Callable[[], bytes]) -> Response:
    response = revalidated(key, "image/png", body)
    (south, west), (north, east) = map_image.picture_corners(view)
    response.headers["X-Tropomap-Bounds"] = f"{west:.10g},{south:.10g},{east:.10g},{north:.10g}"
    response.headers["X-Tropomap-Range"] = f"{legend.low:.10g},{legend.high:.10g}"
    return response


@routes.get("/api/v1/grid.png")
@described(Request, LayerOptions, media=["image/png"])
def surface() -> Response:
    """The surface alone in Web Mercator, to lay over a slippy map.

    The header X-Tropomap-Bounds gives its edges, and X-Tropomap-Range the ends of its colour scale.
    """
    styled = StyledLayer.of(requested_view(), LayerOptions.parse(request.args))
    key, palette = styled.view.key("png", styled.options.query()), PALETTES[styled.options.layer]
    return _png(styled.view, styled.legend, key, lambda: map_image.picture(styled, palette))


@routes.get("/pictures/difference.png")
def difference() -> Response:
    first = requested_view()
    second = workspace().view(first.request.other_side(request.args))
    key, legend = first.key("difference", second.key("png")), map_image.difference_legend(first, second)
    return _png(first, legend, key, lambda: map_image.difference_picture(first, second, DIVERGING))


@routes.get("/pictures/correlation.png")
def correlation() -> Response:
    view, station = requested_view(), request.args.get("station", "")
    other = view.dataset.variable(request.args.get("variable2") or view.variable.name)
    key = view.key("one-point", station, other.name)
    return _png(view, CORRELATION, key, lambda: map_image.correlation_picture(view, station, other, DIVERGING))


def _url(path: str, view: View, more: Mapping[str, str]) -> str:
    """`v` makes a browser load the picture anew whenever it would differ."""
    return address(path, view, {**more, "v": view.key("png")[-8:]})


# Each of these draws the picture into the cache first, so that it reaches the page together with its dots.


def surface_url(styled: StyledLayer) -> str:
    map_image.picture(styled, PALETTES[styled.options.layer])
    options = styled.options.model_copy(update={"range": (styled.legend.low, styled.legend.high), "contours": None})
    return _url("/api/v1/grid.png", styled.view, {"layer": options.layer, **options.query()})


def difference_url(first: View, second: View) -> str:
    map_image.difference_picture(first, second, DIVERGING)
    return _url("/pictures/difference.png", first, second.request.as_other_side(first.request))


def correlation_url(view: View, station: str, other: Variable) -> str:
    map_image.correlation_picture(view, station, other, DIVERGING)
    return _url("/pictures/correlation.png", view, {"station": station, "variable2": other.name})
