"""Distances by one matrix product: |a|² − 2 a·b + |b|²."""

import numpy as np

from compute.arrays import Array

FARTHEST = 40.0  # In lengths. Correlations from any farther would underflow in single precision, which is slow.


class Ruler:
    """From some fixed places to any others, in the lengths that `stretch`, a 3 × 3 matrix, makes of km.

    The terms nearly cancel for neighbours, so the product is in double precision and about the places' centre.
    """

    def __init__(self, xyz: Array, stretch: Array) -> None:
        self._centre, self._stretch = xyz.mean(axis=0), stretch
        places = (xyz - self._centre) @ stretch
        squares = np.sum(places * places, axis=1)
        self._radius = float(np.sqrt(squares.max()))
        # The excess outweighs round-off, so that no square is negative.
        self._rows = np.column_stack([-2 * places, squares * (1 + 4e-15), np.ones(len(places))])

    def marks(self, xyz: Array) -> Array:
        """Other places as `squares` takes them, one column each."""
        marks = np.ones((5, len(xyz)))
        np.matmul(self._stretch.T, (xyz - self._centre).T, out=marks[:3])
        np.einsum("ij,ij->j", marks[:3], marks[:3], out=marks[4])
        return marks

    def squares(self, marks: Array, dtype: type = np.float32) -> Array:
        """One row for each fixed place."""
        return np.asarray((self._rows @ marks).astype(dtype, copy=False))

    def lengths(self, marks: Array, dtype: type = np.float32, most: float = FARTHEST) -> Array:
        squares = self.squares(marks, dtype)
        if self._radius + np.sqrt(marks[4].max()) > most:
            squares.clip(0, most * most, out=squares)
        return np.sqrt(squares, out=squares)
