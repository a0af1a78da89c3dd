"""The cache, on disk and in Redis, with everything that can go wrong with it."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import redis

from compute.errors import TropomapError
from compute.products.caching import cache_key
from tests.needs import ROOT, RedisServer, eventually
from webapp.cache import open_cache, redis_store, results


def never():
    pytest.fail("computed again")


class OnDisk:
    def __init__(self, home):
        self.folder = home / "cache"

    def entries(self):
        return {path: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}

    def put(self, path, content):
        path.write_bytes(content)


class InRedis:
    def __init__(self, server):
        self.server, self.client = server, redis.Redis.from_url(server.url)

    def entries(self):
        return {name: self.client.get(name) for name in self.client.keys("tropomap:entry:*")}

    def put(self, name, content):
        self.client.set(name, content)


@pytest.fixture(autouse=True)
def small_and_quick(monkeypatch):
    monkeypatch.setenv("TROPOMAP_CACHE_MB", "1")
    monkeypatch.setattr(redis_store, "PROBE_EVERY_S", 0.05)


@pytest.fixture
def in_redis(tmp_path, monkeypatch):
    with RedisServer(tmp_path) as server:
        monkeypatch.setenv("TROPOMAP_CACHE_URL", server.url)
        place = InRedis(server)
        with place.client:
            yield place


@pytest.fixture(params=["disk", "redis"])
def place(request, home):
    return OnDisk(home) if request.param == "disk" else request.getfixturevalue("in_redis")


def test_identical_requests_at_once_compute_once(place, home):
    """Caches that are opened apart share only the store, as processes do."""
    calls, together, caches = [], threading.Barrier(9), [open_cache(home) for _ in range(3)]

    def make():
        calls.append(1)
        time.sleep(0.1)

    def ask(cache):
        together.wait()
        return cache.fetch("outer", lambda: [cache.fetch("inner", make)])

    with ThreadPoolExecutor(9) as pool:
        assert list(pool.map(ask, caches * 3)) == [[None]] * 9
    assert len(calls) == 1


def test_threads_share_a_result_that_is_too_large_to_keep(home):
    cache, calls = open_cache(home), []

    def make():
        calls.append(1)
        time.sleep(0.3)
        return bytes(2 << 20)

    with ThreadPoolExecutor(4) as pool:
        assert {len(value) for value in pool.map(lambda _: cache.fetch("k", make), range(4))} == {2 << 20}
    assert (len(calls), OnDisk(home).entries()) == (1, {})


def test_a_failed_computation_frees_its_key(place, home):
    with pytest.raises(ZeroDivisionError):
        open_cache(home).fetch("k", lambda: 1 / 0)
    assert open_cache(home).fetch("k", lambda: 1) == 1


HOLDER = """
import pathlib, sys, time
from webapp.cache import open_cache, redis_store
redis_store.LEASE_S = 0.6
open_cache(pathlib.Path(sys.argv[1])).fetch("k", lambda: (print("holding", flush=True), time.sleep(60)))
"""


def test_a_living_holder_is_waited_for_and_a_dead_one_is_not(place, home):
    killed = threading.Event()
    with (
        ThreadPoolExecutor(1) as pool,
        subprocess.Popen([sys.executable, "-c", HOLDER, home], stdout=subprocess.PIPE, cwd=ROOT) as holder,
    ):
        try:
            assert holder.stdout.readline().strip() == b"holding"
            waiter = pool.submit(open_cache(home).fetch, "k", killed.is_set)
            time.sleep(0.9)  # Longer than a lease lasts unless it is renewed.
            killed.set()
        finally:
            holder.kill()
        assert waiter.result(60) is True


@pytest.mark.parametrize("in_one_process", [True, False])
def test_a_holder_that_hangs_is_given_up_on(home, monkeypatch, in_one_process):
    monkeypatch.setattr(results, "LONGEST_WAIT_S", 0.1)
    cache, started, freed = open_cache(home), threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(cache.fetch, "k", lambda: (started.set(), freed.wait(60)))
        started.wait()
        assert (cache if in_one_process else open_cache(home)).fetch("k", lambda: "own") == "own"
        freed.set()


def test_it_is_bounded_in_bytes_among_all_writers_and_keeps_what_is_used(place, home):
    caches = [open_cache(home) for _ in range(4)]
    caches[0].fetch("favourite", lambda: "kept")
    for number in range(60):
        caches[number % 4].fetch(str(number), lambda: bytes(60_000))
        assert caches[0].fetch("favourite", never) == "kept"
        assert (held := sum(map(len, place.entries().values()))) <= 1 << 20
    assert held > 0.7 * (1 << 20)


@pytest.mark.parametrize("damage", ["flipped bit", "cut off", "emptied", "another key's"])
def test_a_damaged_entry_is_computed_again(place, home, damage):
    cache = open_cache(home)
    cache.fetch("k", lambda: np.zeros(1000))
    ((name, entry),) = place.entries().items()
    cache.fetch("other", lambda: np.ones(1000))
    (others,) = set(place.entries().values()) - {entry}
    flipped = entry[:4000] + b"\1" + entry[4001:]
    place.put(name, {"flipped bit": flipped, "cut off": entry[:-9], "emptied": b"", "another key's": others}[damage])
    assert cache.fetch("k", lambda: "anew") == "anew"
    assert cache.fetch("k", never) == "anew"


def test_a_deleted_folder_comes_back_even_in_the_middle_of_a_computation(home):
    cache = open_cache(home)
    assert cache.fetch("k", lambda: shutil.rmtree(home) or 1) == 1
    assert cache.fetch("k", never) == 1
    shutil.rmtree(home)
    assert [cache.fetch("k", lambda n=n: n) for n in (2, 3)] == [2, 2]
    assert {path.name for path in (home / "cache/locks").iterdir()} <= {"ledger", "ledger.lock"}


def test_a_folder_that_cannot_be_made_costs_only_time_and_is_reported_once(home, caplog):
    home.write_text("a file")
    cache = open_cache(home)
    assert [cache.fetch("k", lambda n=n: n) for n in (1, 2)] == [1, 2]
    assert caplog.text.count("cannot be kept") == 1


def test_redis_is_shared_between_homes_but_its_largest_entries_are_not(in_redis, tmp_path):
    first, second = open_cache(tmp_path / "first"), open_cache(tmp_path / "second")
    assert first.fetch("small", lambda: 1) == second.fetch("small", never)
    assert first.fetch("large", lambda: bytes(600_000)) == first.fetch("large", never)
    assert second.fetch("large", lambda: "its own") == "its own"


@pytest.mark.parametrize("fault", ["stopped", "hung", "full"])
def test_the_disk_stands_in_for_redis_until_it_is_back(in_redis, home, monkeypatch, caplog, fault):
    monkeypatch.setattr(redis_store, "TIMEOUT_S", 0.3)
    server, client = in_redis.server, in_redis.client
    fail, mend = {
        "stopped": (server.stop, server.start),
        "hung": (
            lambda: os.kill(server.process.pid, signal.SIGSTOP),
            lambda: os.kill(server.process.pid, signal.SIGCONT),
        ),
        "full": (lambda: client.config_set("maxmemory", 1), lambda: client.config_set("maxmemory", 0)),
    }[fault]
    cache = open_cache(home)
    assert cache.fetch("midway", lambda: (fail(), 1)[1]) == 1
    with monkeypatch.context() as patch:
        asked = []
        patch.setattr(redis_store._Entries, "get", asked.append)
        assert [cache.fetch("k", lambda n=n: n) for n in (1, 2)] == [1, 1]
        assert asked == []
    assert caplog.text.count("Redis fails") == 1
    mend()
    eventually(lambda: "Redis is back" in caplog.text)
    cache.fetch("after", lambda: 1)
    assert b"tropomap:entry:after" in in_redis.entries()


def test_a_wrong_password_is_reported_and_not_shown(in_redis, home, monkeypatch, caplog):
    monkeypatch.setenv("TROPOMAP_CACHE_URL", in_redis.server.url.replace(RedisServer.PASSWORD, "hunter2"))
    assert open_cache(home).fetch("k", lambda: 1) == 1
    assert "password" in caplog.text and "hunter2" not in caplog.text


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1:6379",
        "http://:hunter2@127.0.0.1",
        "redis://",
        "redis://:hunter2@127.0.0.1:port",
        "redis://:hunter2/x@127.0.0.1",
        "redis://:hunter2@127.0.0.1/first",
        "redis://:hunter2@127.0.0.1?colour=red",
    ],
)
def test_a_bad_url_is_refused_without_quoting_it(home, monkeypatch, url):
    monkeypatch.setenv("TROPOMAP_CACHE_URL", url)
    with pytest.raises(TropomapError, match="TROPOMAP_CACHE_URL is not a Redis URL") as refusal:
        open_cache(home)
    assert "hunter2" not in str(refusal.value)


def test_a_missing_extra_is_named(home, monkeypatch):
    monkeypatch.setenv("TROPOMAP_CACHE_URL", "redis://127.0.0.1")
    monkeypatch.setitem(sys.modules, "redis", None)
    with pytest.raises(TropomapError, match=r"tropomap\[redis\]"):
        open_cache(home)


def test_a_bad_size_is_refused(home, monkeypatch):
    monkeypatch.setenv("TROPOMAP_CACHE_MB", "1 GB")
    with pytest.raises(TropomapError, match="TROPOMAP_CACHE_MB must be a whole number of megabytes"):
        open_cache(home)


def test_keys_see_the_middle_of_a_long_array():
    plain, changed = np.zeros((2, 5000))
    changed[2500] = 1
    assert cache_key("k", plain) != cache_key("k", changed)
