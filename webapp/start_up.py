"""Loading the libraries without the garbage collector's help."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting() -> Iterator[None]:
    """What is made within stays until the process ends, so it is never searched: not now, later or on the way out."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
