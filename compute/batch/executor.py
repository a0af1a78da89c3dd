"""`Executor`, the interface through which all batch steps run, and the one that runs them in this process."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from compute.batch.worker import use_one_thread
from compute.errors import TropomapError

T = TypeVar("T")


class WorkersError(TropomapError):
    """The workers failed, not the work: the same steps may well succeed another time."""


class Executor(ABC):
    @abstractmethod
    def run(self, steps: Iterable[tuple[int, Callable[[], T]]]) -> Iterator[tuple[int, T]]:
        """Each numbered step's result, in the order in which they finish. What a step raises is raised here.

        Steps must pickle, and be safe to run twice. Only a few are taken from `steps` ahead of their turn.
        """

    def close(self) -> None:  # noqa: B027
        """Let go of the workers, whatever they are doing."""


class Serial(Executor):
    """In this process, and like any worker on one thread: BLAS rounds differently on several."""

    def run(self, steps: Iterable[tuple[int, Callable[[], T]]]) -> Iterator[tuple[int, T]]:
        with use_one_thread():
            for number, step in steps:
                yield number, step()
