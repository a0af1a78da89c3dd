"""Puts the application together."""

from html import escape
from pathlib import Path

import dash_mantine_components as dmc
from dash import Dash
from flask import Flask, Response

import assets
from compute.products.view import Workspace
from compute.store.catalogue import Catalogue
from webapp import context
from webapp.api import basemap, files, openapi, pictures, places, v1
from webapp.cache import open_cache
from webapp.pages import routing

_THEME = {
    "primaryColor": "indigo",
    "primaryShade": 8,
    "defaultRadius": "md",
    "fontFamily": "var(--font)",
    "components": {"Input": {"defaultProps": {"size": "sm"}}},
}


# Before anything is drawn, so that a dark page does not open with a white flash. Mantine keeps the choice.
_EARLY_THEME = """<script>{
  const chosen = localStorage.getItem("mantine-color-scheme-value");
  const dark = chosen === "dark" || (chosen !== "light" && matchMedia("(prefers-color-scheme: dark)").matches);
  document.documentElement.dataset.mantineColorScheme = dark ? "dark" : "light";
}</script>"""


class _App(Dash):
    def interpolate_index(self, **parts: str) -> str:  # type: ignore[override]
        page: str = super().interpolate_index(**parts)  # type: ignore[no-untyped-call]
        root = escape(self.config["requests_pathname_prefix"])
        page = page.replace("<html>", f'<html lang="en" data-root="{root}">', 1)
        return page.replace("</head>", f"{_EARLY_THEME}</head>", 1)


def create_app(home: Path | None = None) -> Dash:
    """The dashboard over the datasets in `home`. Its `server` attribute is the WSGI application."""
    catalogue = Catalogue(home) if home else Catalogue()
    server = Flask(__name__, static_folder=None)
    server.extensions[context.EXTENSION] = Workspace(catalogue, open_cache(catalogue.home))
    for module in (v1, places, files, pictures, basemap, openapi):
        server.register_blueprint(module.routes)

    @server.after_request
    def _no_sniffing(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    app = _App(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="Tropomap",
        update_title="",
        assets_folder=str(assets.FOLDER / "web"),
        compress=True,
        on_error=routing.report_failure,
        suppress_callback_exceptions=True,  # A page's components exist only while it is open.
    )
    app.layout = dmc.MantineProvider(routing.shell(), theme=_THEME, defaultColorScheme="auto")
    routing.register(app)
    return app
