"""Running behind a reverse proxy: a URL prefix, and forwarded headers that are trusted only if configured."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Self
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.middleware.proxy_fix import ProxyFix
from werkzeug.utils import redirect

from compute.errors import TropomapError
from webapp.settings import text_setting

PREFIX, TRUSTED = "TROPOMAP_URL_PREFIX", "TROPOMAP_TRUSTED_PROXY"


@dataclass(frozen=True)
class Proxy:
    """`prefix` is empty, or starts with a slash and ends without one."""

    prefix: str
    trusted: tuple[IPv4Network | IPv6Network, ...]

    @classmethod
    def configured(cls) -> Self:
        prefix = f"/{text_setting(PREFIX).strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
            raise TropomapError(f"{PREFIX} must be a path such as /weather/tropomap, not {text_setting(PREFIX)!r}")
        try:
            trusted = tuple(ip_network(part) for part in text_setting(TRUSTED).replace(",", " ").split())
        except ValueError as error:
            raise TropomapError(f"{TRUSTED} must list addresses or networks, such as 10.0.0.0/8: {error}") from None
        return cls(prefix, trusted)

    @property
    def is_expected(self) -> bool:
        """If so, a request from loopback may be anybody's."""
        return bool(self.prefix or self.trusted)

    def around(self, app: WSGIApplication, paths: Iterable[str]) -> WSGIApplication:
        """The proxy may pass the prefix on or strip it. So none of the application's own `paths` may start with it."""
        if self.prefix and any(path.split("/")[1] == self.prefix.split("/")[1] for path in paths):
            raise TropomapError(f"{PREFIX} cannot be {self.prefix}, as Tropomap's own addresses start alike")
        believing = ProxyFix(app, x_for=1, x_proto=1, x_host=1)

        def answer(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
            if self.prefix:
                path, query = environ.get("PATH_INFO", ""), environ.get("QUERY_STRING")
                if path == self.prefix:
                    return redirect(f"{path}/?{query}" if query else f"{path}/", 308)(environ, start_response)
                if path.startswith(f"{self.prefix}/"):
                    environ["PATH_INFO"] = path.removeprefix(self.prefix)
                environ["SCRIPT_NAME"] = self.prefix
            return (believing if self._trusts(environ.get("REMOTE_ADDR", "")) else app)(environ, start_response)

        return answer if self.is_expected else app

    def _trusts(self, peer: str) -> bool:
        try:
            address = ip_address(peer)
        except ValueError:
            return False
        return any((getattr(address, "ipv4_mapped", None) or address) in network for network in self.trusted)
