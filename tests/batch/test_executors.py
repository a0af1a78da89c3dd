import multiprocessing
import pickle
from functools import partial
from importlib import import_module

import pytest
from threadpoolctl import threadpool_limits

from compute.batch import processes
from compute.batch.choice import open_executor
from compute.batch.executor import WorkersError
from compute.errors import BadParameterError, TropomapError
from compute.formats.contents import BadTableError
from tests.batch import steps


def kinds_of(kind):
    return [kind, *(descendant for child in kind.__subclasses__() for descendant in kinds_of(child))]


def test_every_error_survives_pickling():
    for module in ("webapp.app", "compute.feeds.download"):
        import_module(module)
    errors = [BadParameterError("time", "too late", "noon"), BadTableError("no header", "a.csv", None, False)]
    errors += [kind.__new__(kind, "what went wrong") for kind in kinds_of(TropomapError)]
    assert len(errors) > 12
    for error in errors:
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize("workers", [1, 2])
def test_steps_run_on_one_thread_are_taken_as_needed_and_raise_their_own_errors(workers, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    taken = []

    def offered():
        for number in range(50):
            taken.append(number)
            yield number, steps.blas_threads if number < 40 else steps.refuse

    with threadpool_limits(2):
        results = open_executor(workers).run(offered())
        assert next(results)[1] == {1} and len(taken) <= workers + 1
        with pytest.raises(BadParameterError) as raised:
            list(results)
        assert raised.value.nearest == "5" and steps.blas_threads() == {2}
    assert multiprocessing.active_children() == []


def test_a_step_that_kills_every_worker_is_given_up(monkeypatch):
    monkeypatch.setattr(processes, "ATTEMPTS", 2)
    with pytest.raises(WorkersError, match="died 2 times on one step"):
        list(open_executor(2).run(enumerate([steps.die, partial(abs, -1)])))
    assert multiprocessing.active_children() == []
