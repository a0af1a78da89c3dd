"""The spacing experiment of Lee, Cho and Choi: thin the data, and see how the error grows."""

from typing import Any

import numpy as np

from compute.arrays import Array, Indices
from compute.methods.base import Method
from compute.spatial.box import bulk
from compute.spatial.geodesy import KM_PER_DEGREE
from compute.spatial.points import Observations, Points
from compute.validation.scores import scores
from compute.variables import Variable

LEAST_STATIONS = 6
_HEIGHT = Variable("terrain", "m", "Terrain height")


def on_grid(values: Array, cell_km: float, step: int, method: Method, reject: bool = False) -> dict[str, Any]:
    """Keep every `step`-th node (an even number), and predict the centres of all but the outer two rings of cells."""

    def nodes(first: int, margin: int) -> Observations:
        rows, columns = (np.arange(first + margin, size - margin - first, step) for size in values.shape)
        row, column = (axis.ravel() for axis in np.meshgrid(rows, columns, indexing="ij"))
        lat, lon = row * cell_km / KM_PER_DEGREE, column * cell_km / KM_PER_DEGREE  # Flat enough at the equator.
        blank = np.full(len(row), np.nan)
        return Observations(lat, lon, 0 * lat, blank.astype(str), values[row, column].astype(float), blank, _HEIGHT)

    centres = nodes(step // 2, 2 * step)
    return scores(centres.value, method.fit(nodes(0, 0)).predict(centres).mean, reject=reject)


def thinnings(network: Points, levels: int = 4) -> tuple[Indices, list[Indices]]:
    """A fifth of the network's body to withhold, and ever sparser, evenly spread halves of the rest.

    The same stations are predicted at every spacing, so that only the spacing differs.
    """
    body = np.flatnonzero(bulk(network.lat, network.lon))
    body = body[np.lexsort((network.lon[body], network.lat[body]))]
    withheld, rest = body[2::5], np.delete(body, np.s_[2::5])
    rest = rest[_farthest_first(network.xyz[rest])]
    return withheld, [rest[: len(rest) >> level] for level in range(levels) if len(rest) >> level >= LEAST_STATIONS]


def _farthest_first(xyz: Array) -> Indices:
    """An order in which every leading part is spread evenly."""
    order, gap = np.zeros(len(xyz), int), np.full(len(xyz), np.inf)
    for place in range(len(xyz)):
        order[place] = chosen = np.argmax(gap)
        gap = np.minimum(gap, np.linalg.norm(xyz - xyz[chosen], axis=1))
        gap[chosen] = -1
    return order
