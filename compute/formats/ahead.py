"""Working on the next few pieces of a large table in threads, while the last one is being used."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 3


def mapped_ahead(work: Callable[[T], R], pieces: Iterable[T]) -> Generator[R, None, None]:
    """As `map`, with few pieces in hand, which bounds the memory. It pays where Arrow or NumPy does the work."""
    started: deque[Future[R]] = deque()
    with ThreadPoolExecutor(workers := min(_MOST_THREADS, os.cpu_count() or 1)) as pool:
        for piece in pieces:
            started.append(pool.submit(work, piece))
            if len(started) > workers:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
