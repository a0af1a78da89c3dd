import shutil

import pytest

from compute.products import mapping
from compute.rendering import map_image
from tests.made_up import tidy_table
from webapp import context
from webapp.app import create_app
from webapp.pages import map_page

TIMES = [f"2024-02-04T0{hour}:00:00Z" for hour in range(3)]
QUICK = ["warm", "net", "--method", "idw", "--spacing", 40, "--level", "sea"]


@pytest.fixture
def served(monkeypatch):
    """A server, and the kinds of result that it has had to compute."""

    def serve():
        server, computed = create_app().server, []
        cache = server.extensions[context.WORKSPACE].cache
        fetch = cache.fetch

        def watched(key, make, *more, **options):
            return fetch(key, lambda: (computed.append(key.partition(":")[0]), make())[1], *more, **options)

        monkeypatch.setattr(cache, "fetch", watched)
        return server, computed

    return serve


def visit(server, query, times):
    """As the map page does when it opens, and then plays. Returns how many pictures it was sent."""
    with server.test_request_context():
        query = map_page.settle(query).query
        draft = map_page._describe(query)["frame"]["draft"]
        map_page._draw_fit(query)
    client, pictures = server.test_client(), set()
    for time in times:
        for spacing in ({}, {"spacing": draft}):
            frame = client.get("/frames/map.json", query_string=query | spacing | {"time": time, "newest": 1}).json
            assert client.get(frame["cells"]).status_code == 200
            pictures.add(client.get(frame["picture"]).data)
    return sum(picture.startswith(b"\x89PNG") for picture in pictures)


def test_after_warming_the_server_computes_nothing_for_the_map_page(add, tropomap, served, monkeypatch):
    monkeypatch.setattr(map_image, "DRAFT_WORK", 1)  # As in a large network, whose played frames are coarser.
    add(tidy_table(12, 3))
    assert "3 epochs from 2024-02-04T00:00:00Z to 2024-02-04T02:00:00Z" in tropomap("warm", "net").out
    server, computed = served()
    assert visit(server, {"dataset": "net", "level": "sea"}, TIMES) == visit(server, {"dataset": "net"}, TIMES) == 6
    assert computed == []
    visit(server, {"dataset": "net", "level": "500"}, TIMES[:1])
    assert {"field", "picture", "legend"} <= set(computed)


def test_warming_passes_over_what_the_cache_holds_and_only_that(add, home, tropomap):
    table = tidy_table(12)
    add(table[(table.time <= TIMES[2]) | (table.time >= "2024-02-05T01")])
    assert "1 epoch from" in tropomap(*QUICK, "--time", TIMES[1]).out
    assert "3 epochs" in (again := tropomap(*QUICK, "--end", TIMES[2])).out and "1 of them already" in again.out
    shutil.rmtree(home / "cache")
    said = tropomap(*QUICK).out
    assert "5 epochs from 2024-02-05T01:00:00Z" in said and "0 of them already" in said


def test_an_epoch_without_a_map_is_a_warning(add, tropomap):
    table = tidy_table(hours=5)
    add(table[(table.time != TIMES[1]) | (table.station == "S000")])
    outcome = tropomap(*QUICK, "--method", "kriging")
    assert outcome.code == 0 and "4 epochs" in outcome.out and f"Warning: {TIMES[1]}" in outcome.err
    assert tropomap(*QUICK, "--method", "kriging", "--time", TIMES[1]).code == 1
    assert "--level: 'up'" in tropomap(*QUICK, "--level", "up").err


def test_a_cache_that_does_not_keep_the_period_is_an_error(net, tropomap, monkeypatch):
    monkeypatch.setenv("TROPOMAP_CACHE_MB", "1")
    outcome = tropomap("warm", "net", "--method", "idw", "--level", "sea", "--end", TIMES[1])
    assert outcome.code == 1 and "TROPOMAP_CACHE_MB" in outcome.err


def test_after_an_import_only_the_new_epoch_is_mapped(add, tropomap, served, monkeypatch):
    table, mapped, on_grid = tidy_table(12, 3), set(), mapping.on_grid
    add(table[table.time < TIMES[2]])
    tropomap(*(warming := ["warm", "net", "--method", "idw", "--level", "sea"]))
    add(table)
    monkeypatch.setattr(mapping, "on_grid", lambda view, *more: mapped.add(view.time.hour) or on_grid(view, *more))
    assert "3 epochs" in tropomap(*warming).out and mapped == {2}
    server, computed = served()
    assert visit(server, {"dataset": "net", "method": "idw", "level": "sea"}, TIMES) and not computed
