"""HTTP headers for every response: security policy, compression and browser caching."""

import base64
import hashlib
import re
from collections.abc import Iterable

from flask import Flask, Response, request
from flask_compress import Compress

from compute.errors import TropomapError
from webapp.settings import text_setting

_YEAR_S = 365 * 86400
_SOURCE = r"https?://(\*\.)?([\w.-]+|\[[\da-f:]+\])(:\d+)?"
_FIXED = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "strict-origin-when-cross-origin",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
}


def script_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def secure(server: Flask, script_hashes: Iterable[str], never_framed: str) -> None:
    """`never_framed` is the path of a page on which a click could be passed off as a click on something else."""
    policy = "; ".join(
        [
            "default-src 'self'",
            # No script of a page uses eval, but tools that drive a browser, such as Playwright, do.
            f"script-src 'self' 'unsafe-eval' {' '.join(script_hashes)}",
            "style-src 'self' 'unsafe-inline'",  # Dash, Mantine and Plotly all write styles into the page.
            f"img-src 'self' data: blob: {_tile_host()}".strip(),
            "object-src 'none'",
            "base-uri 'none'",
            "form-action 'self'",
        ]
    )
    framers = _framers()

    @server.after_request
    def add(response: Response) -> Response:
        response.headers.update(_FIXED)
        allowed = ["'none'"] if request.path.strip("/") == never_framed.strip("/") else ["'self'", *framers]
        response.headers["Content-Security-Policy"] = f"{policy}; frame-ancestors {' '.join(allowed)}"
        if len(allowed) == 1:
            response.headers["X-Frame-Options"] = "DENY" if allowed == ["'none'"] else "SAMEORIGIN"
        return response


def _tile_host() -> str:
    """Leaflet's {s} stands for any of several subdomains."""
    url = re.sub(r"//[^/.]*\{s\}[^/.]*\.", "//*.", text_setting("TROPOMAP_TILE_URL"))
    if not url or re.match("/[^/]", url):
        return ""
    if not (host := re.match(f"({_SOURCE})/", url)):
        raise TropomapError("TROPOMAP_TILE_URL must be like https://tiles.example.org/{z}/{x}/{y}.png")
    return host[1]


def _framers() -> list[str]:
    sites = [site.rstrip("/") for site in text_setting("TROPOMAP_FRAMED_BY").replace(",", " ").split()]
    if bad := [site for site in sites if not re.fullmatch(_SOURCE, site)]:
        raise TropomapError(f"TROPOMAP_FRAMED_BY must list sites such as https://intranet.example.org, not {bad[0]!r}")
    return sites


def compress_and_tag(server: Flask) -> None:
    """Compress replies, and answer 304 to a browser that has one already."""
    server.config["COMPRESS_ALGORITHM"] = server.config["COMPRESS_ALGORITHM_STREAMING"] = ["br", "gzip"]
    Compress(server).compress_mimetypes_set |= {"text/csv", "application/geo+json"}

    @server.after_request  # These run in reverse order, so this comes before the compression.
    def tag(response: Response) -> Response:
        if request.method not in ("GET", "HEAD") or response.status_code != 200:
            return response
        if request.path.startswith("/assets/"):
            response.direct_passthrough = False
            response.make_sequence()
            if "m" in request.args:  # The file's time, so the address changes when the file does.
                response.headers["Cache-Control"] = f"max-age={_YEAR_S}"
        response.headers.setdefault("Cache-Control", "no-cache")
        # Weak, so that it is the same whatever the compression.
        response.set_etag(response.get_etag()[0] or hashlib.sha256(response.get_data()).hexdigest()[:32], weak=True)
        response.make_conditional(request)
        return response
