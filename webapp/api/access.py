"""Who may change datasets. Whatever writes for a visitor gets its catalogue from `writable_catalogue`."""

import hashlib
import hmac
import ipaddress
import time
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from flask import Response, after_this_request, current_app, request

from compute.errors import TropomapError
from compute.store.catalogue import Catalogue
from webapp.context import workspace
from webapp.server.proxy import Proxy
from webapp.settings import text_setting

POLICY = "TROPOMAP_WRITING"  # Its key in Flask's configuration.
TOKEN_VARIABLE, SHORTEST_TOKEN = "TROPOMAP_TOKEN", 16
COOKIE, UNLOCKED_S = "tropomap-writing", 12 * 3600
_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via", "cf-connecting-ip", "true-client-ip")
_HOW = f"start the server with a secret in {TOKEN_VARIABLE} and enter it here, or use “tropomap import” on its machine"


@dataclass(frozen=True)
class Policy:
    """By default nobody may write. With a token, its holders may and nobody else, even on loopback."""

    read_only: bool = False
    on_loopback: bool = False  # Only what opened the socket can know.
    token: str = field(default="", repr=False)


class ForbiddenError(TropomapError):
    """This request may not write."""


class LockedError(ForbiddenError):
    """It could, with the token."""


def configured_token() -> str:
    if 0 < len(token := text_setting(TOKEN_VARIABLE)) < SHORTEST_TOKEN:
        raise TropomapError(f"{TOKEN_VARIABLE} could be guessed: give it at least {SHORTEST_TOKEN} random characters")
    return token


def policy_for(address: str, read_only: bool) -> Policy:
    """Of a server that listens there."""
    return Policy(read_only, is_loopback(address) and not Proxy.configured().is_expected, configured_token())


def is_loopback(host: str | None) -> bool:
    try:
        address = ipaddress.ip_address(host or "")
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def policy() -> Policy:
    found: Policy = current_app.config[POLICY]
    return found


def writable_catalogue() -> Catalogue:
    """Or `ForbiddenError`, which says why not and what to do."""
    _check_open()
    if policy().token:
        if not _has_pass():
            raise LockedError("Changing datasets on this server takes its token")
    elif not policy().on_loopback:
        raise ForbiddenError(f"Writing is off, as other machines may reach this server. To write, {_HOW}")
    elif _is_relayed():
        raise ForbiddenError(f"Writing is off, as this page came through a proxy. To write, {_HOW}")
    elif not is_loopback(_hostname()):  # Any site can point its own name at 127.0.0.1.
        raise ForbiddenError("Writing is off under this address. Open the server as 127.0.0.1 or localhost")
    return workspace().catalogue


def unlock(token: str) -> None:
    """The browser gets a signed pass that expires, so the token itself is sent once and kept nowhere."""
    _check_open()
    if not policy().token or not _same(token.strip(), policy().token):
        raise LockedError("That is not this server's token")
    _set_pass(_signed(str(int(time.time()) + UNLOCKED_S)))


def lock() -> None:
    _set_pass("")


def _set_pass(value: str) -> None:
    is_secure = request.is_secure or request.headers.get("Origin", "").startswith("https:")

    @after_this_request
    def attach(response: Response) -> Response:
        response.set_cookie(
            COOKIE, value, path=request.script_root or "/", httponly=True, samesite="Strict", secure=is_secure
        )
        return response


def _check_open() -> None:
    if policy().read_only:
        raise ForbiddenError(
            "Writing is off, as the server runs with --read-only. Restart it without, or use “tropomap import” there"
        )
    if _is_from_another_site():
        raise ForbiddenError(
            "Writing is off for a request from another site's page. Behind a proxy, have it pass on the Host header"
        )


def _is_from_another_site() -> bool:
    """Browsers set both headers, and no page can. What sends neither is no browser, and so acts for no other site."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    if site is not None and site != "same-origin":
        return True
    if origin is None or origin.partition("://")[2].lower() == request.headers.get("Host", "").lower():
        return False
    # A proxy may have changed Host. Then the browser's word is enough, but only where a token is needed too.
    return not (policy().token and site == "same-origin")


def _is_relayed() -> bool:
    """A proxy that adds no header may still show itself by HTTP/1.0, which no browser speaks."""
    marked = any(name.lower().startswith(_PROXY_HEADERS) for name, _ in request.headers)
    return marked or request.environ.get("SERVER_PROTOCOL") == "HTTP/1.0" or not is_loopback(request.remote_addr)


def _hostname() -> str | None:
    try:
        return urlsplit(f"//{request.host}").hostname
    except ValueError:
        return None


def _signed(expiry: str) -> str:
    return f"{expiry}.{hmac.new(_bytes(policy().token), _bytes(f'write until {expiry}'), 'sha256').hexdigest()}"


def _has_pass() -> bool:
    expiry = (given := request.cookies.get(COOKIE, "")).partition(".")[0]
    return _same(given, _signed(expiry)) and int(expiry) > time.time()


def _same(given: str, secret: str) -> bool:
    """In constant time, and by digests so that not even the length shows."""
    return hmac.compare_digest(*(hashlib.sha256(_bytes(text)).digest() for text in (given, secret)))


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
