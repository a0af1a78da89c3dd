"""Retake the pictures in docs/images from the built-in dataset. Needs Chromium on PATH.

python scripts/screenshots.py
"""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

OUT = Path(__file__).parent.parent / "docs" / "images"
SHOTS = {"map": "/", "compare": "/compare?level=sea&method=auto&method2=idw&epochs=map"}
DRAWN = "document.querySelector('h1') && !document.querySelector('.busy, .progress[data-state=running]')"


def take(address: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, path in SHOTS.items():
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(address + path)
            page.wait_for_function(DRAWN, timeout=300_000)
            page.wait_for_timeout(3000)
            page.wait_for_function(DRAWN, timeout=300_000)
            Image.open(io.BytesIO(page.screenshot())).save(OUT / f"{name}.png", optimize=True)


def main() -> None:
    command = [str(Path(sys.executable).with_name("tropomap")), "serve", "--port", "0"]
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "TROPOMAP_HOME": home}
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                take(server.stdout.readline().split()[3].rstrip("/"))
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
