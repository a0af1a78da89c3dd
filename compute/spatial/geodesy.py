"""Positions and distances on the Earth."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from compute.arrays import Array

if TYPE_CHECKING:
    from pyproj import Transformer

EARTH_RADIUS_KM = 6371.0088
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def wrap_lon(lon: Array) -> Array:
    """Longitudes in −180..180. Those already there keep every bit."""
    return np.where(np.abs(lon) <= 180, lon, (lon + 180) % 360 - 180)


def earth_centred_km(lat: Array, lon: Array) -> Array:
    """Points on the mean sphere, one row each. Their Euclidean distance is the chord distance."""
    phi, lam = np.radians(lat), np.radians(lon)
    off_axis, z = EARTH_RADIUS_KM * np.cos(phi), EARTH_RADIUS_KM * np.sin(phi)
    return np.stack(np.broadcast_arrays(off_axis * np.cos(lam), off_axis * np.sin(lam), z), axis=-1)


def east_and_north(lat: Array, lon: Array) -> Array:
    """Earth-centred unit vectors along the ground, as the two columns of a 3 × 2 matrix per point."""
    phi, lam = np.radians(lat), np.radians(lon)
    east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)], axis=-1)
    north = np.stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)], axis=-1)
    return np.stack([east, north], axis=-1)


def travelled(lat: Array, lon: Array, azimuth: Array, km: Array) -> tuple[Array, Array]:
    """Latitude and longitude after this far along a great circle."""
    angle, heading = (km / EARTH_RADIUS_KM)[..., None], np.radians(azimuth)
    ahead = np.einsum("...xa,...a->...x", east_and_north(lat, lon), np.stack([np.sin(heading), np.cos(heading)], -1))
    x, y, z = np.moveaxis(earth_centred_km(lat, lon) / EARTH_RADIUS_KM * np.cos(angle) + ahead * np.sin(angle), -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


@cache
def _to_geodetic() -> "Transformer":
    from pyproj import Transformer  # Slow to import, and only some files need it.

    return Transformer.from_crs("EPSG:4978", "EPSG:4979", always_xy=True)


def geodetic_from_xyz(x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
    """WGS84 latitude, longitude and ellipsoidal height of Earth-centred coordinates in metres."""
    lon, lat, height = _to_geodetic().transform(list(x), list(y), list(z))
    return np.asarray(lat), np.asarray(lon), np.asarray(height)
