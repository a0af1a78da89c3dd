"""Heavy requests, too many of them, and those that ask for too much."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from compute.importing.pipeline import import_files
from compute.methods.base import Method, Surface
from compute.store.catalogue import Catalogue
from tests.made_up import tidy_table
from tests.needs import eventually
from webapp import context
from webapp.api import files, places, tomography
from webapp.app import create_app
from webapp.pages import compare_page, map_page
from webapp.server import admission

PICTURE = "/api/v1/grid.png?dataset=net&method=plane&spacing="


@pytest.fixture
def limited(net, monkeypatch):
    def start(computations, queue):
        monkeypatch.setenv("TROPOMAP_COMPUTATIONS", str(computations))
        monkeypatch.setenv("TROPOMAP_QUEUE", str(queue))
        server = create_app().server
        return server, lambda url, **more: server.test_client().get(url, **more)

    return start


@contextmanager
def stuck(get, monkeypatch):
    """One map is being computed for as long as this lasts. Gives a pool for more requests."""
    started, freed, predict = threading.Event(), threading.Event(), Surface.predict

    def slowly(*arguments, **more):
        if not started.is_set():
            started.set()
            freed.wait(60)
        return predict(*arguments, **more)

    monkeypatch.setattr(Surface, "predict", slowly)
    with ThreadPoolExecutor(8) as pool:
        heavy = pool.submit(get, f"{PICTURE}21")
        try:
            assert started.wait(60)
            yield pool
            assert not heavy.done()
        finally:
            freed.set()
        assert heavy.result().status_code == 200


def test_a_heavy_request_does_not_block_another_map(limited, monkeypatch):
    _, get = limited(2, 0)
    with stuck(get, monkeypatch):
        assert get(f"{PICTURE}30").status_code == 200


def test_with_every_turn_taken_cached_requests_pass_and_new_work_is_refused(limited, monkeypatch):
    server, get = limited(1, 0)
    get(f"{PICTURE}30")
    callback = {
        "output": "content.children",
        "outputs": {"id": "content", "property": "children"},
        "inputs": [{"id": "location", "property": "pathname", "value": "/"}],
        "state": [{"id": "location", "property": "search", "value": "?dataset=net&time=2024-02-04T03:00"}],
    }
    with stuck(get, monkeypatch):
        for url in ("/healthz", "/", "/assets/map.css", f"{PICTURE}30", f"{PICTURE}30.0", "/api/v1/datasets"):
            assert get(url).status_code == 200
        refused = [get(url) for url in (f"{PICTURE}40", "/frames/map.json?dataset=net", "/api/v1/grid.nc?dataset=net")]
        refused.append(server.test_client().post("/api/v1/points?dataset=net", json=[{"lat": 48, "lon": 11}]))
        refused.append(server.test_client().post("/_dash-update-component", json=callback))
        for reply in refused:
            assert (reply.status_code, reply.headers["Retry-After"]) == (503, "2") and "busy" in reply.json["error"]
    assert get(f"{PICTURE}40").status_code == 200


def test_those_who_queue_or_want_the_same_map_are_served_later(limited, monkeypatch):
    server, get = limited(1, 1)
    gate = server.extensions[context.ADMISSION]
    with stuck(get, monkeypatch) as pool:
        later = [pool.submit(get, f"{PICTURE}{spacing}") for spacing in (21, 21, 21, 30)]
        eventually(lambda: gate._following._value == admission.MOST_FOLLOWING - 3 and gate._places._value == 0)
        assert get(f"{PICTURE}40").status_code == 503
    assert [reply.result().status_code for reply in later] == [200] * 4


def test_neither_the_wait_nor_the_number_who_wait_is_endless(limited, monkeypatch):
    monkeypatch.setattr(admission, "LONGEST_WAIT_S", 0.05)
    monkeypatch.setattr(admission, "MOST_FOLLOWING", 0)
    _, get = limited(1, 5)
    with stuck(get, monkeypatch):
        assert [get(f"{PICTURE}{spacing}").status_code for spacing in (30, 21)] == [503, 503]


@pytest.fixture(scope="module")
def five_days(tmp_path_factory):
    home = tmp_path_factory.mktemp("five-days")
    tidy_table(8, 120).to_csv(home / "table.csv", index=False)
    import_files(Catalogue(home), "net", [home / "table.csv"])
    return create_app(home).server.test_client()


@pytest.fixture
def long(five_days, monkeypatch):
    monkeypatch.setattr(Method, "fit", lambda *_: pytest.fail("work was begun"))
    return five_days


PERIOD = "time=2024-02-04T00:00Z&end=2024-03-01T00:00Z&spacing=50"
CELLS = ("spacing=0.01", "spacing", "0.25")


@pytest.mark.parametrize(
    ("route", "query", "parameter", "nearest"),
    [
        *[(f"/api/v1/{name}", *CELLS) for name in ("grid.png", "grid.nc", "figure.pdf")],
        *[(route, *CELLS) for route in ("/frames/cells.bin", "/pictures/difference.png", "/pictures/correlation.png")],
        ("/api/v1/grid.png", "spacing=1e-320", "spacing", "0.25"),
        ("/api/v1/grid.nc", PERIOD, "end", "2024-02-08T03:00:00Z"),
        ("/api/v1/figure.gif", PERIOD, "end", "2024-02-08T03:00:00Z"),
        ("/api/v1/figure.png", PERIOD, "end", "2024-02-04T00:00:00Z"),
        ("/api/v1/grid.csv", PERIOD.replace("=50", "=0.25"), "end", "2024-02-04T05:00:00Z"),
        ("/api/v1/tomography.nc", "start=2024-02-04T00:00Z", "end", "2024-02-05T23:00:00Z"),
        ("/api/v1/tomography.nc", "cell=0.5", "cell", "15"),
        ("/pictures/slice.png", "cell=0.5", "cell", "15"),
    ],
)
def test_too_much_is_refused_before_any_work_with_the_nearest_value(long, route, query, parameter, nearest):
    reply = long.get(f"{route}?dataset=net&bbox=9,46,15,50&{query}")
    assert (reply.status_code, reply.json["nearest"]) == (400, nearest)
    assert reply.json["error"].startswith(f"{parameter}: ") and nearest in reply.json["error"]


def test_too_many_layers_are_thinned_between_the_same_bottom_and_top(long):
    levels = [str(100 * number) for number in range(121)]
    reply = long.get(f"/api/v1/tomography.nc?dataset=net&levels={','.join(levels)}")
    assert (reply.status_code, reply.json["nearest"]) == (400, ",".join(levels[::2]))


def test_a_page_takes_the_nearest_value_of_its_own_parameters(long):
    values = [str(number) for number in range(4, 30)]
    with long.application.test_request_context():
        swept = compare_page.settle(
            {"dataset": "net", "method": "idw", "sweep": "neighbours", "values": ",".join(values)}
        )
        low = map_page.settle({"dataset": "net", "elevation": "1"})
    assert swept.query["values"] == ",".join(values[:20]) and len(swept.problems) == 1
    assert low.query["elevation"] == "3" and low.props["elevation"] == {"value": 3}


def test_too_many_rows_or_times_are_refused_with_the_most(long, monkeypatch):
    for name, most in (("MOST_POINTS", 5), ("MOST_RAYS", 4), ("MOST_TIMES", 2)):
        monkeypatch.setattr(places, name, most)
    rows = [{"lat": 48, "lon": 11, "time": f"2024-02-04T0{hour}:00"} for hour in range(6)]
    for route, count, nearest in (("points", 6, "5"), ("slants", 5, "4"), ("baselines", 5, "4"), ("points", 3, "2")):
        reply = long.post(f"/api/v1/{route}?dataset=net", json=rows[:count])
        assert (reply.status_code, reply.json["nearest"]) == (400, nearest)
        assert f"the limit is {nearest}" in reply.json["error"]
    monkeypatch.setattr(places, "MOST_BYTES", 10)
    assert long.post("/api/v1/points?dataset=net", json=rows).json["nearest"] == "5"


@pytest.mark.parametrize(
    "url", ["grid.csv?method=plane&spacing=100&time=2024-02-04", "tomography.nc?solver=prior&cell=200&start=2024-02-04"]
)
def test_the_nearest_end_is_accepted(net, monkeypatch, url):
    monkeypatch.setattr(files, "MOST_EPOCHS", 2)
    monkeypatch.setattr(tomography, "MOST_WINDOWS", 2)
    client, url = create_app().server.test_client(), f"/api/v1/{url}&dataset=net&end="
    assert client.get(url + client.get(f"{url}2025-01-01").json["nearest"]).status_code == 200
