"""The `watch` command: import files as they arrive in a folder."""

import itertools
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from compute.errors import TropomapError, counted, listing
from compute.feeds.arrivals import LONGEST_WAIT_SETTLES
from compute.feeds.watching import News, Watch
from compute.formats.contents import ReadOptions
from compute.store.catalogue import Catalogue
from compute.times import iso
from webapp.cli import console
from webapp.cli import options as opt
from webapp.cli.importing import summary

_LOOK_EVERY_S = 1.0
_IDLE_PER_BUSY = 5  # A very large folder is looked at less often, so that looking never takes a whole core.


@opt.reads_tables
def watch(
    reading: ReadOptions,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Its subfolders are watched too.")],
    name: Annotated[str, typer.Option(help="The dataset to keep current.")],
    settle: Annotated[
        float, typer.Option(min=0, max=86400, metavar="SECONDS", help="A file is read once unchanged this long.")
    ] = 3,
    once: Annotated[bool, typer.Option("--once", help="Import what is new and stop, as for a cron job.")] = False,
    stations: Annotated[Path | None, typer.Option(help="Positions; a list in the folder serves too.")] = None,
    background: Annotated[bool, typer.Option("--background", help="The files are a model's values.")] = False,
    bbox: opt.ImportBox = None,
) -> None:
    """Import a folder's files as they arrive or change. A bad file is reported and left out."""
    watched = Watch(Catalogue(), name, folder, stations, reading, background, settle, opt.box_of(bbox))
    if once:
        return _catch_up(watched, settle)
    _say(f"Watching {folder} for {name} (Ctrl+C stops it).")
    with suppress(KeyboardInterrupt):
        while True:
            _step(watched, settle)
    return None


def _catch_up(watched: Watch, settle: float) -> None:
    """What a file gains meanwhile is left for the next run."""
    give_up = time.monotonic() + (LONGEST_WAIT_SETTLES + 1) * settle
    while True:
        is_last = time.monotonic() > give_up
        _step(watched, settle)
        if is_last or watched.trouble or not watched.is_waiting:
            break
    if watched.trouble:
        raise TropomapError("Not everything could be imported")
    if refused := watched.refused:
        raise TropomapError(f"{counted(len(refused), 'file')} left out: {console.printable(listing(refused))}")


def _step(watched: Watch, settle: float) -> None:
    began, quiet = time.monotonic(), True
    for news in watched.step(began):
        _tell(news)
        quiet = False
    looking = (time.monotonic() - began) * quiet
    time.sleep(max(min(_LOOK_EVERY_S, settle / 2), 0.05, _IDLE_PER_BUSY * looking))


def _tell(news: News) -> None:
    console.warn([*news.warnings, *(news.report.warnings if news.report else ())])
    for line in itertools.chain(news.remarks, summary(news.report) if news.report else ()):
        _say(line)


def _say(line: str) -> None:
    print(iso(datetime.now(UTC).replace(microsecond=0)), console.printable(line), flush=True)
