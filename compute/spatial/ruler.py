"""Distances by one matrix product: |a|² − 2 a·b + |b|²."""

import numpy as np

from compute.arrays import Array, Indices

FARTHEST = 40.0  # In lengths. Correlations from any farther would underflow in single precision, which is slow.
_EVERY = slice(None)


class Ruler:
    """Between two sets of places, up to `most` of the lengths that `stretch`, a 3 × 3 matrix, makes of km.

    The terms nearly cancel for neighbours, so the product is in double precision and about the first set's centre.
    """

    def __init__(self, a: Array, b: Array, stretch: Array, most: float = FARTHEST) -> None:
        centre = a.mean(axis=0) @ stretch
        a = a @ stretch - centre
        squares = np.einsum("ij,ij->i", a, a)
        # The excess outweighs round-off, so that no square is negative.
        self._rows = np.column_stack([-2 * a, squares * (1 + 4e-15), np.ones(len(a))])
        self._columns = columns = np.empty((5, len(b)))
        np.matmul(stretch.T, b.T, out=columns[:3])
        columns[:3] -= centre[:, None]
        columns[3] = 1
        np.einsum("ij,ij->j", columns[:3], columns[:3], out=columns[4])
        self._most = most if np.sqrt(squares.max()) + np.sqrt(columns[4].max(initial=0)) > most else None

    def squares(self, rows: Indices | slice = _EVERY, columns: slice = _EVERY, dtype: type = np.float32) -> Array:
        squares: Array = (self._rows[rows] @ self._columns[:, columns]).astype(dtype, copy=False)
        return squares if self._most is None else squares.clip(0, self._most**2, out=squares)

    def lengths(self, rows: Indices | slice = _EVERY, columns: slice = _EVERY, dtype: type = np.float32) -> Array:
        squares = self.squares(rows, columns, dtype)
        return np.sqrt(squares, out=squares)


def decayed(r: Array, *amplitudes: Array) -> Array:
    """exp(−r) times the amplitudes, in place of `r`. Powers of 2 are quicker than those of e."""
    r *= -1.4426950408889634
    np.exp2(r, out=r)
    for amplitude in amplitudes:
        r *= amplitude
    return r
