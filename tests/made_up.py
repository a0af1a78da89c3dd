"""Simulated networks with known answers."""

import json

import numpy as np
import pandas as pd

from compute.spatial.points import Observations, Points
from compute.store.checksums import sealed
from compute.variables import KNOWN


def points(lat, lon, altitude=0.0):
    return Points(*(np.array(a, float) for a in np.broadcast_arrays(np.atleast_1d(lat), lon, altitude)))


def observations(lat, lon, value, altitude=0.0, sigma=np.nan, variable=KNOWN["ztd"]):
    arrays = np.broadcast_arrays(np.atleast_1d(lat), lon, altitude, value, sigma)
    lat, lon, altitude, value, sigma = (np.array(a, float) for a in arrays)
    stations = np.array([f"S{i:03d}" for i in range(len(lat))])
    return Observations(lat, lon, altitude, stations, value, sigma, variable)


def smooth_delay(lat, lon, altitude=0.0):
    return (2400 + 25 * np.sin((lat - 48) * 1.1) + 20 * np.cos((lon - 12) * 0.8)) * np.exp(-altitude / 7500)


def network(count=40, seed=0, relief=0.0, noise=0.0):
    """Stations within 46..50°N and 9..15°E that observe `smooth_delay`."""
    rng = np.random.default_rng(seed)
    lat, lon, altitude = rng.uniform(46, 50, count), rng.uniform(9, 15, count), rng.uniform(0, relief, count)
    return observations(lat, lon, smooth_delay(lat, lon, altitude) + rng.normal(0, noise, count), altitude)


def targets(count=25, seed=1, relief=0.0):
    rng = np.random.default_rng(seed)
    return points(rng.uniform(46.5, 49.5, count), rng.uniform(10, 14, count), rng.uniform(0, relief, count))


def tidy_table(count=30, hours=30, seed=0, start="2024-02-04"):
    """An hourly network whose western and eastern halves swing in opposite phase."""
    stations = network(count, seed, relief=800)
    rng = np.random.default_rng(seed)
    swing = np.where(stations.lon < 12, 10, -10)
    return pd.concat(
        pd.DataFrame(
            {
                "station": stations.station,
                "time": time.strftime("%Y-%m-%dT%H:%M:%SZ"),
                "lat": stations.lat.round(4),
                "lon": stations.lon.round(4),
                "height": (stations.altitude + 47).round(1),
                "ztd_mm": (stations.value + swing * np.sin(hour / 2) + rng.normal(0, 1, count)).round(1),
                "ztd_sigma_mm": 1.0,
                "temperature_k": (285 - stations.altitude * 0.0065 + rng.normal(0, 0.3, count)).round(1),
            }
        )
        for hour, time in enumerate(pd.date_range(start, periods=hours, freq="h"))
    ).reset_index(drop=True)


def rewrite_manifest(path, change):
    """As if it had been written so: `change` takes its content and gives the members to replace."""
    content = json.loads(path.read_text())
    del content["sha256"]
    path.write_bytes(sealed(content | change(content)))


def row(columns, values, station="A", hour=0):
    """A tidy table of one row, as text."""
    return f"station,time,lat,lon,height,{columns}\n{station},2024-01-01T{hour:02d}:00Z,48,12,300,{values}\n"
