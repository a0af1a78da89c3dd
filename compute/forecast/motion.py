"""How a field moves: Lucas and Kanade's optical flow, at the stations and for every epoch."""

from typing import NamedTuple

import numpy as np

from compute.arrays import Array
from compute.forecast.history import earlier, running_mean
from compute.forecast.network import Network

DAMPING = 0.03  # Along a front no motion can be seen. This keeps that part near 0.


class Flow(NamedTuple):
    """On the network's plane, in km a row of the series."""

    x: Array
    y: Array


def optical_flow(network: Network, field: tuple[Array, ...], reach_km: float, memory_rows: float) -> Flow:
    """The velocity v that best explains the field's changes nearby and of late, as −v · ∇field.

    `field` is as `Network.interpolated` gives it. A row's velocity draws on no later row.
    """
    values, *slopes = field
    change = values - earlier(values)
    x, y = ((slope + earlier(slope)) / 2 for slope in slopes)
    products = np.stack([network.smoothed(p, reach_km) for p in (x * x, x * y, y * y, -x * change, -y * change)], 1)
    xx, xy, yy, along_x, along_y = np.moveaxis(running_mean(products, memory_rows), 1, 0)
    size = np.maximum(xx + yy, np.float32(1e-20))
    xx, xy, yy, along_x, along_y = xx / size + DAMPING, xy / size, yy / size + DAMPING, along_x / size, along_y / size
    determinant = xx * yy - xy * xy
    return Flow((yy * along_x - xy * along_y) / determinant, (xx * along_y - xy * along_x) / determinant)
