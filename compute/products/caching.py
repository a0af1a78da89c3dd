"""The interface through which results are cached, a small cache in memory, and the building of cache keys."""

import hashlib
import json
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from compute.fingerprint import code_version

T = TypeVar("T")


class Cache(Protocol):
    def fetch(self, key: str, make: Callable[[], T]) -> T:
        """What is stored under `key`; or else what `make` returns, which is then stored."""
        ...


class LastOfEachKind:
    """The least that is worth having: enough for a command that works through epochs in order."""

    def __init__(self) -> None:
        self._held: dict[str, tuple[str, Any]] = {}

    def fetch(self, key: str, make: Callable[[], T]) -> T:
        kind = key.partition(":")[0]
        if (held := self._held.get(kind)) is None or held[0] != key:
            held = self._held[kind] = key, make()
        value: T = held[1]  # Not looked up again: another thread may have replaced it.
        return value


def cache_key(kind: str, *parts: object) -> str:
    """`parts` are JSON values or arrays, and arrays count in full."""

    def digest(array: Any) -> str:
        return hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()

    spelling = json.dumps([code_version(), *parts], sort_keys=True, default=digest)
    return f"{kind}:{hashlib.sha256(spelling.encode()).hexdigest()[:32]}"
