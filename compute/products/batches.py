"""Run the same work on many views, in other processes, and resume it if stopped. docs/batch.md describes it."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from types import TracebackType
from typing import Self, TypeVar

from compute.batch.executor import Executor, WorkersError
from compute.batch.journal import Journal
from compute.errors import BadParameterError, GoneError, NotEnoughDataError, TropomapError
from compute.products.caching import LastOfEachKind
from compute.products.request import Request
from compute.products.view import View
from compute.products.workspace import Workspace
from compute.store.catalogue import Catalogue
from compute.store.pins import number_of

T = TypeVar("T")
Progress = Callable[[int, int], None]  # Steps done, and steps in all. The first call tells what an earlier run did.


class Batch:
    """A context in which finished steps are kept. They outlast it only if it ends before its time."""

    def __init__(self, home: Path, executor: Executor, progress: Progress = lambda done, steps: None) -> None:
        self._home, self._executor, self._progress = home.absolute(), executor, progress
        self._journal: Journal | None = None
        self.kept = 0  # The steps that the same run would now find done.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None or isinstance(error, BadParameterError | NotEnoughDataError):  # Again would end alike.
            self.kept = 0
        try:
            self._executor.close()
        finally:
            if self._journal:
                self._journal.close(keep=self.kept > 0)

    @property
    def name(self) -> str:
        """The same whenever this run is resumed, and that of no other run under way."""
        assert self._journal, "a run has begun"
        return self._journal.folder.name

    def results(self, key: str, work: Callable[[View], T], views: Sequence[View]) -> Callable[[int], T]:
        """A `Runner` that resumes, and keeps the results on disk. A batch has one such run."""
        assert self._journal is None
        self._journal = journal = Journal(self._home, key)
        wanted = [number for number in range(len(views)) if not journal.has(number)]
        self.kept = (len(views) - len(wanted)) * journal.lasts

        def keep(number: int, result: T) -> None:
            journal.write(number, result)
            self.kept += journal.lasts

        self.run(work, views, wanted, keep)
        return journal.read

    def run(
        self, work: Callable[[View], T], views: Sequence[View], wanted: Sequence[int], take: Callable[[int, T], None]
    ) -> None:
        """Work on the `wanted` of the views, and hand each result to `take` as it comes. `work` must pickle."""
        done = len(views) - len(wanted)
        self._progress(done, len(views))
        with closing(self._outputs(work, views, wanted)) as outputs:
            for number, result in outputs:
                take(number, result)
                self._progress(done := done + 1, len(views))

    def _outputs(
        self, work: Callable[[View], T], views: Sequence[View], wanted: Sequence[int]
    ) -> Generator[tuple[int, T], None, None]:
        def step(view: View) -> Callable[[], T]:
            request = view.asked.but(rev=view.dataset.pin, variable=view.variable.name, time=None)
            return partial(_work_on, work, _ViewAddress(self._home, request, view.dataset.identity), view.time)

        yield from self._executor.run((number, step(views[number])) for number in wanted)


@dataclass(frozen=True)
class _ViewAddress:
    """All that a worker needs to open a view for itself, and to know that it has the same data."""

    home: Path
    request: Request
    identity: str


def _work_on(work: Callable[[View], T], address: _ViewAddress, time: datetime) -> T:
    return work(_opened(address).at(time))


_SHARED = LastOfEachKind()  # By a worker's steps: series, correlations and colour scales are the same for many.


@lru_cache(maxsize=16)
def _opened(address: _ViewAddress) -> View:
    catalogue, request = Catalogue(address.home), address.request
    wanted = f"revision {number_of(request.rev or 0)} of {request.dataset!r} in {address.home}"
    advice = "every worker needs this data folder, at this path"
    try:
        identity = catalogue.open(request.dataset, request.rev).identity
    except GoneError:
        identity = ""
    except (TropomapError, OSError):
        raise WorkersError(f"A worker cannot read {wanted}; {advice}") from None
    if identity != address.identity:
        raise WorkersError(f"A worker finds other data as {wanted}; {advice}")
    return Workspace(catalogue, _SHARED).view(request)
