"""The running application's workspace, for routes and callbacks."""

from flask import current_app

from compute.products.view import Workspace

EXTENSION = "tropomap"


def workspace() -> Workspace:
    found: Workspace = current_app.extensions[EXTENSION]
    return found
