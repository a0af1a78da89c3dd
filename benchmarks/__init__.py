"""The measurements behind the docs. They print Markdown, and read any real data in ../shared in place."""

import importlib
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[2] / "shared"
CASES = ("hungary-2024", "korea-2022", "central-europe-2013", "california-2019")


def shared_tool(name: str) -> Any:
    sys.path.insert(0, str(SHARED / "tools"))
    return importlib.import_module(name)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def print_row(cells: Iterable[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
