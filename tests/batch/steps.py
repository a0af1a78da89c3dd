"""Steps for other processes, which import them from here."""

import os
import signal

from threadpoolctl import threadpool_info

from compute.errors import BadParameterError


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def die():
    os.kill(os.getpid(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)


def refuse():
    raise BadParameterError("spacing", "too fine", "5")
