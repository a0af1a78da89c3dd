import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from compute.importing.pipeline import import_files
from compute.store.catalogue import Catalogue
from tests.browser.tab import SETTINGS, Tab
from tests.made_up import tidy_table
from tests.needs import missing, serving

LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
STORAGE = "cookies,local_storage,indexeddb,cache_storage,service_workers"
NAMES = "chromium-headless-shell", "chromium", "chromium-browser"  # The first has no window of its own to draw.


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    """A browser context on disk. Only there does Chromium keep compiled scripts, which halves a page's start."""
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
    if not path:
        missing("needs Chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        # Without a graphics card, plain compositing is quicker than an emulated one.
        flags, folder = [LOOPBACK_ONLY, "--disable-gpu-compositing"], tmp_path_factory.mktemp("profile")
        yield playwright.chromium.launch_persistent_context(folder, executable_path=path, args=flags, **SETTINGS)


@pytest.fixture(scope="session")
def browser(profile):
    return profile.browser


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
def visit(browser, profile, site):
    """Opens a path or a whole URL with no cookies and no storage. Any console error or foreign request fails the test.

    Tabs of the `site` share the browser's cache. One with `settings`, or of another server, has a new context.
    """
    tabs = []

    def open_tab(url, size=(1440, 900), **settings):
        url = site[0] + url if url.startswith("/") else url
        if settings or not url.startswith(f"{site[0]}/"):
            page = browser.new_context(**SETTINGS | settings).new_page()
        else:
            tools = profile.new_cdp_session(page := profile.new_page())
            tools.send("Storage.clearDataForOrigin", {"origin": site[0], "storageTypes": STORAGE})
            tools.detach()
        tabs.append(Tab(page, url, size))
        return tabs[-1]

    yield open_tab
    faults = [fault for tab in tabs for fault in tab.faults]
    # The profile's first page is its blank one, without which the browser would end.
    for opened in (*profile.pages[1:], *(context for context in browser.contexts if context is not profile)):
        opened.close()
    assert faults == []
