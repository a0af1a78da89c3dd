"""Classifying stations as well or poorly connected, and inside or on the edge, to break scores down."""

import numpy as np
from numpy.typing import NDArray

from compute.arrays import Indices, Mask
from compute.spatial.geodesy import east_and_north
from compute.spatial.points import Points, others_nearest

CONNECTIONS = ("well connected", "moderately connected", "poorly connected")
OPEN_SIDE_DEG = 150


def connection(partners: Indices) -> NDArray[np.str_]:
    """Hou, Jiang and Zhan's classes: more than 5 partners, 4 or 5, and 3 or fewer."""
    return np.asarray(np.take(CONNECTIONS, (partners <= 5).astype(int) + (partners <= 3)))


def on_edge(stations: Points) -> Mask:
    """Those whose dozen nearest neighbours leave one side open."""
    if len(stations) < 4:
        return np.ones(len(stations), bool)
    offset = stations.xyz[others_nearest(stations.xyz, 12)] - stations.xyz[:, None]
    east, north = np.einsum("pkx,pxa->apk", offset, east_and_north(stations.lat, stations.lon))
    azimuth = np.sort(np.degrees(np.arctan2(east, north)), axis=1)
    return np.asarray(np.diff(azimuth, append=azimuth[:, :1] + 360).max(axis=1) > OPEN_SIDE_DEG)
