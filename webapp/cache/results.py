"""Getting a result from the cache, or else computing it only once, however many ask for it at the same time."""

import hashlib
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any, TypeVar

from webapp.cache.store import Store

T = TypeVar("T")
LONGEST_WAIT_S = 300.0  # With a holder that lives but never finishes. After this a waiter computes for itself.
_DIGEST_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger(__name__)


class Gate:
    """How a server limits its work; this one sets no limit. Entering either may raise, which ends the fetch."""

    def computing(self) -> AbstractContextManager[None]:
        return nullcontext()

    def following(self) -> AbstractContextManager[None]:
        """Waiting for a result that someone else computes."""
        return nullcontext()


@dataclass
class _Computation:
    """A computation in this process. Its followers get the entry from it, even if the store cannot keep that."""

    finished: threading.Event = field(default_factory=threading.Event)
    entry: bytes | None = None


class ResultCache:
    """The cache that `compute.products` works through. Whatever fails in it costs time, never an answer."""

    def __init__(self, store: Store, gate: Gate | None = None) -> None:
        self._store, self._gate = store, gate or Gate()
        self._running: dict[str, _Computation] = {}
        self._guard = threading.Lock()

    def fetch(self, key: str, make: Callable[[], T]) -> T:
        held = self._stored(key)
        give_up = time.monotonic() + LONGEST_WAIT_S
        while not held:
            overdue = time.monotonic() > give_up
            if overdue or key not in self._running:
                # The gate comes before the claim, so whoever is waited for never waits at the gate.
                with self._gate.computing(), self._leading(key) as running:
                    if running or overdue:
                        held = self._stored(key) or self._computed(key, make, running or _Computation())
                        break
            with self._gate.following():
                held = self._awaited(key, give_up)
        value: T = held[0]
        return value

    def _stored(self, key: str) -> tuple[Any, ...]:
        return _verified(key, self._store.get(key))

    def _computed(self, key: str, make: Callable[[], T], running: _Computation) -> tuple[T]:
        value = make()
        payload = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        running.entry = _digest(key, payload) + payload
        self._store.set(key, running.entry)
        return (value,)

    @contextmanager
    def _leading(self, key: str) -> Iterator[_Computation | None]:
        """None if another thread or process is ahead."""
        running = _Computation()
        with self._guard:
            is_first = self._running.setdefault(key, running) is running
        with ExitStack() as stack:
            if is_first:
                stack.callback(lambda: self._running.pop(key).finished.set())
            if release := is_first and self._store.claim(key):
                stack.callback(release)
            yield running if release else None

    def _awaited(self, key: str, give_up: float) -> tuple[Any, ...]:
        """Empty if the holder fails, dies or takes too long."""
        started = time.monotonic()
        while (now := time.monotonic()) <= give_up:
            if running := self._running.get(key):
                running.finished.wait(give_up - now)
                return _verified(key, running.entry) or self._stored(key)
            if release := self._store.claim(key):
                release()
                return self._stored(key)
            time.sleep(min(0.01 + (now - started) / 20, 0.25))
            if held := self._stored(key):
                return held
        return ()


def _digest(key: str, payload: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(key.encode() + b"\0")
    digest.update(payload)
    return digest.digest()


def _verified(key: str, entry: bytes | None) -> tuple[Any, ...]:
    """The value in a tuple, as it may be None itself. Empty unless the entry is whole and is this key's."""
    if entry is None:
        return ()
    payload = memoryview(entry)[_DIGEST_BYTES:]
    if _digest(key, payload) != entry[:_DIGEST_BYTES]:
        _log.warning("Cache entry %s is damaged, and is computed again", key)
        return ()
    try:
        return (pickle.loads(payload),)
    except Exception as error:  # A sound entry may still hold objects of another version of a library.
        _log.warning("Cache entry %s is unreadable, and is computed again: %s", key, error)
        return ()
