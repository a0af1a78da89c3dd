"""Straight rays from the ground towards satellites, over a spherical Earth."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Array
from compute.atmosphere import mapping_functions
from compute.lazy import cached_property
from compute.spatial.geodesy import EARTH_RADIUS_KM
from compute.spatial.points import Points

BENDING_RAD = 2.5e-4  # Times cot(elevation): how much steeper than in a vacuum a ray runs through the moist air.


@dataclass(frozen=True, eq=False)
class Rays(Points):
    """Each starts at its point. Angles are degrees; azimuth runs clockwise from north, and elevation is positive."""

    azimuth: Array
    elevation: Array

    @cached_property
    def bent(self) -> "Rays":
        """The straight rays that stand for these once the air has refracted them. At 10° they are 0.8% shorter."""
        elevation = self.elevation + np.degrees(BENDING_RAD / np.tan(np.radians(self.elevation)))
        return Rays(self.lat, self.lon, self.altitude, self.azimuth, elevation)

    @cached_property
    def radius_km(self) -> Array:
        return EARTH_RADIUS_KM + self.altitude / 1000

    @cached_property
    def rise(self) -> Array:
        return np.sin(np.radians(self.elevation))

    @cached_property
    def frame(self) -> tuple[Array, Array, Array, Array, Array]:
        """Start (x, z) and direction (x, y, z), with the Earth turned so that each ray starts at longitude 0."""
        phi, azimuth, flat = np.radians(self.lat), np.radians(self.azimuth), np.cos(np.radians(self.elevation))
        cos, sin, north = np.cos(phi), np.sin(phi), flat * np.cos(azimuth)
        direction = self.rise * cos - north * sin, flat * np.sin(azimuth), self.rise * sin + north * cos
        return self.radius_km * cos, self.radius_km * sin, *direction

    @cached_property
    def mapping(self) -> Array:
        return mapping_functions.wet(self.elevation, self.lat)

    @property
    def partials(self) -> Array:
        """Of each ray's delay, by the zenith delay and the north and east gradients."""
        azimuth, tilt = np.radians(self.azimuth), mapping_functions.gradient(self.elevation)
        return np.column_stack([self.mapping, tilt * np.cos(azimuth), tilt * np.sin(azimuth)])

    def distance_to(self, altitudes: Array) -> Array:
        """Km along each ray (rows) to each altitude (columns); 0 for those below its start."""
        up = np.maximum(altitudes[:, None] - self.altitude, 0) / 1000
        squares, ahead = up * (up + 2 * self.radius_km), self.radius_km * self.rise
        return np.asarray(squares / (np.sqrt(ahead**2 + squares) + ahead)).T

    def at(self, distance_km: Array) -> Points:
        """The points at these distances, a row for each ray. Longitudes run on from the start's without a jump."""
        x, z, dx, dy, dz = (part[:, None] for part in self.frame)
        x, y, z = x + dx * distance_km, dy * distance_km, z + dz * distance_km
        across = np.sqrt(x * x + y * y)
        lat, lon = np.degrees(np.arctan2(z, across)), self.lon[:, None] + np.degrees(np.arctan2(y, x))
        return Points(lat, lon, (np.sqrt(across * across + z * z) - EARTH_RADIUS_KM) * 1000)
