"""Long work as a list of short, cached steps.

Whoever runs the steps can show progress, stop between any two, and resume for free: a command in a loop, a
page a second's worth per request.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from compute.products.view import View

T = TypeVar("T")
Step = Callable[[], Any]


@dataclass(frozen=True)
class Job(Generic[T]):
    """`combine` makes the result from the outputs of any whole number of rounds, each `round_size` steps."""

    key: str
    steps: Sequence[Step]
    combine: Callable[[list[Any]], T]
    round_size: int = 1

    def run(self, progress: Callable[[Sequence[Step]], Iterable[Step]] = iter) -> T:
        return self.combine([step() for step in progress(self.steps)])

    def so_far(self, done: int) -> T | None:
        """The result of the rounds that the first `done` steps complete."""
        whole = done - done % self.round_size
        return self.combine([step() for step in self.steps[:whole]]) if whole or not self.steps else None


class Runner(Protocol):
    def __call__(self, key: str, work: Callable[[View], T], views: Sequence[View]) -> Callable[[int], T]:
        """Do the work on every view, and return what looks up a view's result by its place.

        `key` names all that the results depend on. `work` must pickle, since it may be done elsewhere.
        """
        ...


def in_turn(key: str, work: Callable[[View], T], views: Sequence[View]) -> Callable[[int], T]:
    """The plainest `Runner`: here, and in memory. `batches.Batch.results` is the other."""
    return [work(view) for view in views].__getitem__


def evenly_spaced(items: Sequence[T], most: int | None) -> list[T]:
    """Up to `most` of the items, evenly spaced from first to last."""
    if most is None or len(items) <= most:
        return list(items)
    return [items[round(place * (len(items) - 1) / max(most - 1, 1))] for place in range(most)]
