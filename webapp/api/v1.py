"""The HTTP API, less its pictures. docs/api.md describes it."""

from flask import Blueprint, Response, jsonify, request

from compute.errors import BadParameterError
from compute.products import datasets, mapping, points
from compute.products.request import Request
from webapp.api.openapi import described
from webapp.api.replies import refuse_with_json, requested_view, revalidated
from webapp.context import workspace

routes = Blueprint("v1", __name__)
refuse_with_json(routes)
_MEDIA = {"nc": "application/x-netcdf", "tif": "image/tiff", "csv": "text/csv"}


@routes.get("/healthz")
def health() -> Response:
    return jsonify(status="ok")


@routes.get("/api/v1/datasets")
def list_datasets() -> Response:
    return jsonify(datasets.describe_all(workspace().catalogue)[0])


@routes.get("/api/v1/revision")
@described({"dataset": "The dataset's name."})
def revision() -> Response:
    """A dataset's newest revision.

    It is cheap to ask, so poll this to learn of new imports.
    """
    dataset = workspace().catalogue.open(Request.parse({"dataset": request.args.get("dataset")}).dataset)
    return jsonify(dataset=dataset.name, revision=dataset.manifest.revision)


@routes.get("/api/v1/point")
def point() -> Response:
    return jsonify(points.point(requested_view(), points.Place.parse(request.args)))


@routes.get("/api/v1/grid.<suffix>")
def grid_file(suffix: str) -> Response:
    if suffix not in mapping.FORMATS:
        raise BadParameterError("format", f"{suffix!r} is not one of png, {', '.join(mapping.FORMATS)}")
    view = requested_view()
    response = revalidated(
        view.key(suffix), _MEDIA[suffix], lambda: mapping.file_bytes(view, mapping.as_dataset(view)[0], suffix)
    )
    response.headers["Content-Disposition"] = f"attachment; filename=tropomap-{view.time:%Y%m%dT%H%M%SZ}.{suffix}"
    return response


@routes.get("/api/<path:rest>")
def unknown(rest: str) -> tuple[Response, int]:
    return jsonify(error=f"There is no route /api/{rest}"), 404
