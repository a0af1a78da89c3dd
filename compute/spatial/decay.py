"""A fast exp(−r), the costliest step of a map, in whichever of base 2 and base e this processor does faster."""

from typing import NamedTuple

import numpy as np
from numpy.lib.introspect import opt_func_info

from compute.arrays import Array


class Base(NamedTuple):
    """`power(log_e * x)` is exp(x)."""

    power: np.ufunc
    log_e: float


TWO, E = Base(np.exp2, 1 / float(np.log(2))), Base(np.exp, 1.0)


def _quickest() -> Base:
    """Powers of 2 are the quicker where NumPy has vector code for them (AVX-512). Elsewhere they take twice as long."""
    target = opt_func_info("^exp2$", "float32").get("exp2", {}).get("ff", {}).get("current", "baseline")
    return E if target.startswith("baseline") else TWO


BASE = _quickest()


def decayed(r: Array, *amplitudes: Array) -> Array:
    """exp(−r) times the amplitudes, in place of `r`."""
    r *= -BASE.log_e
    BASE.power(r, out=r)
    for amplitude in amplitudes:
        r *= amplitude
    return r
