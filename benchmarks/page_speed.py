"""From a changed control to the map drawn, in Chromium: `auto` on 250 stations, first uncached and then cached.

python -m benchmarks.page_speed

The time runs from the click until the browser has painted the new surface and its stations. The bytes are all that
the server sends because of the change, headers included. The cached round is in a new browser, which has nothing.
"""

import os
import shutil
from collections import defaultdict
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks import print_row
from benchmarks.serving import DATASET, serving

_TIMED_CLICK = """(option) => new Promise((resolve) => {
  const drawn = () => requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - start) / 1000)));
  const before = document.querySelector("img.surface").src;
  const shown = ({ detail: { picture, image } }) => {
    if (!picture || image.src === before || !picture.includes(`spacing=${window.fullSpacing}&`)) return;
    document.removeEventListener("tropomap:frame", shown);
    drawn();
  };
  window.fullSpacing ??= new URL(before).searchParams.get("spacing");
  document.addEventListener("tropomap:frame", shown);
  performance.clearResourceTimings();
  const start = performance.now();
  option.click();
})"""
_SENT = "performance.getEntriesByType('resource').reduce((sum, entry) => sum + entry.transferSize, 0)"
_IDLE = "body:not(:has(.busy, [data-dash-is-loading])) img.surface"


def rest(page: Page) -> None:
    for _ in range(2):
        page.wait_for_selector(_IDLE)
        page.wait_for_timeout(300)


def change(page: Page, control: str, choice: str) -> tuple[float, int]:
    """Seconds and bytes."""
    page.get_by_label(control, exact=True).and_(page.locator("input:visible")).first.click()
    option = page.get_by_role("option", name=choice, exact=True)
    option.wait_for()
    page.wait_for_timeout(200)
    seconds = option.evaluate(_TIMED_CLICK)
    rest(page)
    return seconds, page.evaluate(_SENT)


def one_round(browser: Browser, url: str, changes: list[tuple[str, str]]) -> dict[str, list[tuple[float, int]]]:
    """Each change, by its control."""
    found = defaultdict(list)
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        page = context.new_page()
        page.goto(url)
        rest(page)
        for control, choice in changes:
            found[control].append(change(page, control, choice))
    return found


def main() -> None:
    with serving(workers=1) as (address, times), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))
        url = f"{address}/?dataset={DATASET}&method=auto&time={times[0]}"
        # Times far apart, as the page fetches the next ones ahead once it has been stepped.
        changes = [("Time", f"{time[11:16]} UTC") for time in times[2:12:2]]
        changes += [("Variable", "Zenith wet delay"), ("Level", "Sea level")]
        rounds = {name: one_round(browser, url, changes) for name in ("uncached", "cached")}
        print_row(["Control", "Changes", "Uncached, s", "Cached, s", "Most sent, kB"])
        print_row(["---"] * 5)
        for control, made in rounds["uncached"].items():
            seconds = [median(taken for taken, _ in each[control]) for each in rounds.values()]
            sent = max(size for each in rounds.values() for _, size in each[control])
            print_row([control, len(made), *(f"{taken:.2f}" for taken in seconds), f"{sent / 1000:.0f}"])


if __name__ == "__main__":
    main()
