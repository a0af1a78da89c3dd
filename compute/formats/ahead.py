"""Working on the next few pieces of a large table in threads, while the last one is being used."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def mapped_ahead(work: Callable[[T], R], pieces: Iterable[T], most: int = 3) -> Iterator[R]:
    """As `map`, with up to `most` pieces in hand, which bounds the memory. It pays where Arrow does the work."""
    started: deque[Future[R]] = deque()
    with ThreadPoolExecutor(workers := min(most, os.cpu_count() or 1)) as pool:
        for piece in pieces:
            started.append(pool.submit(work, piece))
            if len(started) > workers:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
