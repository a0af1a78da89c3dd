"""Radiosonde profiles of wet refractivity."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from compute.arrays import Array
from compute.atmosphere.earth import geoid_height
from compute.spatial.points import Observations, Points
from compute.tomography.prior import Prior

LEAST_LEVELS = 3
LARGEST_PPM = 250.0
GNSS_WITHIN_KM, GNSS_REACH_KM = 75.0, 30.0
WHOLE_COLUMN = 0.9  # Of the wet delay: what a sonde must have risen through to be compared with GNSS.


@dataclass(frozen=True, eq=False)
class Sounding:
    """`site` is one point, the launch. `altitude` ascends."""

    station: str
    time: datetime
    site: Points
    altitude: Array
    nwet: Array

    def layer_means(self, edges: Array) -> Array:
        """Over the part of each layer that the sonde passed; NaN where that is less than half."""
        passed = np.clip(edges, self.altitude[0], self.altitude[-1])
        heights = np.union1d(self.altitude, passed)
        integral = cumulative_trapezoid(np.interp(heights, self.altitude, self.nwet), heights, initial=0)
        depth = np.diff(passed)
        depth[depth * 2 < np.diff(edges)] = np.nan
        return np.asarray(np.diff(np.interp(passed, heights, integral)) / depth)

    def gnss_excess_mm(self, zenith: Observations) -> float:
        """How much more wet delay the stations around the launch see than the sonde does. NaN if they cannot tell."""
        distance = np.linalg.norm(zenith.xyz - self.site.xyz, axis=1)
        if not (near := distance <= GNSS_WITHIN_KM).any():
            return np.nan
        prior, stations = Prior("curved", zenith), zenith[near]
        column, unseen = prior.delay_above(self.site, self.altitude[[0, -1], None])[:, 0]
        if unseen > (1 - WHOLE_COLUMN) * column:
            return np.nan
        to_launch = column - prior.delay_above(self.site, stations.altitude[:, None])[:, 0]
        weights = np.exp(-distance[near] / GNSS_REACH_KM - np.abs(stations.altitude - self.altitude[0]) / 300)
        gnss = np.average(stations.value + to_launch, weights=weights)
        return float(gnss - unseen - np.trapezoid(self.nwet, self.altitude) / 1000)


def soundings_in(table: pd.DataFrame) -> list[Sounding]:
    """From the store's table, the earliest first."""
    if not len(table):
        return []
    lat, lon, height, nwet = (table[name].to_numpy(float) for name in ("lat", "lon", "height", "nwet_ppm"))
    places, found = Points(lat, lon, height - geoid_height(lat, lon)), []
    launches: dict[Any, Any] = table.groupby(["time", "station"]).indices
    for (time, station), rows in sorted(launches.items()):
        rows = rows[(nwet[rows] >= 0) & (nwet[rows] <= LARGEST_PPM)]
        if len(rows := rows[np.argsort(height[rows])]) >= LEAST_LEVELS:
            found.append(Sounding(station, time.to_pydatetime(), places[rows[:1]], places.altitude[rows], nwet[rows]))
    return found
