import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from compute.products.memo import cache_key
from webapp.cache import ResultCache


@pytest.fixture
def cache(home, monkeypatch):
    monkeypatch.setenv("TROPOMAP_CACHE_MB", "1")
    return ResultCache(home)


def test_identical_requests_at_once_compute_once(cache):
    calls, together = [], threading.Barrier(6)

    def make():
        calls.append(1)
        threading.Event().wait(0.1)
        return 42

    def ask(_):
        together.wait()
        return cache.fetch("k", make)

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(ask, range(6))) == [42] * 6
    assert len(calls) == 1


def test_the_folder_is_bounded_in_bytes_and_keeps_what_is_used(cache, home):
    cache.fetch("favourite", lambda: "kept")
    for number in range(60):
        cache.fetch(str(number), lambda: bytes(60_000))
        assert cache.fetch("favourite", lambda: "computed again") == "kept"
        assert sum(path.stat().st_size for path in home.iterdir()) <= 1 << 20


@pytest.mark.parametrize("damage", [b"", b"\0\0\0\0garbage", b"\0\0\0\0cnowhere\nnothing\n."])
def test_a_damaged_entry_is_computed_again(cache, home, damage):
    cache.fetch("k", lambda: 1)
    for path in home.iterdir():
        path.write_bytes(damage)
    assert cache.fetch("k", lambda: 2) == 2


def test_a_deleted_folder_comes_back(cache, home):
    shutil.rmtree(home)
    assert [cache.fetch("k", lambda n=n: n) for n in (1, 2)] == [1, 1]


def test_keys_see_the_middle_of_a_long_array():
    plain, changed = np.zeros((2, 5000))
    changed[2500] = 1
    assert cache_key("k", plain) != cache_key("k", changed)
