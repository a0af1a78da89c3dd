import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate
from pytest import approx

from webapp.app import create_app

ROWS = {
    "point": {"lat": 48, "lon": 11},
    "slant": {"lat": 48, "lon": 11, "azimuth": 30, "elevation": 15},
    "baseline": {"lat": 48, "lon": 11, "lat2": 48.2, "lon2": 11.1},
}
VIEW = {"dataset": "net", "method": "kriging"}


@pytest.fixture
def client(net):
    return create_app().server.test_client()


@pytest.mark.parametrize("route", ROWS)
def test_a_post_answers_each_row_in_order_as_a_get_would(client, route):
    changes = [{"time": "2024-02-04T12:00Z"}, {"height": 900}, {"time": "2031-01-01"}, {"lat": 47, "id": "x"}]
    rows = [ROWS[route] | change for change in changes]
    answer = client.post(f"/api/v1/{route}s?dataset=net", json={"method": "kriging", "points": rows}).json
    assert answer["points"][2]["value"] is None and "1 row left blank, from index 2" in answer["notes"][0]
    for place in (0, 1, 3):
        alone = client.get(f"/api/v1/{route}", query_string=VIEW | rows[place]).json
        assert answer["points"][place] == approx({name: alone[name] for name in answer["points"][place]})


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("lat=48", "points: the body is not JSON"),
        ("[]", "points: must be a list"),
        ('{"points": 3}', "points: must be a list"),
        ('[{"lat": 48, "lon": 11}, {"lat": 91, "lon": 0}]', "points: at index 1, lat 91 should be less"),
        ('[{"lat": 48}]', "points: at index 0, lon is required"),
        ('[{"lat": NaN, "lon": 0}]', "points: at index 0, lat nan"),
        ("[[48, 11]]", "points: at index 0, is not an object"),
        ('[{"lat": 48, "lon": 11, "time": "noon"}]', "points: at index 0, time 'noon'"),
        ('{"level": [1], "points": []}', "level: "),
        ('{"since": {}, "points": []}', "since: "),
        (f"[{'0,' * 100_000}0]", "points: there are 100,001"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_body_is_refused_with_its_place(client, body, said):
    reply = client.post("/api/v1/points?dataset=net", data=body)
    assert reply.status_code == 400 and reply.json["error"].startswith(said)


def test_the_openapi_description_is_valid_and_has_every_route(client):
    description = client.get("/api/v1/openapi.json").json
    validate(description)
    served = {rule.rule for rule in client.application.url_map.iter_rules() if rule.rule.startswith("/api/v1/")}
    paths = {re.sub(r"<(?:.*?:)?(\w+)>", r"{\1}", rule) for rule in served}
    assert description["paths"].keys() >= {*paths, "/healthz", "/api/v1/grid.{suffix}"}


def test_real_answers_have_the_shape_that_the_description_gives(client):
    description = client.get("/api/v1/openapi.json").json
    asked = [("get", route, row) for route, row in ROWS.items()] + [("post", f"{r}s", row) for r, row in ROWS.items()]
    asked += [("get", "baseline-sigma", ROWS["point"]), ("get", "datasets", {}), ("get", "revision", {})]
    for verb, route, row in asked:
        operation = description["paths"][f"/api/v1/{route}"][verb]
        schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
        more = {"query_string": VIEW | row} if verb == "get" else {"json": VIEW | {"points": [row]}}
        answer = client.open(f"/api/v1/{route}", method=verb, **more).json
        Draft202012Validator(schema | {"components": description["components"]}).validate(answer)
        assert route == "datasets" or answer.keys() <= schema["properties"].keys()
        assert verb == "post" or {p["name"] for p in operation["parameters"] if p.get("required")} == row.keys()
