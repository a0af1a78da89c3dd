"""`serve`."""

import logging
import socket
import webbrowser
from typing import Annotated

import typer

from compute.errors import TropomapError

THREADS_PER_WORKER = 8


def serve(
    host: Annotated[str, typer.Option(help="0.0.0.0 opens the dashboard to other machines.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8050,
    workers: Annotated[
        int, typer.Option(min=1, max=64, help=f"Each answers {THREADS_PER_WORKER} requests at once.")
    ] = 1,
    read_only: Annotated[bool, typer.Option("--read-only", help="Let no visitor change a dataset.")] = False,
    open_browser: Annotated[bool, typer.Option("--open", help="Open the dashboard in a browser.")] = False,
) -> None:
    """Serve the dashboard and the HTTP API.

    On loopback, the Data page can import, rename and delete. If TROPOMAP_TOKEN is set, it takes that token, anywhere.
    """
    # Imported here so that the other commands start without loading Dash.
    import waitress
    from threadpoolctl import threadpool_limits

    from webapp.api import access
    from webapp.app import create_app

    token = access.configured_token()
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise TropomapError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Try another --port or --host"
        ) from None
    app = create_app()
    app.server.config[access.POLICY] = access.Policy(read_only, access.is_loopback(listener.getsockname()[0]), token)
    # NumPy and SciPy each bring a thread pool; under concurrent requests they only fight over the cores.
    threadpool_limits(1)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A page's first burst of requests is no news.
    shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
    url = f"http://{shown}:{listener.getsockname()[1]}/"
    print(f"Tropomap is at {url} (Ctrl+C stops it)", flush=True)
    if open_browser:
        webbrowser.open(url)
    waitress.serve(
        app.server,
        sockets=[listener],
        threads=workers * THREADS_PER_WORKER,
        ident="Tropomap",
        clear_untrusted_proxy_headers=False,  # Nothing believes them, but they show that a visitor is not local.
        _quiet=True,
    )
