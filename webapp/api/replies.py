"""What routes share: reading the request, refusing it, and letting browsers keep a reply."""

from collections.abc import Callable

from flask import Blueprint, Response, jsonify, request

from compute.errors import BadParameterError, NotEnoughDataError, TropomapError, UnknownDatasetError
from compute.products.request import Request
from compute.products.view import View
from webapp.context import workspace


def requested_view() -> View:
    return workspace().view(Request.parse(request.args))


def refuse_with_json(routes: Blueprint) -> None:
    @routes.errorhandler(TropomapError)
    def refuse(error: TropomapError) -> tuple[Response, int]:
        theirs = isinstance(error, BadParameterError | NotEnoughDataError)
        return jsonify(error=str(error)), 404 if isinstance(error, UnknownDatasetError) else 400 if theirs else 500


def revalidated(key: str, media: str, body: Callable[[], bytes]) -> Response:
    """Browsers may keep the reply but must ask before using it: the same URL means new data after an import."""
    response = Response(status=304) if request.if_none_match.contains(key) else Response(body(), mimetype=media)
    response.set_etag(key)
    response.cache_control.no_cache = True
    return response
