"""What products need from a cache, and the keys that they give it."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

import assets
import compute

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
        if self._held.get(kind, ("", None))[0] != key:
            self._held[kind] = key, make()
        value: T = self._held[kind][1]
        return value


def cache_key(kind: str, *parts: object) -> str:
    """`parts` are JSON values or arrays, and arrays count in full."""

    def digest(array: Any) -> str:
        return hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()

    spelling = json.dumps([_code_version(), *parts], sort_keys=True, default=digest)
    return f"{kind}:{hashlib.sha256(spelling.encode()).hexdigest()[:32]}"


@cache
def _code_version() -> str:
    """Changes with any edit to the numerics, released or not, and with the libraries whose objects are pickled."""
    digest = hashlib.sha256(f"{compute.__version__} {np.__version__} {pd.__version__}".encode())
    for path in sorted(Path(compute.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    for path in sorted((assets.FOLDER / "earth").iterdir()):
        digest.update(str(path.stat().st_size).encode())
    return digest.hexdigest()
