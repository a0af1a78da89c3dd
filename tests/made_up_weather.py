"""Simulated moisture that drifts across a network, so that the best forecast is known."""

import numpy as np
import pandas as pd

from compute.forecast.history import History
from tests.made_up import network

START = pd.Timestamp("2024-02-01T00:00Z")
EAST_KMH, NORTH_KMH = 40.0, 15.0


def drifting(lat, lon, hours, seed=0):
    """Waves 300 to 1,500 km long that all move with one wind, in mm. The arguments are broadcast."""
    rng = np.random.default_rng(seed)
    size, angle, phase = 2 * np.pi / rng.uniform(300, 1500, 12), *rng.uniform(0, 2 * np.pi, (2, 12))
    x, y = (lon - 12) * 74.4 - EAST_KMH * hours, (lat - 48) * 111.2 - NORTH_KMH * hours
    return 6 * sum(np.sin(k * (x * np.cos(a) + y * np.sin(a)) + p) for k, a, p in zip(size, angle, phase, strict=True))


def history(hours=96, minutes=60, count=40, seed=0, weather=drifting, noise=0.5, ahead=6):
    """The stations' past, each with an offset of its own; and the rows that follow it."""
    stations, rng = network(count, seed), np.random.default_rng(seed)
    times = np.arange(0, (hours + ahead) * 60 + 1, minutes)[:, None] / 60
    values = 2400 + weather(stations.lat, stations.lon, times) + rng.normal(0, 4, count)
    values, known = values + rng.normal(0, noise, values.shape), hours * 60 // minutes + 1
    return History(stations, values[:known], pd.Timedelta(minutes=minutes).to_pytimedelta()), values[known:]


def drifting_table(hours=60, minutes=60, count=20, seed=0):
    """A tidy table of total delays, from START."""
    past, _ = history(hours, minutes, count, seed)
    stations, times = past.stations, START + pd.to_timedelta(np.arange(len(past.values)) * minutes, unit="min")
    places = {"station": stations.station, "lat": stations.lat.round(4), "lon": stations.lon.round(4), "height": 47.0}
    table = pd.DataFrame({"time": times}).merge(pd.DataFrame(places), how="cross")
    return table.assign(ztd_mm=past.values.ravel().round(2))
