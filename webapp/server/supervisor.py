"""Starts the worker processes, replaces any that dies, and ends them all."""

import multiprocessing
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import wait

from compute.errors import TropomapError
from webapp.server.worker import GRACE_S, work

LEAST_LIFE_S = 5.0  # A worker that keeps dying is started no more often than this.


class _Worker:
    """It stops when `line` closes, which the system sees to if this process is killed."""

    def __init__(self, listener: socket.socket, read_only: bool) -> None:
        context = multiprocessing.get_context("spawn")  # The one way that every system has.
        self.line, theirs = context.Pipe()
        self.process = context.Process(target=work, args=(listener, theirs, read_only))
        self.started = time.monotonic()
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Inherited, so Ctrl+C cannot break into its imports.
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, usual)
            theirs.close()

    def refusal(self) -> str:
        """Waits until it serves, and then is empty."""
        try:
            while not self.line.poll(0.5):
                pass
            return str(self.line.recv())
        except (EOFError, OSError):
            return "A worker ended as it started"


def supervise(listener: socket.socket, count: int, read_only: bool, announce: Callable[[], None]) -> None:
    """Until Ctrl+C or SIGTERM. `announce` is called once all the workers serve."""
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    workers: list[_Worker] = []
    has_started = False
    try:
        workers.extend(_Worker(listener, read_only) for _ in range(count))
        for worker in workers:
            if refusal := worker.refusal():
                raise TropomapError(refusal)
        has_started = True
        announce()
        while True:
            wait([worker.process.sentinel for worker in workers], 0.5)  # Windows sees Ctrl+C only between waits.
            for place, worker in enumerate(workers):
                if not worker.process.is_alive():
                    time.sleep(max(worker.started + LEAST_LIFE_S - time.monotonic(), 0.1))
                    _report(worker)
                    workers[place] = _Worker(listener, read_only)
    except KeyboardInterrupt:
        pass
    finally:
        listener.close()
        _stop(workers, GRACE_S + 1 if has_started else 0)
        signal.signal(signal.SIGTERM, usual)


def _report(dead: _Worker) -> None:
    said = f"Worker {dead.process.pid} ended with status {dead.process.exitcode}, and is replaced"
    with dead.line, suppress(OSError):
        print(f"{said}. {dead.refusal()}".strip(), file=sys.stderr, flush=True)


def _stop(workers: list[_Worker], grace_s: float) -> None:
    give_up = time.monotonic() + grace_s
    with suppress(KeyboardInterrupt):  # A second one ends the grace.
        for worker in workers:
            worker.line.close()
        for worker in workers:
            worker.process.join(max(give_up - time.monotonic(), 0))
    for worker in workers:
        worker.process.kill()
        worker.process.join()
