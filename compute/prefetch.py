"""Mapping a function over a large table's pieces in threads, a few pieces ahead of their use."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Indices, blocks

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 3
_LOOK_UPS = 2**19  # In each piece.


def prefetched(work: Callable[[T], R], pieces: Iterable[T]) -> Generator[R, None, None]:
    """As `map`, with few pieces in hand, which bounds the memory. It pays where Arrow or NumPy does the work."""
    started: deque[Future[R]] = deque()
    with ThreadPoolExecutor(workers := min(_MOST_THREADS, os.cpu_count() or 1)) as pool:
        for piece in pieces:
            started.append(pool.submit(work, piece))
            if len(started) > workers:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


def looked_up(values: NDArray[Any], codes: Indices) -> NDArray[Any]:
    """As `values[codes]`. Most of the time goes to first touching the result's memory, which threads can share."""
    if len(codes) <= _LOOK_UPS:
        return values.take(codes)
    found = np.empty(len(codes), values.dtype)

    def fill(piece: slice) -> None:
        found[piece] = values.take(codes[piece])

    list(prefetched(fill, blocks(len(codes), _LOOK_UPS)))
    return found
