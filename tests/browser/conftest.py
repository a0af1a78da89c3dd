import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from compute.importing.pipeline import import_files
from compute.store.catalogue import Catalogue
from tests.browser.tab import Tab
from tests.made_up import tidy_table
from tests.needs import missing, serving

LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        missing("needs Chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        # Without a graphics card, plain compositing is quicker than an emulated one.
        yield playwright.chromium.launch(executable_path=path, args=[LOOPBACK_ONLY, "--disable-gpu-compositing"])


@pytest.fixture(scope="session")
def site(browser, tmp_path_factory):
    """A running server, and a function that imports a table into it. It starts with the dataset "net"."""
    home = tmp_path_factory.mktemp("site")

    def add(name, table):
        table.to_csv(home / "table.csv", index=False)
        import_files(Catalogue(home), name, [home / "table.csv"])

    add("net", tidy_table())
    with serving(home) as address:
        yield address, add


@pytest.fixture
def visit(browser, site):
    """Opens a path or a whole URL in a new browser context. Any console error or foreign request fails the test."""
    tabs = []

    def open_tab(url, size=(1440, 900), **settings):
        tabs.append(Tab(browser, site[0] + url if url.startswith("/") else url, size, **settings))
        return tabs[-1]

    yield open_tab
    faults = [fault for tab in tabs for fault in tab.faults]
    for tab in tabs:
        tab.page.context.close()
    assert faults == []
