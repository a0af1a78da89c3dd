"""Run the workers of `grid`, `validate` and `warm`, show their progress, and say how to resume."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

from compute.batch.choice import open_executor
from compute.batch.processes import handling
from compute.errors import counted
from compute.products.batches import Batch
from compute.products.view import View
from compute.store.catalogue import default_home
from webapp.cli import console

FIRST_LINE_SECONDS, LINE_SECONDS = 2.0, 10.0


@contextmanager
def running(doing: str, view: View, workers: int | None, scheduler: str | None) -> Iterator[Batch]:
    with console.bar() as bar, handling(signal.SIGTERM, _interrupt):
        batch = Batch(default_home(), open_executor(workers, scheduler), _Progress(doing, bar))
        try:
            with batch:
                yield batch
        except KeyboardInterrupt as stop:
            again = f"run the command again, with --rev {view.dataset.pin} if data is imported meanwhile"
            kept = f" with {counted(batch.kept, 'step')} done. To resume, {again}" if batch.kept else ""
            print(f"Stopped{kept}.", file=sys.stderr)
            raise typer.Exit(128 + (stop.args[0] if stop.args else signal.SIGINT)) from None


def _interrupt(number: int, _: object) -> None:
    """A job scheduler's SIGTERM stops the workers and clears away a draft, as Ctrl+C does."""
    raise KeyboardInterrupt(number)


class _Progress:
    """A bar on a terminal. In a log, a line now and then, and none for work that is over at once."""

    def __init__(self, doing: str, bar: Callable[[str, float], None]) -> None:
        self._doing, self._bar = doing, bar
        self._start: tuple[float, int] | None = None
        self._said: float | None = None

    def __call__(self, done: int, steps: int) -> None:
        now = time.monotonic()
        if self._start is None:
            self._start = now, done
            if done:
                print(f"Resuming: {done:,} of {counted(steps, 'step')} done before", file=sys.stderr)
        began, before = self._start
        line = f"{self._doing}: {done:,} of {steps:,}"
        if before < done < steps:
            left = (now - began) * (steps - done) / (done - before)
            line += f", about {left:.0f} s left" if left < 100 else f", about {left / 60:.0f} min left"
        self._bar(line, done / steps)
        due = began + FIRST_LINE_SECONDS if self._said is None else self._said + LINE_SECONDS * (done < steps)
        if now >= due and not sys.stderr.isatty():
            self._said = now
            print(line, file=sys.stderr, flush=True)
