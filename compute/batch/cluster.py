"""The executor that runs batch steps on a Dask cluster, whose scheduler reruns whatever a lost worker held."""

import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any, TypeVar

from compute.batch.executor import Executor, WorkersError
from compute.batch.worker import outcome
from compute.errors import BadParameterError
from compute.fingerprint import code_version

T = TypeVar("T")
CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0  # Long enough for a cluster to replace its workers, or to scale up from none.
_POLL_SECONDS, _COUNT_SECONDS = 0.01, 1.0


class Cluster(Executor):
    def __init__(self, address: str, most: int | None = None) -> None:
        try:
            import distributed
        except ImportError:
            raise BadParameterError("scheduler", "needs Dask: pip install 'tropomap[dask]'") from None
        for name in ("distributed", "tornado"):  # They log tracebacks of what is reported here in a line.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address, self._most = address, most
        self._threads, self._counted, self._last_had_workers = 0, 0.0, 0.0
        if not address.strip():  # Dask would start a cluster of its own, or take one from its settings.
            raise BadParameterError("scheduler", "the address is blank; it looks like tcp://HOST:8786")
        connect: Any = distributed.Client
        try:
            with warnings.catch_warnings(action="ignore"):  # Of versions, which each step checks for itself.
                self._client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise BadParameterError("scheduler", f"no Dask scheduler answers at {address}") from None
        except (ValueError, TypeError, RuntimeError, ImportError, AssertionError) as error:
            reason = " ".join(str(error).split())
            raise BadParameterError("scheduler", f"cannot use {address!r} ({reason})") from None

    def run(self, steps: Iterable[tuple[int, Callable[[], T]]]) -> Iterator[tuple[int, T]]:
        waiting, task, version = iter(steps), _remote_task(), code_version()
        running: dict[Any, int] = {}
        self._last_had_workers = time.monotonic()
        while True:
            try:
                for number, step in islice(waiting, max(self._room() - len(running), 0)):
                    key = f"tropomap-{uuid.uuid4().hex}"
                    running[self._client.submit(task, version, pickle.dumps(step), key=key)] = number
                if not running:
                    return
                replies = [(future, self._reply(future)) for future in running if future.done()]
            except Exception as error:
                raise self._explained(error) from None
            for future, reply in replies:
                if reply is not None:
                    future.release()
                    yield running.pop(future), outcome(reply)
            if not replies:
                time.sleep(_POLL_SECONDS)

    def close(self) -> None:
        self._client.close()

    def _room(self) -> int:
        """How many steps may be under way. It follows the cluster as that grows and shrinks."""
        if (now := time.monotonic()) - self._counted > _COUNT_SECONDS:
            counts = self._client.sync(self._client.scheduler.ncores, callback_timeout=WORKERLESS_SECONDS)
            self._threads, self._counted = sum(counts.values()), now
            if self._threads:
                self._last_had_workers = now
            elif now - self._last_had_workers > WORKERLESS_SECONDS:
                raise WorkersError(f"The scheduler at {self._address} has had no worker for {WORKERLESS_SECONDS:g} s")
        return self._most or max(2 * self._threads, 1)

    def _reply(self, future: Any) -> bytes | None:
        """None while it cannot be had, as when its worker died between finishing and being asked."""
        try:
            reply: bytes | str = future.result(timeout=WORKERLESS_SECONDS)
        except TimeoutError:
            return None
        if isinstance(reply, str):
            raise WorkersError(f"A worker of {self._address} has {reply}, and this is {code_version()}; install alike")
        return reply

    def _explained(self, error: Exception) -> Exception:
        from distributed import KilledWorker

        if isinstance(error, WorkersError):
            return error
        if isinstance(error, KilledWorker):
            return WorkersError(
                f"Workers of {self._address} kept dying on one step, most likely for want of memory; "
                "give them more, or use a wider spacing"
            )
        if isinstance(error, OSError | CancelledError) or self._client.status != "running":
            return WorkersError(f"The scheduler at {self._address} was lost, or dropped the work")
        reason = " ".join(str(error).split())
        return WorkersError(f"The cluster at {self._address} cannot run a step ({reason}); are Python and Dask alike?")


def _remote_task() -> Callable[[str, bytes], bytes | str]:
    """Nested, and so sent whole and not by name: the scheduler needs no Tropomap, and any worker can answer."""

    def task(version, step):  # type: ignore[no-untyped-def]
        try:
            from compute.batch.worker import perform
            from compute.fingerprint import code_version
        except ImportError as error:
            return f"no Tropomap that works ({error})"
        return perform(step) if code_version() == version else code_version()

    return task
