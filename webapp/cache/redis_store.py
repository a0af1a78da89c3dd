"""The cache in Redis, which servers on several machines may share."""

import logging
import re
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar
from urllib.parse import urlsplit

import redis
from flask_caching.backends.rediscache import RedisCache
from redis.backoff import NoBackoff
from redis.exceptions import LockError
from redis.retry import Retry

from compute.errors import TropomapError
from webapp.cache.store import RawBytes, Release, Store

T = TypeVar("T")
TIMEOUT_S, PROBE_EVERY_S = 1.0, 2.0
LEASE_S = 10.0  # A claim is renewed while its holder lives, and lapses this long after it dies.
LARGEST_BYTES = 64 << 20  # A larger entry would hold up Redis for everyone, so it stays on this machine's disk.
_ENTRY, _CLAIM, _USED, _SIZES = "tropomap:entry:", "tropomap:claim:", "tropomap:used", "tropomap:sizes"
_ON_DISK = b"on disk"
_KEPT_S = 30 * 86400  # Entries alone expire, so that Redis's policy volatile-lru never evicts the bookkeeping.
_OVERHEAD_BYTES = 400  # What Redis spends on an entry's name and its bookkeeping.
_log = logging.getLogger(__name__)

# Stores an entry and evicts the least recently used in one step. The sizes' field "" holds their sum.
_STORE = """
local entry, used, sizes = unpack(KEYS)
local size, most = tonumber(ARGV[2]), tonumber(ARGV[3])
redis.call('SET', entry, ARGV[1], 'EX', ARGV[5])
redis.call('ZADD', used, ARGV[4], entry)
local total = redis.call('HINCRBY', sizes, '', size - (redis.call('HGET', sizes, entry) or 0))
redis.call('HSET', sizes, entry, size)
while total > most do
  local oldest = redis.call('ZPOPMIN', used)[1]
  if not oldest then return redis.call('DEL', sizes) end
  total = redis.call('HINCRBY', sizes, '', 0 - (redis.call('HGET', sizes, oldest) or 0))
  redis.call('HDEL', sizes, oldest)
  redis.call('DEL', oldest)
end
"""


class _Entries(RedisCache):
    serializer = RawBytes()


class RedisStore:
    """After any failure it leaves Redis alone and uses `spare`, until a probe in the background gets through."""

    def __init__(self, url: str, most_bytes: int, spare: Store) -> None:
        self._client, self._most_bytes, self._spare = _client(url), most_bytes, spare
        self._entries = _Entries(self._client, key_prefix=_ENTRY)
        self._script = self._client.register_script(_STORE)
        self._outage = threading.Lock()  # Held for as long as one lasts.
        weakref.finalize(self, self._client.close)

    def get(self, key: str) -> bytes | None:
        def read() -> bytes | None:
            entry: bytes | None = self._entries.get(key)
            if entry is not None:
                self._client.zadd(_USED, {_ENTRY + key: time.time()}, xx=True)
            return self._spare.get(key) if entry == _ON_DISK else entry

        return self._either(read, lambda: self._spare.get(key))

    def set(self, key: str, entry: bytes) -> None:
        if len(entry) > min(LARGEST_BYTES, self._most_bytes / 2):
            self._spare.set(key, entry)
            self._either(lambda: self._write(key, _ON_DISK), lambda: None)
        else:
            self._either(lambda: self._write(key, entry), lambda: self._spare.set(key, entry))

    def claim(self, key: str) -> Release | None:
        return self._either(lambda: self._lease(key), lambda: self._spare.claim(key))

    def _write(self, key: str, entry: bytes) -> None:
        size = len(entry) + _OVERHEAD_BYTES
        self._script([_ENTRY + key, _USED, _SIZES], [entry, size, self._most_bytes, time.time(), _KEPT_S])

    def _lease(self, key: str) -> Release | None:
        lock, done = self._client.lock(_CLAIM + key, timeout=LEASE_S, thread_local=False), threading.Event()
        if not lock.acquire(blocking=False):
            return None

        def quietly(act: Callable[[], object]) -> None:
            with suppress(LockError):  # The lease has lapsed, so at worst the result is computed twice.
                act()

        def renew() -> None:
            while not done.wait(LEASE_S / 4):
                self._either(lambda: quietly(lock.reacquire), lambda: None)

        def release() -> None:
            done.set()
            self._either(lambda: quietly(lock.release), lambda: None)

        threading.Thread(target=renew, name="lease", daemon=True).start()
        return release

    def _either(self, with_redis: Callable[[], T], without: Callable[[], T]) -> T:
        if not self._outage.locked():
            try:
                return with_redis()
            except Exception as error:  # What answers at that address may not even be Redis.
                if self._outage.acquire(blocking=False):
                    password = self._client.get_connection_kwargs().get("password")
                    cause = str(error).replace(password, "…") if password else str(error)
                    _log.warning("Redis fails, so the cache is on disk until it is back: %s", cause)
                    threading.Thread(target=_probe, args=(weakref.ref(self),), name="probe", daemon=True).start()
        return without()

    def _recovers(self) -> bool:
        """By a write, as a Redis that is full or read-only still answers a ping."""
        try:
            self._write("probe", b"")
        except Exception:
            return False
        _log.warning("Redis is back")
        self._outage.release()
        return True


def _probe(reference: "weakref.ref[RedisStore]") -> None:
    """Until Redis is back, or nobody uses the store any more."""
    while True:
        time.sleep(PROBE_EVERY_S)
        if (store := reference()) is None or store._recovers():
            return
        del store


def _client(url: str) -> redis.Redis:
    """It connects on first use. No message quotes the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        is_whole = parts.path if parts.scheme == "unix" else parts.hostname and re.fullmatch(r"/?\d*", parts.path)
        if not is_whole or "@" in parts.query + parts.fragment:
            raise ValueError
        client: redis.Redis = redis.Redis.from_url(
            url,
            socket_timeout=TIMEOUT_S,
            socket_connect_timeout=TIMEOUT_S,
            retry=Retry(NoBackoff(), 0),
            max_connections=10_000,
            protocol=2,
        )
        client.connection_pool.make_connection()  # Refuses unknown options.
    except (ValueError, TypeError, redis.RedisError):
        raise TropomapError(
            "TROPOMAP_CACHE_URL is not a Redis URL such as redis://:password@host:6379/0, rediss://host or "
            "unix:///path. Percent-encode any / ? # or @ in the password"
        ) from None
    return client
