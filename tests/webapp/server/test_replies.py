"""What surrounds every reply: headers, compression, memory, the prefix and the log."""

import gzip
import logging
import re

import flask_compress.flask_compress as compression
import pytest

from compute.errors import TropomapError
from compute.products.workspace import Workspace
from compute.store import catalogue
from webapp.app import create_app
from webapp.server import response_cache

GZIP = {"Accept-Encoding": "gzip"}
FRAME = "/frames/map.json?dataset=net&method=plane&spacing=50"
FORWARDED = {"X-Forwarded-For": "203.0.113.9", "X-Forwarded-Host": "maps.example.org", "X-Forwarded-Proto": "https"}


@pytest.fixture
def start(monkeypatch):
    def client(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"TROPOMAP_{name}", value)
        return create_app().server.test_client()

    return client


def test_every_kind_of_reply_has_the_security_headers(start):
    client = start()
    for url in ("/", "/healthz", "/assets/map.css", "/assets/map.css", "/api/v1/point", "/assets/none.js"):
        headers = client.get(url).headers
        scripts = r"script-src 'self' 'unsafe-eval'( 'sha256-\S+')+;"
        assert re.match(f"default-src 'self'; {scripts}", headers["Content-Security-Policy"])
        assert (headers["X-Content-Type-Options"], headers["X-Frame-Options"]) == ("nosniff", "SAMEORIGIN")


def test_the_policy_admits_a_tile_host_and_the_sites_that_may_frame_it(start):
    client = start(TILE_URL="https://{s}.tiles.example.org/{z}/{x}/{y}.png", FRAMED_BY="https://office.example.org/")
    headers = client.get("/").headers
    assert "blob: https://*.tiles.example.org;" in headers["Content-Security-Policy"]
    assert headers["Content-Security-Policy"].endswith("'self' https://office.example.org")
    assert "X-Frame-Options" not in headers and client.get("/data").headers["X-Frame-Options"] == "DENY"


def test_replies_are_compressed_once_and_revalidated(net, start, monkeypatch):
    client = start()
    bundle = re.search(r'src="(/_dash-component-suites/[^"]+)"', client.get("/").text)[1]
    first = {url: client.get(url, headers=GZIP) for url in (bundle, "/assets/scene.js?m=1", FRAME)}
    monkeypatch.setattr(compression, "_compress_data", lambda *_: pytest.fail("compressed again"))
    for url, reply in first.items():
        assert gzip.decompress(reply.data) == client.get(url).data and reply.headers["Vary"] == "Accept-Encoding"
        assert client.get(url, headers=GZIP).data == reply.data
        again = client.get(url, headers=GZIP | {"If-None-Match": reply.headers["ETag"]})
        assert (again.status_code, again.data) == (304, b"")
        assert reply.headers["Cache-Control"] == "no-cache" if url == FRAME else reply.cache_control.max_age > 86400
    known = {"If-None-Match": client.get("/api/v1/datasets").headers["ETag"]}
    assert client.get("/api/v1/datasets", headers=GZIP | known).status_code == 304


def test_a_cached_response_ends_with_an_import_or_a_deletion(net, add, start):
    client, url = start(), "/api/v1/revision?dataset=net"
    assert client.get(url).json["revision"] == 1
    add(net.assign(ztd_mm=2400))
    assert client.get(url).json["revision"] == 2
    catalogue.Catalogue().delete("net")
    assert client.get(url).status_code == 404


def test_cached_responses_are_bounded_and_the_least_used_give_way(net, start, monkeypatch):
    monkeypatch.setattr(response_cache, "MOST_BYTES", 10_000)  # Three small ones.
    client, views, view = start(), [], Workspace.view
    monkeypatch.setattr(Workspace, "view", lambda *arguments: views.append(1) or view(*arguments))
    made = []
    for lat in (47, 48, 47, 49, 47, 46.5, 49.5, 47, 48):
        views.clear()
        assert client.get(f"/api/v1/point?dataset=net&method=plane&lon=11&lat={lat}").json["lat"] == lat
        made += [lat] * bool(views)
    assert made[:5] == [47, 48, 49, 46.5, 49.5] and made[-1] == 48


def test_a_frame_of_a_damaged_dataset_is_not_kept(net, start, home):
    client = start()
    parts = {path: path.read_bytes() for path in home.glob("datasets/net/parts/*")}
    for path in parts:
        path.write_bytes(b"")
    assert client.get(FRAME).json["picture"] is None
    for path, content in parts.items():
        path.write_bytes(content)
    assert client.get(FRAME).json["picture"]


def test_a_prefix_works_whether_or_not_the_proxy_strips_it(net, start):
    client = start(URL_PREFIX="weather/maps/")
    for prefix in ("", "/weather/maps"):
        assert client.get(prefix + FRAME).json["picture"].startswith("/weather/maps/api/v1/grid.png?")
        assert client.get(f"{prefix}/api/v1/openapi.json").json["servers"] == [{"url": "/weather/maps"}]
        links = re.findall(r'(?:src|href)="([^"]+)"', client.get(f"{prefix}/").text)
        assert len(links) > 20 and all(link.startswith("/weather/maps/") for link in links)
    assert client.get("/weather/maps?dataset=net").location == "/weather/maps/?dataset=net"


@pytest.mark.parametrize(("trusted", "is_believed"), [("", False), ("10.0.0.0/8", False), ("::1, 127.0.0.1", True)])
def test_forwarded_headers_are_believed_only_from_a_trusted_proxy(start, caplog, trusted, is_believed):
    caplog.set_level(logging.INFO, "tropomap.requests")
    client = start(TRUSTED_PROXY=trusted, TOKEN="made-up-token-for-tests")
    reply = client.get(f"/data/uploads/{'0' * 32}", headers=FORWARDED | {"Origin": "https://maps.example.org"})
    assert ("takes its token" if is_believed else "another site") in reply.json["error"]
    assert caplog.messages[-1].startswith("203.0.113.9 GET" if is_believed else "127.0.0.1 GET")


def test_the_log_has_one_timed_line_for_a_request_and_none_for_a_poll(start, caplog):
    caplog.set_level(logging.INFO, "tropomap.requests")
    client = start()
    client.get("/api/v1/revision")
    assert re.fullmatch(r"app;dur=[\d.]+", client.get("/api/two%0Alines%1B?a=1").headers["Server-Timing"])
    (line,) = caplog.messages
    assert re.fullmatch(r"127.0.0.1 GET /api/two%0Alines%1B\?a=1 \d+ \d+ B [\d.]+ ms", line)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("URL_PREFIX", "https://example.org/maps"),
        ("URL_PREFIX", "/a/../b"),
        ("URL_PREFIX", "/data"),
        ("TRUSTED_PROXY", "nginx"),
        ("FRAMED_BY", "*; script-src *"),
        ("TILE_URL", "tiles/{z}/{x}/{y}.png"),
        ("COMPUTATIONS", "0"),
        ("QUEUE", "many"),
    ],
)
def test_a_bad_setting_is_named(start, name, value):
    with pytest.raises(TropomapError, match=f"^TROPOMAP_{name} "):
        start(**{name: value})
