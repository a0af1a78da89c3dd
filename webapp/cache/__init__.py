"""The cache of results: Flask-Caching's backends, with a bound in bytes, checksums and a lock per computation."""

from importlib.util import find_spec
from pathlib import Path

from compute.errors import TropomapError
from webapp.cache.folder import FolderStore
from webapp.cache.results import Gate, ResultCache
from webapp.settings import text_setting, whole_setting

DEFAULT_MEGABYTES = 1024


def open_cache(home: Path, gate: Gate | None = None) -> ResultCache:
    """The cache that every process with this home, or with this Redis, shares. It needs no running application."""
    most_bytes = whole_setting("TROPOMAP_CACHE_MB", DEFAULT_MEGABYTES, "megabytes") << 20
    folder = FolderStore(home / "cache", most_bytes)
    if not (url := text_setting("TROPOMAP_CACHE_URL")):
        return ResultCache(folder, gate)
    if find_spec("redis") is None:
        raise TropomapError(
            "TROPOMAP_CACHE_URL is set, but the redis package is missing: pip install 'tropomap[redis]'"
        )
    from webapp.cache.redis_store import RedisStore

    return ResultCache(RedisStore(url, most_bytes, folder), gate)
