"""The routes through which the Data page sends files. They are the page's own, and no part of the HTTP API."""

from flask import Blueprint, Response, jsonify, request

from compute.errors import BadParameterError, TropomapError
from compute.feeds import uploads
from compute.feeds.uploads import Upload
from webapp.api.access import ForbiddenError, writable_catalogue

routes = Blueprint("uploads", __name__, url_prefix="/data/uploads")


@routes.errorhandler(TropomapError)
def refuse(error: TropomapError) -> tuple[Response, int]:
    if isinstance(error, BadParameterError):
        return jsonify(error=error.problem), 400
    return jsonify(error=str(error)), 403 if isinstance(error, ForbiddenError) else 507


def _count(name: str) -> int:
    if not (text := request.args.get(name, "")).isdecimal() or len(text) > 18:
        raise BadParameterError(name, f"{name} is not a number of bytes")
    return int(text)


@routes.put("/<key>/<int(max=999999):number>")
def receive(key: str, number: int) -> Response:
    """One piece of a file. Waitress takes in a whole body before it calls us, so only pieces are refused quickly."""
    home = writable_catalogue().home
    if (offset := _count("offset")) == 0:
        uploads.remove_abandoned(home)
    Upload(home, key).receive(number, request.args.get("name", ""), _count("size"), offset, request.stream)
    return Response(status=204)


@routes.get("/<key>")
def progress(key: str) -> Response:
    return jsonify(Upload(writable_catalogue().home, key).progress())


@routes.delete("/<key>")
@routes.delete("/<key>/<int(max=999999):number>")
def discard(key: str, number: int | None = None) -> Response:
    Upload(writable_catalogue().home, key).discard(number)
    return Response(status=204)
