"""Real servers: their processes, their log, and the Redis that they share."""

import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
import redis
import requests

from tests.needs import RedisServer, eventually, server_process

PICTURE = "/api/v1/grid.png?dataset=net&spacing=5"


def workers(server):
    found = []
    for child in psutil.Process(server.pid).children():
        with suppress(psutil.Error):
            found += [child] * ("spawn_main" in " ".join(child.cmdline()))
    return found


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def get(url, **more):
    reply = requests.get(url, timeout=120, **more)
    assert reply.status_code == 200, reply.text
    return reply.content


def test_two_servers_share_redis_and_outlive_it_and_their_workers(net, home, tmp_path, monkeypatch):
    """One story, as each server takes seconds to start."""
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    log = tmp_path / "log"
    with (
        RedisServer(tmp_path) as shared,
        redis.Redis.from_url(shared.url) as client,
        log.open("a") as stderr,
        server_process(home, "--workers", "2", stderr=stderr, TROPOMAP_CACHE_URL=shared.url, TROPOMAP_LOG="") as first,
        server_process(home, stderr=stderr, TROPOMAP_CACHE_URL=shared.url) as second,
        ThreadPoolExecutor(24) as pool,
    ):
        victim, survivor = workers(first)
        assert survivor.environ()["OPENBLAS_NUM_THREADS"] == "1"

        assert len(set(pool.map(get, [first.address + PICTURE, second.address + PICTURE] * 12))) == 1
        entries = client.keys("tropomap:entry:*")
        assert b"tropomap:entry:surface" in {name.rpartition(b":")[0] for name in entries}
        assert client.info("commandstats")["cmdstat_hset"]["calls"] == len(entries)  # Each was written once.
        assert not (home / "cache").exists()
        line = rf"\dZ \[\d+\] INFO 127.0.0.1 GET {re.escape(PICTURE)} 200 \d+ B [\d.]+ ms\n"
        eventually(lambda: len(re.findall(line, log.read_text())) == 12)

        point = "/api/v1/point?dataset=net&lat=48&lon=11"
        before = get(first.address + point)
        shared.stop()
        assert get(second.address + point) == before
        eventually(lambda: "Redis fails" in log.read_text())

        # Without a proxy's address in the settings its headers are not believed, but they still bar writing.
        upload = f"{first.address}/data/uploads/{'0' * 32}"
        assert requests.get(upload, headers={"X-Forwarded-For": "127.0.0.1"}, timeout=60).status_code == 403
        assert get(upload).strip() == b"{}"

        victim.kill()
        get(f"{first.address}/healthz")
        eventually(lambda: set(workers(first)) - {victim, survivor})
        survivor.suspend()
        try:
            assert get(first.address + point) == before
        finally:
            survivor.resume()

        everyone = [*psutil.Process(first.pid).children(), *psutil.Process(second.pid).children()]
        second.kill()
        for process in (*workers(first), first):  # As a terminal does on Ctrl+C.
            process.send_signal(signal.SIGINT)
        assert first.wait(60) == 0
        eventually(lambda: have_ended(everyone))
    said = log.read_text()
    assert f"Worker {victim.pid} ended" in said and "Traceback" not in said and RedisServer.PASSWORD not in said


def test_an_unread_log_holds_up_nothing_and_sigterm_lets_a_request_finish(net, home):
    with server_process(home, stderr=subprocess.PIPE, TROPOMAP_LOG="requests") as server, ThreadPoolExecutor() as pool:
        for _ in range(100):  # More than a pipe holds.
            get(f"{server.address}/healthz?{'x' * 900}")
        everyone = psutil.Process(server.pid).children()
        coming = pool.submit(get, server.address + PICTURE)
        eventually((home / "cache").exists)
        server.terminate()
        assert coming.result().startswith(b"\x89PNG")
        assert server.wait(60) == 0
        eventually(lambda: have_ended(everyone))
        with pytest.raises(requests.ConnectionError):
            get(server.address)


def test_a_setting_that_a_worker_refuses_ends_the_command_with_one_line(tropomap, monkeypatch):
    monkeypatch.setenv("TROPOMAP_LOG", "everything")
    outcome = tropomap("serve", "--port", "0")
    assert (outcome.code, outcome.out) == (1, "")
    assert outcome.err == "Error: TROPOMAP_LOG must be requests or problems, not 'everything'\n"
