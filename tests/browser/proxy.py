"""A small reverse proxy on loopback, which strips its prefix and changes Host, as many do."""

import itertools
import threading
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

PREFIX = "/weather/maps"


class Relay(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if not self.path.startswith(f"{PREFIX}/"):
            self.server.strays.append(self.path)
            return self.send_error(404)
        headers = {name: value for name, value in self.headers.items() if name not in ("Host", "Connection")}
        headers |= {"X-Forwarded-Host": self.headers["Host"], "X-Forwarded-For": "203.0.113.9"}
        with closing(HTTPConnection(next(self.server.turns))) as upstream, suppress(OSError):
            upstream.request(self.command, self.path.removeprefix(PREFIX), body or None, headers)
            reply = upstream.getresponse()
            self.send_response_only(reply.status)
            for name, value in reply.getheaders():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.read())
        return None

    do_GET = do_POST = do_PUT = do_DELETE = relay

    def log_message(self, *_):
        pass


class Proxy(ThreadingHTTPServer):
    request_queue_size = 64


@contextmanager
def proxying(*addresses):
    """It hands each request to the next server in turn. `strays` lists what was asked outside the prefix."""
    with Proxy(("127.0.0.1", 0), Relay) as proxy:
        proxy.turns, proxy.strays = itertools.cycle([urlsplit(address).netloc for address in addresses]), []
        proxy.address = f"http://127.0.0.1:{proxy.server_port}{PREFIX}"
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
