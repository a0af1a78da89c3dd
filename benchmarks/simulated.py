"""A simulated network of any size over central Europe, on the real terrain, with a delay field that is known."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import LENGTH_KM, NUGGET, SILL
from compute.arrays import Array
from compute.atmosphere.earth import geoid_height, terrain_altitude
from compute.spatial.points import Observations, Points, on_lattice
from compute.variables import KNOWN

WEST, SOUTH, EAST, NORTH = 2.0, 44.0, 20.0, 55.0
TIME = "2024-07-01T12:00:00Z"
_WAVES = 2000


def delay(points: Points) -> Array:
    """Exponentially correlated, as a sum of waves whose numbers follow that model's spectrum, a Cauchy one."""
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(3, _WAVES)) / np.abs(rng.normal(size=_WAVES)) / LENGTH_KM
    phases = rng.uniform(0, 2 * np.pi, _WAVES)
    waves = [np.cos(xyz @ numbers + phases).sum(axis=1) for xyz in np.array_split(points.xyz, len(points) // 500 + 1)]
    return np.asarray((2400 + np.sqrt(2 * SILL / _WAVES) * np.concatenate(waves)) * np.exp(-points.altitude / 7500))


def network(count: int, seed: int = 1) -> Observations:
    """Half of the stations lie anywhere, and half around a dozen towns."""
    rng = np.random.default_rng(seed)
    place = rng.uniform((SOUTH, WEST), (NORTH, EAST), (count, 2))
    towns = np.random.default_rng(0).uniform((SOUTH + 1, WEST + 2), (NORTH - 1, EAST - 2), (12, 2))
    place[::2] = rng.normal(towns[rng.integers(12, size=len(place[::2]))], (0.4, 0.6))
    lat, lon = place.T.round(5)
    altitude = np.nan_to_num(terrain_altitude(lat, lon))
    value = delay(Points(lat, lon, altitude)) + rng.normal(0, np.sqrt(NUGGET), count)
    names = np.array([f"S{number:05d}" for number in range(count)])
    return Observations(lat, lon, altitude, names, value, np.full(count, np.nan), KNOWN["ztd"])


def axes(side: int) -> tuple[Array, Array]:
    return np.linspace(SOUTH, NORTH, side), np.linspace(WEST, EAST, side)


def cells(side: int) -> Points:
    lat, lon = axes(side)
    return on_lattice(lat, lon, np.nan_to_num(terrain_altitude(lat[:, None], lon)).ravel())


def write_table(stations: Observations, path: Path, epochs: int = 1) -> None:
    """Hourly. Earlier epochs have a travelling wave, and noise of their own, on top."""
    height, rng = stations.altitude + geoid_height(stations.lat, stations.lon), np.random.default_rng(0)
    places = {"station": stations.station, "lat": stations.lat, "lon": stations.lon, "height": height.round(1)}
    tables = []
    for age in reversed(range(epochs)):
        change = 12 * np.sin(stations.lon / 2 + age / 3) + rng.normal(0, 2, len(stations)) if age else 0
        time = (pd.Timestamp(TIME) - pd.Timedelta(hours=age)).isoformat()
        tables.append(pd.DataFrame(places).assign(time=time, ztd_mm=(stations.value + change).round(1)))
    pd.concat(tables).assign(data_source="simulated").to_csv(path, index=False)
