"""From the zenith to a slant: Niell's (1996) mapping functions, and Chen and Herring's (1997) for gradients.

Angles are degrees, and azimuth runs clockwise from north. Niell's hold down to 3° of elevation.
"""

import numpy as np

from compute.arrays import Array
from compute.atmosphere.unb3 import LATITUDES, seasonal

LOWEST_ELEVATION = 3.0

# A row for each of the continued fraction's a, b and c, at `LATITUDES`. Hydrostatic rows are means, then amplitudes.
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_HYDROSTATIC_THOUSANDTHS = (
    ((1.2769934, 1.2683230, 1.2465397, 1.2196049, 1.2045996), (0, 0.012709626, 0.026523662, 0.034000452, 0.041202191)),
    ((2.9153695, 2.9152299, 2.9288445, 2.9022565, 2.9024912), (0, 0.021414979, 0.030160779, 0.072562722, 0.11723375)),
    ((62.610505, 62.837393, 63.721774, 63.824265, 64.258455), (0, 0.090128400, 0.043497037, 0.84795348, 1.7037206)),
)
_PER_KM_OF_HEIGHT = (2.53e-5, 5.49e-3, 1.14e-3)


def _fraction(sine: Array, a: Array | float, b: Array | float, c: Array | float) -> Array:
    """Marini's continued fraction, scaled to 1 at the zenith."""
    return np.asarray((1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c))))


def wet(elevation: Array, lat: Array) -> Array:
    return _fraction(np.sin(np.radians(elevation)), *(np.interp(np.abs(lat), LATITUDES, row) for row in _WET))


def hydrostatic(elevation: Array, lat: Array, altitude: Array, day_of_year: Array) -> Array:
    sine = np.sin(np.radians(elevation))
    at_sea = _fraction(sine, *(seasonal(table, lat, day_of_year) / 1000 for table in _HYDROSTATIC_THOUSANDTHS))
    return np.asarray(at_sea + (1 / sine - _fraction(sine, *_PER_KM_OF_HEIGHT)) * altitude / 1000)


def gradient(elevation: Array) -> Array:
    """What multiplies Gn cos(azimuth) + Ge sin(azimuth)."""
    angle = np.radians(elevation)
    return np.asarray(np.cos(angle) / (np.sin(angle) ** 2 + 0.0032 * np.cos(angle)))
