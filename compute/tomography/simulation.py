"""A simulated atmosphere to test tomography against. It shares nothing with the solvers' priors or matrices."""

from datetime import datetime, timedelta
from functools import cached_property  # Pydantic takes any other kind for a private attribute.

import numpy as np
from pydantic import BaseModel, ConfigDict

from compute.arrays import Array
from compute.atmosphere.humidity import vapour_pressure_hpa, wet_refractivity_ppm
from compute.spatial.geodesy import KM_PER_DEGREE, wrap_lon
from compute.spatial.points import Points
from compute.tomography.rays import Rays
from compute.tomography.voxels import Voxels

TOP_M = 18_000.0
_WAVES = 24
_WIND_EAST_KMH, _WIND_NORTH_KMH = 16.0, 8.0
_CELL_EAST_KMH, _CELL_NORTH_KMH = 5.0, 2.0


class Simulation(BaseModel):
    """A tropical summer day around `lat`, `lon`, over which a moist cell passes at `passage`.

    `bbox`, `cell`, `levels` and `step` are the tomography that the simulation was designed for.
    """

    model_config = ConfigDict(frozen=True)

    seed: int
    lat: float
    lon: float
    passage: datetime
    bbox: str
    cell: float
    levels: str
    step: str

    @cached_property
    def _waves(self) -> tuple[Array, Array, Array]:
        """Wave vectors per km, phases, and amplitudes that fall with Kolmogorov's one-third power of the length."""
        random = np.random.default_rng(self.seed)
        length, bearing = np.geomspace(10, 400, _WAVES), random.uniform(0, 2 * np.pi, _WAVES)
        vectors = [np.sin(bearing) / length, np.cos(bearing) / length, random.normal(0, 1 / 8, _WAVES)]
        phases, amplitude = random.uniform(0, 2 * np.pi, _WAVES), length ** (1 / 3)
        return 2 * np.pi * np.array(vectors), phases, amplitude / np.linalg.norm(amplitude)

    def weather(self, points: Points, time: datetime) -> tuple[Array, Array]:
        """Temperature in K and vapour pressure in hPa, in the points' own shape."""
        hours, up = (time - self.passage) / timedelta(hours=1), points.altitude / 1000
        east = wrap_lon(points.lon - self.lon) * KM_PER_DEGREE * np.cos(np.radians(self.lat))
        north = (points.lat - self.lat) * KM_PER_DEGREE

        # The air is warmer and drier just above an inversion, which rises and sinks with the day.
        base = 2.0 + 0.25 * np.cos(2 * np.pi * hours / 24)
        inversion = (1 + np.tanh((up - base) / 0.12)) / 2 * np.exp(-np.maximum(up - base, 0) / 1.5)
        temperature = 302.0 - 5.4 * up - 0.08 * up**2 + 2.0 * inversion
        humidity = 0.80 - 0.03 * up - 0.18 * inversion

        vectors, phases, amplitudes = self._waves
        drifted = np.broadcast_arrays(east - _WIND_EAST_KMH * hours, north - _WIND_NORTH_KMH * hours, up)
        humidity = humidity + 0.05 * np.cos(np.stack(drifted, axis=-1) @ vectors + phases) @ amplitudes
        away = (east - _CELL_EAST_KMH * hours) ** 2 + (north - _CELL_NORTH_KMH * hours) ** 2
        cell = np.exp(-away / (2 * 7.0**2) - (up - 3.0) ** 2 / (2 * 2.0**2))
        humidity = np.clip(humidity + (1 - humidity) * 0.9 * cell, 0.02, 1)
        return temperature, humidity * vapour_pressure_hpa(temperature)

    def refractivity(self, points: Points, time: datetime) -> Array:
        return wet_refractivity_ppm(*self.weather(points, time))

    def slant_delays(self, rays: Rays, time: datetime, samples: int = 300) -> Array:
        """In mm, by the midpoint rule along each ray, in steps that lengthen with height."""
        distance = rays.distance_to(np.array([TOP_M])) * np.linspace(0, 1, samples + 1) ** 1.5
        nwet = self.refractivity(rays.at((distance[:, 1:] + distance[:, :-1]) / 2), time)
        return np.asarray(np.sum(nwet * np.diff(distance, axis=1), axis=1))

    def truth(self, voxels: Voxels, time: datetime, step: timedelta) -> Array:
        """The mean over each voxel's air and over the window."""
        columns, (bottom, top) = voxels.columns, voxels.air
        up, north, east = (axis.ravel() for axis in np.meshgrid(_shares(8), _shares(2), _shares(2)))
        points = Points(
            columns.lat[:, None] + north * np.diff(voxels.lat_edges)[0],
            columns.lon[:, None] + east * np.diff(voxels.lon_edges)[0],
            bottom[..., None] + (up + 0.5) * (top - bottom)[..., None],
        )
        means = [self.refractivity(points, time + share * step).mean(axis=-1) for share in _shares(6)]
        return np.asarray(np.mean(means, axis=0).reshape(voxels.shape))


def _shares(count: int) -> Array:
    """The middles of equal parts of −½..½."""
    return (np.arange(count) + 0.5) / count - 0.5
