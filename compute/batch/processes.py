"""The executor that runs batch steps on worker processes of this machine.

Each worker has a pipe of its own. Those of `concurrent.futures` share one, so there a killed worker ends all the
others, and one killed halfway through a large reply leaves the pool waiting for the rest for ever.
"""

import contextlib
import multiprocessing
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from compute.batch.executor import Executor, WorkersError
from compute.batch.worker import outcome, perform

T = TypeVar("T")
ATTEMPTS = 3


@dataclass
class _Task:
    number: int
    step: bytes
    attempts: int = 0


class Processes(Executor):
    """Workers start as steps need them. One that dies is replaced, and its step is run again."""

    def __init__(self, workers: int) -> None:
        self._most = workers
        self._workers: dict[Any, BaseProcess] = {}  # By our end of the pipe.

    def run(self, steps: Iterable[tuple[int, Callable[[], T]]]) -> Iterator[tuple[int, T]]:
        waiting = (_Task(number, pickle.dumps(step)) for number, step in steps)
        busy: dict[Any, _Task] = {}

        def hand_out(task: _Task) -> None:
            if (pipe := next((pipe for pipe in self._workers if pipe not in busy), None)) is None:
                pipe, process = spawn(_serve, daemon=True)
                self._workers[pipe] = process
            busy[pipe] = task
            task.attempts += 1
            with contextlib.suppress(OSError):  # A dead worker is noticed when its reply is awaited.
                pipe.send_bytes(task.step)

        def fill() -> None:
            while len(busy) < self._most and (task := next(waiting, None)):
                hand_out(task)

        try:
            fill()
            while busy:
                pipe: Any = wait(list(busy))[0]
                task = busy.pop(pipe)
                try:
                    reply = pipe.recv_bytes()
                except (EOFError, OSError):
                    self._end(pipe)
                    if task.attempts == ATTEMPTS:
                        raise WorkersError(
                            f"A worker process died {ATTEMPTS} times on one step, most likely for want of memory; "
                            "use fewer --workers or a wider spacing"
                        ) from None
                    hand_out(task)
                else:
                    result = outcome(reply)
                    fill()
                    yield task.number, result
        finally:
            self.close()

    def close(self) -> None:
        for pipe in list(self._workers):
            self._end(pipe)

    def _end(self, pipe: Any) -> None:
        process = self._workers.pop(pipe)
        process.kill()
        process.join()
        process.close()
        pipe.close()


def spawn(target: Callable[..., None], *arguments: Any, daemon: bool = False) -> tuple[Any, BaseProcess]:
    """Starts `target(pipe, *arguments)` in a new process, and returns our end of that pipe and the process."""
    context = multiprocessing.get_context("spawn")  # The one way that every system has.
    ours, theirs = context.Pipe()
    process = context.Process(target=target, args=(theirs, *arguments), daemon=daemon)
    # The process inherits the handler, and so prints no traceback if Ctrl+C meets it while it loads.
    with theirs, handling(signal.SIGINT, signal.SIG_IGN):
        process.start()
    return ours, process


@contextlib.contextmanager
def handling(number: int, handler: Any) -> Iterator[None]:
    """A signal's handler for the length of a block. Off the main thread, where none can be set, it does nothing."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, number, signal.signal(number, handler))
        yield


def _serve(pipe: Any) -> None:
    """Until the pipe closes, as it does however the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(perform(pipe.recv_bytes()))
