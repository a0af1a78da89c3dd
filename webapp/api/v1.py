"""The HTTP API. docs/api.md describes it."""

from collections.abc import Callable
from urllib.parse import urlencode

from flask import Blueprint, Response, jsonify, request

from compute.errors import BadParameterError, NotEnoughDataError, TropomapError, UnknownDatasetError
from compute.products import datasets, display, mapping, points
from compute.products.request import Request
from compute.products.view import View
from webapp.context import workspace
from webapp.figures.palettes import PALETTES, parse_layer

routes = Blueprint("v1", __name__)
_MEDIA = {"nc": "application/x-netcdf", "tif": "image/tiff", "csv": "text/csv"}


@routes.errorhandler(TropomapError)
def _refused(error: TropomapError) -> tuple[Response, int]:
    theirs = isinstance(error, BadParameterError | NotEnoughDataError)
    return jsonify(error=str(error)), 404 if isinstance(error, UnknownDatasetError) else 400 if theirs else 500


def _view() -> View:
    return workspace().view(Request.parse(request.args))


@routes.get("/healthz")
def health() -> Response:
    return jsonify(status="ok")


@routes.get("/api/v1/datasets")
def list_datasets() -> Response:
    return jsonify(datasets.describe_all(workspace().catalogue)[0])


@routes.get("/api/v1/point")
def point() -> Response:
    return jsonify(points.point(_view(), points.Place.parse(request.args)))


@routes.get("/api/v1/grid.png")
def grid_picture() -> Response:
    view, layer = _view(), parse_layer(request.args.get("layer"))
    response = _revalidated(view.key("png", layer), "image/png", lambda: display.picture(view, layer, PALETTES[layer]))
    (south, west), (north, east) = display.picture_corners(view)
    legend = display.legend(view, layer)
    response.headers["X-Tropomap-Bounds"] = f"{west:.10g},{south:.10g},{east:.10g},{north:.10g}"
    response.headers["X-Tropomap-Range"] = f"{legend.low:.10g},{legend.high:.10g}"
    return response


@routes.get("/api/v1/grid.<suffix>")
def grid_file(suffix: str) -> Response:
    if suffix not in mapping.FORMATS:
        raise BadParameterError("format", f"{suffix!r} is not one of png, {', '.join(mapping.FORMATS)}")
    view = _view()
    response = _revalidated(
        view.key(suffix),
        _MEDIA[suffix],
        lambda: mapping.file_bytes(view, mapping.as_dataset(view)[0], suffix),
    )
    response.headers["Content-Disposition"] = f"attachment; filename=tropomap-{view.time:%Y%m%dT%H%M%SZ}.{suffix}"
    return response


@routes.get("/api/<path:rest>")
def unknown(rest: str) -> tuple[Response, int]:
    return jsonify(error=f"There is no route /api/{rest}"), 404


def _revalidated(key: str, media: str, body: Callable[[], bytes]) -> Response:
    """Browsers may keep the reply but must ask before using it: the same URL means new data after an import."""
    response = Response(status=304) if request.if_none_match.contains(key) else Response(body(), mimetype=media)
    response.set_etag(key)
    response.cache_control.no_cache = True
    return response


def picture_url(view: View, layer: display.Layer) -> str:
    """Relative to the application's root. `v` makes a browser load it anew whenever the picture would differ."""
    query = view.request.query() | {"layer": layer, "v": view.key("png")[-8:]}
    return f"api/v1/grid.png?{urlencode(query, safe=':,')}"
