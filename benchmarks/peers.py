"""What a user would run instead, at the simulation's own covariance. Each returns the mean and the variance.

Run by itself, it is PyKrige's counterpart to `tropomap grid`: it reads a table, fits, maps and saves.

python -m benchmarks.peers TABLE WEST SOUTH EAST NORTH ROWS COLUMNS OUT
"""

import sys
from typing import Any

import numpy as np

EARTH_RADIUS_KM = 6371.0088
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
LENGTH_KM, SILL, NUGGET = 200.0, 900.0, 9.0


def pykrige(stations: Any, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from pykrige.ok import OrdinaryKriging

    given = {"psill": SILL, "range": 3 * LENGTH_KM / KM_PER_DEGREE, "nugget": NUGGET}
    model = OrdinaryKriging(
        stations.lon, stations.lat, stations.value, "exponential", given, coordinates_type="geographic"
    )
    mean, variance = model.execute("grid", lon, lat)
    return mean.data.ravel(), variance.data.ravel()


def pykrige_on_a_plane(stations: Any, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Quicker, but its distances are wrong away from the middle latitude."""
    from pykrige.ok import OrdinaryKriging

    east, given = np.cos(np.radians(lat.mean())), {"psill": SILL, "range": 3 * LENGTH_KM / KM_PER_DEGREE}
    model = OrdinaryKriging(
        stations.lon * east, stations.lat, stations.value, "exponential", given | {"nugget": NUGGET}
    )
    mean, variance = model.execute("grid", lon * east, lat)
    return mean.data.ravel(), variance.data.ravel()


def gstools(stations: Any, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import gstools as gs

    model = gs.Exponential(latlon=True, geo_scale=EARTH_RADIUS_KM, var=SILL, len_scale=LENGTH_KM, nugget=NUGGET)
    mean, variance = gs.krige.Ordinary(model, (stations.lat, stations.lon), stations.value).structured((lat, lon))
    return mean.ravel(), variance.ravel()


def scikit_learn(stations: Any, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern

    phi, lam, level = np.radians(lat)[:, None], np.radians(lon), stations.value.mean()
    unit = np.stack(np.broadcast_arrays(np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)), axis=-1)
    model = GaussianProcessRegressor(SILL * Matern(LENGTH_KM, nu=0.5), alpha=NUGGET, optimizer=None)
    model.fit(stations.xyz, stations.value - level)
    mean, sigma = model.predict(EARTH_RADIUS_KM * unit.reshape(-1, 3), return_std=True)
    return mean + level, sigma**2 + NUGGET


def main(table: str, west: str, south: str, east: str, north: str, rows: str, columns: str, out: str) -> None:
    """Twenty rows at a time, as all at once would take over 10 GB and be no quicker."""
    from pykrige.ok import OrdinaryKriging

    stations = np.genfromtxt(table, delimiter=",", names=True)
    model = OrdinaryKriging(
        stations["lon"], stations["lat"], stations["ztd_mm"], "exponential", coordinates_type="geographic"
    )
    lat, lon = np.linspace(float(south), float(north), int(rows)), np.linspace(float(west), float(east), int(columns))
    strips = [model.execute("grid", lon, some) for some in np.array_split(lat, len(lat) // 20)]
    np.save(out, np.concatenate(strips, axis=1))


if __name__ == "__main__":
    main(*sys.argv[1:])
