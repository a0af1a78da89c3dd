"""Fifty browsers' worth of cached requests on loopback, against a static file from the same server in the same run.

python -m benchmarks.load [WORKERS]

Each browser is one kept-alive connection that asks again as soon as it is answered, which no person does. The requests
are those of a map that plays through a day. The static file is the bundle nearest to their mean size. The later rows
go at a person's pace: all that Chromium sent while controls were changed, Dash's callbacks included; and playing
while one worker computes a very fine map.
"""

import asyncio
import json
import os
import random
import re
import select
import shutil
import socket
import sys
import time
from collections import defaultdict
from dataclasses import dataclass, field
from statistics import mean, quantiles
from urllib.parse import urlsplit

import requests
from playwright.sync_api import Request, sync_playwright

from benchmarks import print_row
from benchmarks.page_speed import change, rest
from benchmarks.serving import DATASET, serving

BROWSERS, ROUNDS, ROUND_S, FRAMES = 50, 3, 2.0, 8
CHANGE_EVERY_S, PACED_S, FRAME_S = 5.0, 15.0, 0.45
HEAVY = "/api/v1/grid.png?dataset=north-america-1995&spacing=4"  # Three million cells.
_HEADERS = {"Accept-Encoding": "gzip, deflate, br, zstd"}


@dataclass
class Timings:
    seconds: list[float] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    errors: int = 0
    lasted: float = 0


TimingsByRow = dict[str, Timings]
Script = list[tuple[str, bytes]]  # The row that each request counts in, and the request.


def spelt(path: str, body: bytes | None = None) -> bytes:
    more = {"Content-Type": "application/json", "Content-Length": str(len(body))} if body else {}
    headers = "".join(f"{name}: {value}\r\n" for name, value in ({"Host": "127.0.0.1"} | _HEADERS | more).items())
    return f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\n{headers}\r\n".encode() + (body or b"")


async def browse(port: int, scripts: list[Script], until: float, every_s: float, by_row: TimingsByRow) -> None:
    """Plain sockets, as a full HTTP client would take more of the machine than the server does."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=1 << 20)
    due = time.perf_counter() + random.random() * every_s
    while (due := max(due, time.perf_counter())) < until:
        await asyncio.sleep(due - time.perf_counter())
        due += every_s
        for row, asked in random.choice(scripts):
            start, timings = time.perf_counter(), by_row[row]
            try:
                writer.write(asked)
                head = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 30)
                length = re.search(rb"Content-Length: (\d+)", head)
                timings.sizes.append(len(await reader.readexactly(int(length[1]) if length else 0)))
            except (OSError, EOFError):
                timings.errors += 1
                return
            timings.seconds.append(time.perf_counter() - start)
            timings.errors += not head.startswith(b"HTTP/1.1 20")
            if b"Connection: close" in head:
                writer.close()
                reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=1 << 20)
    writer.close()


def crowd(address: str, scripts: list[Script], seconds: float, by_row: TimingsByRow, every_s: float = 0) -> None:
    async def everyone() -> None:
        port, until = urlsplit(address).port or 80, time.perf_counter() + seconds
        await asyncio.gather(*(browse(port, scripts, until, every_s, by_row) for _ in range(BROWSERS)))

    start = time.perf_counter()
    asyncio.run(everyone())
    for row in {row for script in scripts for row, _ in script}:
        by_row[row].lasted += time.perf_counter() - start


def size(url: str) -> int:
    return int(requests.get(url, headers=_HEADERS, timeout=120).headers["Content-Length"])


def playing(address: str, times: list[str]) -> list[list[str]]:
    """The paths that each time takes, all computed by now."""
    steps = []
    for moment in times[:FRAMES]:
        frame = f"/frames/map.json?dataset={DATASET}&time={moment}"
        point = f"/api/v1/point?dataset={DATASET}&time={moment}&lat=50&lon=14"
        picture = json.loads(requests.get(address + frame, timeout=120).content)["picture"]
        steps.append([frame, picture, point, f"/api/v1/revision?dataset={DATASET}"])
    return steps


def recorded(address: str, times: list[str]) -> list[list[bytes]]:
    """What Chromium sends for each of a few changes of time."""
    changes: list[list[bytes]] = []

    def note(request: Request) -> None:
        if request.url.startswith(address) and "favicon" not in request.url:
            changes[-1].append(spelt(request.url.removeprefix(address), request.post_data_buffer))

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium")
        ).new_page()
        page.goto(f"{address}/?dataset={DATASET}&time={times[0]}")
        rest(page)
        page.on("request", note)
        for moment in times[1:FRAMES:2]:
            changes.append([])
            change(page, "Time", f"{moment[11:16]} UTC")
    return changes


def main() -> None:
    with serving(int(sys.argv[1]) if sys.argv[1:] else 2) as (address, times):
        steps, changes = playing(address, times), recorded(address, times)
        usual = mean(size(address + path) for step in steps for path in step)
        bundles = re.findall(r'src="(/[^"]+)"', requests.get(address, timeout=120).text)
        static = spelt(min(bundles, key=lambda path: abs(size(address + path) - usual)))
        flat_out = [[[("Static file", static)]], [[("Playing", spelt(path)) for path in step] for step in steps]]
        paced = [
            [("Static file, meanwhile", static), *(("Changing controls", asked) for asked in sent)] for sent in changes
        ]
        for scripts in (*flat_out, paced):  # So that every worker has met every request.
            crowd(address, scripts, ROUND_S, defaultdict(Timings))
        by_row: TimingsByRow = defaultdict(Timings)
        for scripts in flat_out * ROUNDS:
            crowd(address, scripts, ROUND_S, by_row)
        crowd(address, paced, PACED_S, by_row, CHANGE_EVERY_S)
        with socket.create_connection(("127.0.0.1", urlsplit(address).port)) as heavy:
            heavy.sendall(spelt(HEAVY))
            beside = [[("Playing, beside a heavy map", asked) for _, asked in step] for step in flat_out[1]]
            crowd(address, beside, 2 * ROUND_S, by_row, FRAME_S)
            assert not select.select([heavy], [], [], 0)[0], "the heavy map ended too soon"

    print_row(["Requests", "Count", "Errors", "Per second", "Mean kB", "Median, ms", "p95, ms", "p95 over static"])
    print_row(["---"] * 8)
    static_p95 = 0.0
    for row, timings in by_row.items():
        cuts, count = [1000 * cut for cut in quantiles(timings.seconds, n=20)], len(timings.seconds)
        static_p95 = cuts[18] if row.startswith("Static") else static_p95
        figures = count / timings.lasted, mean(timings.sizes) / 1000, cuts[9], cuts[18]
        print_row(
            [row, count, timings.errors, *(f"{figure:.0f}" for figure in figures), f"{cuts[18] / static_p95:.1f}"]
        )


if __name__ == "__main__":
    main()
