"""Fast distances between two sets of places, by one matrix product: |a|² − 2 a·b + |b|²."""

import numpy as np

from compute.arrays import Array, Indices
from compute.lazy import cached_property

FARTHEST = 40.0  # In lengths. Correlations from any farther would underflow in single precision, which is slow.
_EVERY = slice(None)


class PairwiseDistances:
    """Between two sets of places, up to `most` of the lengths that `stretch`, a 3 × 3 matrix, makes of km.

    The terms nearly cancel for neighbours, so the product is in double precision and about the second set's centre.
    For rows that are `far`, which is to say well outside that set, single precision does.
    """

    def __init__(self, a: Array, b: Array, stretch: Array, most: float = FARTHEST) -> None:
        self._columns = columns = np.empty((5, len(b)))
        np.matmul(stretch.T, b.T, out=columns[:3])
        centre = columns[:3].sum(axis=1) / max(len(b), 1)
        columns[:3] -= centre[:, None]
        columns[3] = 1
        np.einsum("ij,ij->j", columns[:3], columns[:3], out=columns[4])
        a = a @ stretch - centre
        squares = np.einsum("ij,ij->i", a, a)
        # The excess outweighs round-off, so that no square is negative.
        self._rows = np.column_stack([-2 * a, squares * (1 + 4e-15), np.ones(len(a))])
        self.longest = float(np.sqrt(squares.max()) + np.sqrt(columns[4].max(initial=0)))  # None is longer.
        self._most = most

    @cached_property
    def _single(self) -> tuple[Array, Array]:
        return (self._rows * [1, 1, 1, 1 + 1e-6, 1]).astype(np.float32), self._columns.astype(np.float32)

    def squares(
        self, rows: Indices | slice = _EVERY, columns: slice = _EVERY, dtype: type = np.float32, far: bool = False
    ) -> Array:
        left, right = self._single if far else (self._rows, self._columns)
        squares: Array = (left[rows] @ right[:, columns]).astype(dtype, copy=False)
        return squares.clip(0, self._most**2, out=squares) if self.longest > self._most else squares

    def lengths(
        self, rows: Indices | slice = _EVERY, columns: slice = _EVERY, dtype: type = np.float32, far: bool = False
    ) -> Array:
        squares = self.squares(rows, columns, dtype, far)
        return np.sqrt(squares, out=squares)
