"""Converting a radiosonde's reported levels to the table of soundings that a dataset stores."""

import numpy as np
import pandas as pd

from compute.arrays import Array
from compute.atmosphere import humidity
from compute.atmosphere.constants import DRY_AIR_GAS_CONSTANT, STANDARD_GRAVITY
from compute.atmosphere.earth import geoid_height
from compute.errors import counted
from compute.formats.notes import File
from compute.spatial.geodesy import EARTH_RADIUS_KM

_HEIGHTS = (-1000, 60_000)
_SCALE_HEIGHT_M = 7000
_RANGES = {
    "pressure_hpa": (0.01, 1120),
    "temperature_k": (150, 335),
    "dewpoint_k": (120, 315),
    "humidity_percent": (0, 110),
    "vapour_pressure_hpa": (0, 85),
    "nwet_ppm": (0, 250),
}


def sounding(file: File, levels: pd.DataFrame) -> pd.DataFrame:
    """`levels` has station, time, lat and lon; `altitude` or `geopotential` in metres; and what was measured."""
    measured = levels.reindex(columns=list(_RANGES)).astype(float)
    for column, (low, high) in _RANGES.items():
        if (wild := (measured[column] < low) | (measured[column] > high)).any():
            said = f"{counted(wild.sum(), 'value')} of {column} outside {low} to {high}, and left out."
            file.note("skipped", said, levels.index[wild])
            measured[column] = measured[column].mask(wild)
    pressure, temperature, dewpoint, relative, vapour, nwet = (measured[column].to_numpy() for column in _RANGES)
    dewpoint = np.where(np.isnan(dewpoint), humidity.dewpoint_k(temperature, relative).round(2), dewpoint)
    vapour = np.where(np.isnan(dewpoint), vapour, humidity.vapour_pressure_hpa(dewpoint))
    nwet = np.where(np.isnan(nwet), humidity.wet_refractivity_ppm(temperature, vapour).round(6), nwet)

    lat, lon = levels["lat"].to_numpy(), levels["lon"].to_numpy()
    if "altitude" in levels:
        altitude = _possible_heights(file, levels["altitude"], np.full(len(levels), np.nan))
    else:
        reported = _possible_heights(file, levels["geopotential"], pressure)
        altitude = geometric_altitude(_filled_geopotential(levels, reported, pressure, temperature, vapour), lat)
    rows = levels[["station", "time", "lat", "lon"]].assign(
        height=(altitude + geoid_height(np.nan_to_num(lat), np.nan_to_num(lon))).round(2),
        pressure_hpa=pressure,
        temperature_k=temperature,
        dewpoint_k=dewpoint,
        nwet_ppm=nwet,
    )
    usable = rows[["lat", "lon", "height"]].notna().all(axis=1) & (np.isfinite(temperature) | np.isfinite(nwet))
    if not usable.any():
        raise file.error("no level of the sounding has a position, a height, and a temperature or nwet")
    if not usable.all():
        said = f"{counted((~usable).sum(), 'level')} left out, with no temperature or no height."
        file.note("skipped", said, rows.index[~usable])
    return rows[usable]


def geometric_altitude(geopotential_m: Array, lat: Array) -> Array:
    """R Z / (R g / g₀ − Z), with normal gravity g at sea level falling as the inverse square above it."""
    gravity = 9.780327 * (1 + 0.0053024 * np.sin(np.radians(lat)) ** 2)
    radius = EARTH_RADIUS_KM * 1000
    return np.asarray(radius * geopotential_m / (radius * gravity / STANDARD_GRAVITY - geopotential_m))


def _possible_heights(file: File, heights: "pd.Series[float]", pressure: Array) -> Array:
    """NaN for marks such as 99999, and for any height that no weather puts that pressure at."""
    metres, usual = heights.to_numpy(float), _SCALE_HEIGHT_M * np.log(1013.25 / pressure)
    wild = (metres < _HEIGHTS[0]) | (metres > _HEIGHTS[1]) | (np.abs(metres - usual) > 1500 + 0.15 * np.abs(usual))
    if wild.any():
        said = f"{counted(wild.sum(), 'height')} taken as missing: {metres[wild][0]:g} m is not possible at that level."
        file.note("skipped", said, heights.index[wild])
    return np.where(wild, np.nan, metres)


def _filled_geopotential(
    levels: pd.DataFrame, reported: Array, pressure: Array, temperature: Array, vapour: Array
) -> Array:
    """Many levels report only pressure. The hypsometric equation carries a reported height to them."""
    column = pd.DataFrame(
        {
            "launch": levels.groupby(["station", "time"]).ngroup().to_numpy(),
            "log_p": np.log(pressure),
            "virtual_k": temperature / (1 - 0.378 * np.minimum(np.nan_to_num(vapour / pressure), 0.1)),
            "reported": reported,
        }
    )
    column = column.dropna(subset=["log_p", "virtual_k"]).sort_values("log_p", ascending=False, kind="stable")
    launch = column["launch"]
    below = column.groupby("launch").shift()
    mean_k = (column["virtual_k"] + below["virtual_k"]) / 2
    thickness = DRY_AIR_GAS_CONSTANT / STANDARD_GRAVITY * mean_k * (below["log_p"] - column["log_p"])
    climbed = thickness.fillna(0).groupby(launch).cumsum()
    start = (column["reported"] - climbed).groupby(launch).ffill().groupby(launch).bfill()
    return np.where(np.isnan(reported), (start + climbed).reindex(range(len(levels))), reported)
