"""The interface of the cache's backends, the folder and Redis."""

from collections.abc import Callable
from typing import IO, Any, Protocol

from cachelib.serializers import FileSystemSerializer, RedisSerializer

Release = Callable[[], None]


class Store(Protocol):
    """None of these raises. A store that fails has no entries, and grants every claim."""

    def get(self, key: str) -> bytes | None: ...

    def set(self, key: str, entry: bytes) -> None: ...

    def claim(self, key: str) -> Release | None:
        """The right to compute this entry, or None while another process has it. It ends when its holder dies."""
        ...


class RawBytes(FileSystemSerializer, RedisSerializer):
    """Keeps the backends from unpickling an entry before its checksum has been checked."""

    def dump(self, value: Any, f: IO[bytes], protocol: int = 0) -> None:
        f.write(value)

    def load(self, f: IO[bytes]) -> bytes:
        return f.read()

    def loads(self, value: bytes | None) -> bytes | None:
        return value
