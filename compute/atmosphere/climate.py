"""A variable's climatological mean and spread, which stand in where nothing is observed."""

from typing import NamedTuple

import numpy as np

from compute.arrays import Array
from compute.atmosphere import humidity, unb3
from compute.atmosphere.water_vapour import water_per_delay

MEAN_DAY = 119.0  # The day of the year on which UNB3m gives its annual mean.
_LATITUDES = (0, 15, 30, 45, 60, 75)
_DRY_KM, _WET_KM = 8.4, 4.0  # Over these heights the spreads of pressure and of moisture fall to 1/e.

# One sigma at sea level, at `_LATITUDES`. It holds the weather, and all that a mean over a circle of latitude
# misses, such as deserts and monsoons. These are round figures: docs/accuracy.md says how well they cover.
_PRESSURE_HPA = np.array([4.0, 4.0, 7.0, 11.0, 14.0, 14.0])
_WET_DELAY_MM = np.array([85.0, 95.0, 85.0, 58.0, 42.0, 32.0])
_SPREADS = {
    "zhd": (2.28 * _PRESSURE_HPA, _DRY_KM),
    "zwd": (_WET_DELAY_MM, _WET_KM),
    "pwv": (0.16 * _WET_DELAY_MM, _WET_KM),
    "pressure": (_PRESSURE_HPA, _DRY_KM),
    "vapour_pressure": (np.array([7.0, 8.5, 8.5, 5.0, 3.5, 2.5]), _WET_KM),
    "temperature": (np.array([4.5, 5.5, 7.0, 8.5, 10.0, 12.0]), np.inf),
    "dewpoint": (np.array([5.0, 10.0, 12.0, 9.0, 10.0, 12.0]), np.inf),
}
# The mean and the spread of variables that UNB3m lacks, anywhere.
_EVERYWHERE = {
    "humidity": (70.0, 25.0),
    "wind_east": (0.0, 4.5),
    "wind_north": (0.0, 4.5),
    "gradient_north": (0.0, 0.8),
    "gradient_east": (0.0, 0.8),
}
_SAME_AS = {"zwd_imported": "zwd", "zhd_imported": "zhd"}
_AT_SEA_LEVEL = {"ztd_sea_level": "ztd", "sea_level_pressure": "pressure", "altimeter": "pressure"}
VARIABLES = frozenset({"ztd", *_SPREADS, *_EVERYWHERE, *_SAME_AS, *_AT_SEA_LEVEL})


class Climate(NamedTuple):
    mean: Array
    spread: Array


def climate(variable: str, lat: Array, altitude: Array, day_of_year: float) -> Climate:
    """Of one of `VARIABLES`. Means are UNB3m's."""
    if variable in _EVERYWHERE:
        return Climate(*(np.full(len(lat), figure) for figure in _EVERYWHERE[variable]))
    name = (_SAME_AS | _AT_SEA_LEVEL).get(variable, variable)
    altitude = np.zeros(len(lat)) if variable in _AT_SEA_LEVEL else altitude
    means = unb3.climatology(lat, altitude, np.array(day_of_year))
    if name == "pwv":
        means[name] = means["zwd"] * water_per_delay(means["temperature"])
    if name == "dewpoint":
        percent = 100 * means["vapour_pressure"] / humidity.vapour_pressure_hpa(means["temperature"])
        means[name] = humidity.dewpoint_k(means["temperature"], percent)

    def spread(part: str) -> Array:
        at_sea_level, scale_km = _SPREADS[part]
        return np.asarray(np.interp(np.abs(lat), _LATITUDES, at_sea_level) * np.exp(-altitude / (1000 * scale_km)))

    return Climate(means[name], np.hypot(spread("zhd"), spread("zwd")) if name == "ztd" else spread(name))
