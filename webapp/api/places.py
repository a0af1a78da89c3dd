"""Routes for values at points, along rays and across baselines: one by GET, or many by POST."""

from typing import Any

from flask import Blueprint, Response, jsonify, request
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge

from compute.errors import BadParameterError
from compute.products import points, positioning
from compute.products.baseline_sigma import sigma_by_length
from compute.products.layer_options import LayerOptions, Quantity
from compute.products.layers import MapLayer
from compute.products.points import Answerer, Place
from compute.products.positioning import Baseline, Ray
from compute.products.request import Request
from compute.products.view import View
from compute.times import iso_column
from webapp.api import answers
from webapp.api.openapi import described
from webapp.api.replies import refuse_with_json, requested_view
from webapp.context import admission, workspace

routes = Blueprint("places", __name__)
refuse_with_json(routes)
MOST_BYTES, MOST_POINTS, MOST_RAYS, MOST_TIMES = 32 << 20, 100_000, 20_000, 300


def _layer_options(query: Any) -> LayerOptions:
    above = query.get("above") if query.get("layer") == "chance" else None
    return LayerOptions.parse({"layer": query.get("layer"), "since": query.get("since"), "above": above})


@routes.get("/api/v1/point")
@described(Place, Request, Quantity, answer=answers.OneValue)
def point() -> Response:
    """The value and its sigma at a point."""
    return jsonify(points.point(requested_view(), Place.parse(request.args), _layer_options(request.args)))


@routes.get("/api/v1/slant")
@described(Ray, Request, answer=answers.OneSlant)
def slant() -> Response:
    """The delay along a ray, and its sigma.

    The hydrostatic and wet delay are mapped separately, by Niell's functions. `variable` is ztd, or zwd for the wet
    part alone.
    """
    return jsonify(points.single(requested_view(), Ray.parse(request.args), positioning.slants))


@routes.get("/api/v1/baseline")
@described(Baseline, Request, answer=answers.OneDifference)
def baseline() -> Response:
    """The rover's delay less the base's, and its sigma from the covariance of the two."""
    return jsonify(points.single(requested_view(), Baseline.parse(request.args), positioning.baselines))


@routes.get("/api/v1/baseline-sigma")
@described(Place, Request, answer=answers.SigmaByLength)
def baseline_sigma() -> Response:
    """The sigma of the zenith delay's difference against the baseline's length, from a base at this point."""
    return jsonify(sigma_by_length(requested_view(), Place.parse(request.args)))


@routes.post("/api/v1/points")
@described(Request, Quantity, body=answers.Asked[answers.TimedPlace], answer=answers.Many[answers.Value])
def many_points() -> Response:
    """As /point, for up to 100,000 points at up to 300 times."""
    view, query = _posted(MOST_POINTS)
    layer = MapLayer.of(view, _layer_options(query))
    answer = _many(layer.view, query, Place, points.values_under(layer.options), MOST_POINTS)
    return jsonify(answer | layer.options.query() | {"unit": layer.variable.unit})


@routes.post("/api/v1/slants")
@described(Request, body=answers.Asked[answers.TimedRay], answer=answers.Many[answers.Slant])
def many_slants() -> Response:
    """As /slant, for up to 20,000 rays at up to 300 times."""
    return jsonify(_many(*_posted(MOST_RAYS), Ray, positioning.slants, MOST_RAYS))


@routes.post("/api/v1/baselines")
@described(Request, body=answers.Asked[answers.TimedBaseline], answer=answers.Many[answers.Difference])
def many_baselines() -> Response:
    """As /baseline, for up to 20,000 baselines at up to 300 times."""
    return jsonify(_many(*_posted(MOST_RAYS), Baseline, positioning.baselines, MOST_RAYS))


def _posted(most: int) -> tuple[View, dict[str, Any]]:
    """The body is read as JSON whatever its stated type, as `curl -d` states another. A bare list is the points."""
    request.max_content_length = MOST_BYTES
    try:
        body = request.get_json(force=True)
    except RequestEntityTooLarge:
        problem = f"the body is over {MOST_BYTES >> 20} MB; send it in parts of at most {most:,} rows"
        raise BadParameterError("points", problem, str(most)) from None
    except (BadRequest, RecursionError):
        raise BadParameterError("points", 'the body is not JSON like {"points": [{"lat": 50, "lon": 14}]}') from None
    query = request.args.to_dict() | (body if isinstance(body, dict) else {"points": body})
    return workspace().view(Request.parse(query)), query


def _many(view: View, query: dict[str, Any], kind: type[Place], answer: Answerer, most: int) -> dict[str, Any]:
    given = query.get("points")
    if isinstance(given, list) and len(given) > most:
        problem = f"there are {len(given):,}, and the limit is {most:,}; send them in parts"
        raise BadParameterError("points", problem, str(most))
    rows = kind.table(given, view.time)
    if (times := rows["time"].nunique()) > MOST_TIMES:
        problem = f"they have {times:,} times, and the limit is {MOST_TIMES}; send them in parts"
        raise BadParameterError("points", problem, str(MOST_TIMES))
    with admission().computing():
        batch = points.at_their_times(view, rows, answer)
        listed = points.records(batch.table.assign(time=iso_column(rows["time"])))
    return {**batch.source, "notes": [*batch.warnings, *batch.assumptions], "points": listed}
