"""What routes share: reading the request, refusing it, letting browsers keep a reply, and their addresses."""

from collections.abc import Callable, Mapping
from urllib.parse import urlencode

from dash import get_relative_path
from flask import Blueprint, Response, jsonify, request

from compute.errors import BadParameterError, GoneError, NotEnoughDataError, TropomapError, UnknownDatasetError
from compute.products.request import Request
from compute.products.view import View
from webapp.context import workspace
from webapp.server.admission import OverloadedError


def requested_view() -> View:
    return workspace().view(Request.parse(request.args))


def status_of(error: TropomapError) -> int:
    if isinstance(error, UnknownDatasetError | GoneError):
        return 410 if isinstance(error, GoneError) else 404
    return 400 if isinstance(error, BadParameterError | NotEnoughDataError) else 500


def refuse_with_json(routes: Blueprint) -> None:
    @routes.errorhandler(TropomapError)
    def refuse(error: TropomapError) -> tuple[Response, int]:
        nearest = {"nearest": error.nearest} if isinstance(error, BadParameterError) and error.nearest else {}
        return jsonify(error=str(error), **nearest), status_of(error)


def overloaded(error: OverloadedError) -> tuple[Response, int, dict[str, str]]:
    return jsonify(error=error.description), 503, {"Retry-After": str(error.retry_after)}


def revalidated(key: str, media: str, body: Callable[[], bytes]) -> Response:
    """Browsers may keep the reply but must ask before using it: the same URL means new data after an import."""
    is_known = request.if_none_match.contains_weak(key)
    response = Response(status=304) if is_known else Response(body(), mimetype=media)
    response.set_etag(key, weak=True)
    response.cache_control.no_cache = True
    return response


def url_of(path: str, query: Mapping[str, str]) -> str:
    """Of a route or a page, under whatever prefix the server has."""
    return str(get_relative_path(f"{path}?{urlencode(query, safe=':,')}"))


def address(path: str, view: View, more: Mapping[str, str]) -> str:
    """Of a route for this view, pinned to its time and revision."""
    return url_of(path, {**view.request.query(), **more})
