"""A limit on what one process computes at once, so that threads are always left for what is cached."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from werkzeug.exceptions import ServiceUnavailable

from webapp.cache.results import Gate
from webapp.settings import whole_setting

LONGEST_WAIT_S, RETRY_AFTER_S = 15.0, 2
MOST_FOLLOWING, FREE_THREADS = 64, 8


class OverloadedError(ServiceUnavailable):
    """No `TropomapError`, which pages would show in place of a result. They retry: assets/web/overload-retry.js."""

    def __init__(self) -> None:
        super().__init__(f"The server is busy; try again in {RETRY_AFTER_S} seconds", retry_after=RETRY_AFTER_S)


class Admission(Gate):
    """The cache's gate. Some requests compute, some wait for a turn, and any more are refused."""

    def __init__(self) -> None:
        computing = whole_setting("TROPOMAP_COMPUTATIONS", 6, "requests", least=1, most=64)
        waiting = whole_setting("TROPOMAP_QUEUE", 18, "requests", most=256)
        self.threads = computing + waiting + MOST_FOLLOWING + FREE_THREADS
        self._turns, self._places = threading.Semaphore(computing), threading.Semaphore(computing + waiting)
        self._following = threading.Semaphore(MOST_FOLLOWING)
        self._thread = threading.local()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """A turn covers whatever else the computation needs."""
        if getattr(self._thread, "has_turn", False):
            yield
            return
        with _taking(self._places, 0), _taking(self._turns, LONGEST_WAIT_S):
            self._thread.has_turn = True
            try:
                yield
            finally:
                self._thread.has_turn = False

    def following(self) -> AbstractContextManager[None]:
        return nullcontext() if getattr(self._thread, "has_turn", False) else _taking(self._following, 0)


@contextmanager
def _taking(places: threading.Semaphore, wait_s: float) -> Iterator[None]:
    if not places.acquire(timeout=wait_s):
        raise OverloadedError
    try:
        yield
    finally:
        places.release()
