import io
import shutil

import pytest
from PIL import Image
from pytest import approx

from compute.methods.base import Method, Surface
from tests.made_up import smooth_delay
from webapp.app import create_app

POINT = "/api/v1/point?dataset=net&lat=48&lon=11&height=347"
PICTURE = "/api/v1/grid.png?dataset=net&spacing=20"


@pytest.fixture
def client(net):
    return create_app().server.test_client()


def test_health_and_datasets(client):
    assert client.get("/healthz").status_code == 200
    listed = {dataset["name"]: dataset for dataset in client.get("/api/v1/datasets").json}
    built_in, ours = listed["north-america-1995"], listed["net"]
    assert built_in["provenance"]["ztd"] == "derived from weather reports"
    expected = {"name": "net", "variables": ["ztd", "zwd", "zhd", "pwv", "temperature"], "stations": 30, "revision": 1}
    assert ours.items() >= (expected | {"start": "2024-02-04T00:00:00Z", "end": "2024-02-05T05:00:00Z"}).items()
    assert ours["bbox"] == approx([9, 46, 15, 50], abs=0.5)


def test_a_point_is_near_the_truth_and_says_where_it_came_from(client):
    answer = client.get(POINT + "&time=2024-02-04T00:10Z").json
    assert answer["value"] == approx(smooth_delay(48, 11, 300), abs=2 * answer["sigma"])
    assert answer.items() >= {"unit": "mm", "revision": 1, "stations": 30, "tolerance_s": 1800}.items()


def test_a_point_with_no_ground_is_null_with_the_reason(client):
    answer = client.get("/api/v1/point?dataset=net&lat=-89&lon=0").json
    assert answer["value"] is None and "no height" in answer["notes"][0]


@pytest.mark.parametrize(
    "bad",
    [
        "variable=rain",
        "time=noon",
        "time=2001-01-01",
        "time=0001-01-01",
        "method=magic",
        "set=sill:-1",
        "set=x",
        "threshold=2",
        "threshold=nan",
        "reference=nobody",
        "spacing=0",
        "spacing=0.001",
        "spacing=inf",
        "level=moon",
        "level=nan",
        "bbox=1,2",
        "rev=9",
        "rev=0",
        "rev=x",
        "lat=91",
        "lat=",
        "lon=east",
        "height=1e9",
        "layer=rain",
        "layer=background",
        "since=yesterday",
        "since=10min",
        "since=9999d",
        "since=2001-01-01",
    ],
)
def test_a_bad_parameter_gets_400_naming_it(client, bad):
    reply = client.get(f"/api/v1/point?{bad}&dataset=net&lat=48&lon=11")
    assert reply.status_code == 400
    assert reply.json["error"].startswith(bad.split("=")[0] + ": ")


@pytest.mark.parametrize("name", ["nowhere", "../datasets/net"])
def test_an_unknown_dataset_gets_404(client, name):
    reply = client.get(f"/api/v1/grid.png?dataset={name}")
    assert reply.status_code == 404 and name in reply.json["error"]


def test_grids_come_in_every_format(client):
    assert Image.open(io.BytesIO(client.get(PICTURE).data)).mode == "RGBA"
    for suffix, start in (("nc", b"\x89HDF"), ("tif", b"II*"), ("csv", b"time,lat,lon,altitude,ztd_mm,ztd_sigma_mm,")):
        assert client.get(PICTURE.replace("png", suffix)).data.startswith(start)


def test_a_repeated_view_computes_nothing_even_after_a_restart(client, monkeypatch):
    first = [client.get(url).data for url in (PICTURE, POINT)]
    for owner, name in ((Method, "fit"), (Surface, "predict")):
        monkeypatch.setattr(owner, name, lambda *_: pytest.fail("computed again"))
    restarted = create_app().server.test_client()
    assert [restarted.get(url).data for url in (PICTURE + ".0&rev=1&variable=ztd", POINT)] == first


def test_another_spacing_reuses_the_fit(client, monkeypatch):
    client.get(PICTURE)
    monkeypatch.setattr(Method, "fit", lambda *_: pytest.fail("fitted again"))
    assert client.get(PICTURE.replace("20", "30")).status_code == 200


def test_a_new_import_shows_at_once_and_a_pinned_link_does_not_move(client, net, add):
    before, picture = client.get(POINT).json, client.get(PICTURE)
    known = {"If-None-Match": picture.headers["ETag"]}
    assert client.get(PICTURE, headers=known).status_code == 304
    add(net.assign(ztd_mm=net.ztd_mm + 50 * (net.lon < 12)))
    assert client.get(POINT).json["value"] == approx(before["value"] + 50, abs=8)
    assert client.get(PICTURE, headers=known).data not in (b"", picture.data)
    assert client.get(POINT + "&rev=1").json == before


def test_a_dataset_made_anew_under_its_old_name_is_not_served_stale(client, net, add, home):
    before = client.get(POINT).json
    shutil.rmtree(home / "datasets/net")
    add(net.assign(ztd_mm=net.ztd_mm + 50))
    assert client.get(POINT).json["value"] == approx(before["value"] + 50, abs=1)


def test_a_damaged_dataset_is_named_and_hides_no_other(client, home):
    (home / "datasets/net/manifests/000001.json").write_text("{")
    assert "damaged" in client.get(POINT).json["error"]
    names = [dataset["name"] for dataset in client.get("/api/v1/datasets").json]
    assert "north-america-1995" in names and "net" not in names
