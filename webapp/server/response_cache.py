"""An in-memory cache of finished, compressed HTTP responses, which spares a repeated request all other work."""

import os
import threading
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug import Request
from werkzeug.datastructures import Headers
from werkzeug.http import parse_etags, unquote_etag
from werkzeug.test import run_wsgi_app

from compute.errors import TropomapError
from compute.store.catalogue import DEFAULT_DATASET, Catalogue
from compute.store.history import LATEST
from compute.store.manifest import manifest_path

MOST_BYTES, LARGEST_BYTES = 96 << 20, 8 << 20
_OVERHEAD_BYTES = 3000
_STATIC = ("/assets/", "/_dash-component-suites/", "/_dash-dependencies", "/_dash-layout", "/basemap/")
# These depend on their query, on the dataset that it names, and on nothing else.
_OF_A_DATASET = ("/frames/", "/pictures/", "/api/v1/grid.png", "/api/v1/point", "/api/v1/revision")
_CONDITIONS = ("HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE")
_OF_THE_BODY = ("Content-Length", "Content-Type", "Content-Encoding")

_Key = tuple[str, str, str]
_Stamps = dict[str, tuple[int, int] | None]


@dataclass(frozen=True)
class _Reply:
    headers: list[tuple[str, str]]
    etag: str
    body: bytes
    stamps: _Stamps  # It holds for as long as these files stay as they are.
    size: int


class ResponseCache:
    """WSGI middleware. The least recently used replies give way."""

    def __init__(self, app: WSGIApplication, catalogue: Catalogue) -> None:
        self._app, self._catalogue = app, catalogue
        self._replies: OrderedDict[_Key, _Reply] = OrderedDict()
        self._bytes, self._guard = 0, threading.Lock()

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if environ["REQUEST_METHOD"] != "GET" or not path.startswith(_STATIC + _OF_A_DATASET):
            return self._app(environ, start_response)
        key = path, environ.get("QUERY_STRING", ""), environ.get("HTTP_ACCEPT_ENCODING", "")
        if (reply := self._get(key)) is None:
            if (stamps := {} if path.startswith(_STATIC) else self._stamps(environ)) is None:
                return self._app(environ, start_response)
            plain = {name: value for name, value in environ.items() if name not in _CONDITIONS}
            chunks, status, headers = run_wsgi_app(self._app, plain, buffered=True)
            body = b"".join(chunks)
            if not status.startswith("200") or "no-store" in headers.get("Cache-Control", ""):
                start_response(status, headers.to_wsgi_list())
                return [body]
            reply = self._put(key, headers, body, stamps)
        if (known := environ.get("HTTP_IF_NONE_MATCH")) and parse_etags(known).contains_weak(reply.etag):
            start_response("304 NOT MODIFIED", [pair for pair in reply.headers if pair[0] not in _OF_THE_BODY])
            return []
        start_response("200 OK", list(reply.headers))
        return [reply.body]

    def _get(self, key: _Key) -> _Reply | None:
        with self._guard:
            if reply := self._replies.get(key):
                self._replies.move_to_end(key)
        return reply if reply and all(_stamp(path) == stamp for path, stamp in reply.stamps.items()) else None

    def _put(self, key: _Key, headers: Headers, body: bytes, stamps: _Stamps) -> _Reply:
        headers.remove("Date")
        etag, size = unquote_etag(headers.get("ETag"))[0] or "", len(body) + sum(map(len, key)) + _OVERHEAD_BYTES
        reply = _Reply(headers.to_wsgi_list(), etag, body, stamps, size)
        if size <= LARGEST_BYTES:
            with self._guard:
                self._bytes += size - (older.size if (older := self._replies.pop(key, None)) else 0)
                self._replies[key] = reply
                while self._bytes > MOST_BYTES:
                    self._bytes -= self._replies.popitem(last=False)[1].size
        return reply

    def _stamps(self, environ: WSGIEnvironment) -> _Stamps | None:
        """The files that change when the dataset is replaced, added to, or hidden by a user's own of its name."""
        name = Request(environ, populate_request=False).args.get("dataset") or DEFAULT_DATASET
        try:
            dataset = self._catalogue.open(name)
        except TropomapError:
            return None
        newest, coming = (str(manifest_path(dataset.folder, dataset.manifest.revision + step)) for step in (0, 1))
        own = self._catalogue.home / "datasets" / dataset.name
        absent = [coming] if dataset.folder == own else [coming, str(own)]
        latest = str(dataset.folder / LATEST)  # The next revision's number may be further on.
        return {newest: stamp, latest: _stamp(latest), **dict.fromkeys(absent)} if (stamp := _stamp(newest)) else None


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
