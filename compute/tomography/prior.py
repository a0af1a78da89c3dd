"""The prior of a tomography: a profile of wet refractivity whose integral is the region's wet delay."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import erfc

from compute.arrays import Array
from compute.spatial.points import Observations, Points
from compute.tomography.rays import Rays

Shape = Literal["curved", "exponential"]

SCALE_HEIGHT_M = 2300.0
# Vapour thins slowly through the mixed air near the ground, and ever faster in the cold above: exp(−h/a − (h/b)²).
CURVED_LINEAR_M, CURVED_QUADRATIC_M = 3600.0, 6300.0  # a and b.
REGION_KM = 500.0
DRIEST_MM = 5.0  # An error in the hydrostatic delay can leave a dry region's wet delay negative.
SIGMA_SHARE, SIGMA_CAP_PPM, SIGMA_FLOOR_PPM = 0.5, 8.5, 0.1


def usual_sigma(nwet: Array) -> Array:
    """Of a profile about the prior. Dry air varies by a share of what it holds; saturation hems in moist air."""
    return np.asarray(np.hypot(SIGMA_CAP_PPM * nwet / np.hypot(nwet, SIGMA_CAP_PPM / SIGMA_SHARE), SIGMA_FLOOR_PPM))


@dataclass(frozen=True, eq=False)
class Prior:
    """The `shape`, scaled at each place to the zenith wet delays within some 500 km."""

    shape: Shape
    zenith: Observations

    @property
    def notes(self) -> tuple[str, ...]:
        return ()

    def nearness(self, places: Points) -> Array:
        """Places by stations: the weights with which the profile is scaled."""
        squares = cdist(places.xyz, self.zenith.xyz, "sqeuclidean") / (2 * REGION_KM**2)
        return np.asarray(np.exp(squares.min(axis=1, keepdims=True) - squares))

    def share_above(self, altitude: Array) -> Array:
        """Of the wet delay at sea level."""
        if self.shape == "exponential":
            return np.asarray(np.exp(-altitude / SCALE_HEIGHT_M))
        a, b = CURVED_LINEAR_M, CURVED_QUADRATIC_M
        return np.asarray(erfc(altitude / b + b / (2 * a)) / erfc(b / (2 * a)))

    def delay_above(self, places: Points, altitude: Array) -> Array:
        """In mm. The last axis of `altitude` runs over the places."""
        weights, share = self.nearness(places), self.share_above(self.zenith.altitude)
        at_sea = weights @ (share * self.zenith.value) / (weights @ share**2)
        return np.asarray(np.maximum(at_sea, DRIEST_MM) * self.share_above(altitude))

    def sigma_factor(self, places: Points) -> Array:
        """On `usual_sigma`."""
        return np.ones(len(places))

    def shape_error(self, places: Points, bottom: Array, top: Array) -> Array | None:
        """One sigma of an error that is in all of `between` at once, if there is one. Solvers estimate its size."""
        return None

    def along(self, rays: Rays) -> Array:
        """Each ray's wet delay in mm, mapped to the zenith."""
        return self.delay_above(rays, rays.altitude)

    def between(self, places: Points, bottom: Array, top: Array) -> Array:
        """Mean refractivity in ppm. The last axis of both altitudes runs over the places."""
        below, above = self.delay_above(places, np.stack([bottom, top]))
        return np.asarray(1000 * (below - above) / (top - bottom))
