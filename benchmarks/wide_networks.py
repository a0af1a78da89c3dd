"""Values over whole continents, as `Observations`: weather models' columns, and the world's airport reports.

None is GNSS. The models' delays are modelled, and the reports' are derived.
"""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import pandas as pd
import rasterio
from rasterio.warp import transform

from benchmarks import SHARED
from compute.arrays import Array
from compute.atmosphere import humidity, saastamoinen, weather_delay
from compute.atmosphere.constants import GRAVITY, K2_PRIME, K3, ZERO_CELSIUS_K
from compute.atmosphere.earth import geoid_height, terrain_altitude
from compute.atmosphere.water_vapour import water_per_delay
from compute.spatial.points import Observations
from compute.variables import KNOWN

MODELS = SHARED / "data" / "models"
RECEIVER_NOISE_MM = 3.0  # Added to a model's total and wet delays.
HPA_PER_INCH = 33.8639
VAPOUR_OVER_DRY_MASS = 0.622


class Snapshot(NamedTuple):
    time: datetime
    variables: dict[str, Observations]


def gfs() -> Snapshot:
    """Every 2.5° on land."""
    return _from_surface_fields("gfs-2011101100.grb2")


def nam() -> Snapshot:
    """Every 81 km on land, from Mexico to Canada."""
    return _from_surface_fields("nam.t00z.awp21100.tm00.grib2")


def era5_mexico() -> Snapshot:
    """Every 0.25° on land, with the wet delay integrated from the terrain upward."""
    with netCDF4.Dataset(MODELS / "ERA-5_2018_03_27_T13_00_00.nc") as file:
        lon, lat = (np.array(axis, float).ravel() for axis in np.meshgrid(file["longitude"][:], file["latitude"][:]))
        upward = np.argsort(-file["level"][:])
        hpa = np.array(file["level"][:], float)[upward]
        z, q, t = (np.array(file[name][0], float)[upward].reshape(len(hpa), -1).T for name in "zqt")
    ground, vapour = terrain_altitude(lat, lon), q * hpa / (VAPOUR_OVER_DRY_MASS + (1 - VAPOUR_OVER_DRY_MASS) * q)
    pressure, zwd = np.empty((2, len(lat)))
    for i, (metres, wet) in enumerate(zip(z / GRAVITY, (K2_PRIME + K3 / t) * vapour / t, strict=True)):
        above = ground[i] + np.arange(0, 15000, 50)
        pressure[i] = np.exp(np.interp(ground[i], metres, np.log(hpa)))
        zwd[i] = np.trapezoid(np.interp(above, metres, wet), above) / 1000
    delays = _delays(saastamoinen.hydrostatic_delay_mm(pressure, lat, ground), zwd)
    return _snapshot(
        datetime(2018, 3, 27, 13, tzinfo=UTC), lat, lon, np.where(ground > z[:, 0] / GRAVITY, ground, np.nan), delays
    )


def airports() -> Snapshot:
    """The latest report of each station in a METAR cache."""
    rows = pd.read_csv(SHARED / "data" / "live" / "metars.cache.2025.csv.gz", skiprows=5).drop_duplicates("station_id")
    rows = rows[(rows["latitude"].abs() <= 90) & (rows["longitude"].abs() <= 180) & (rows["elevation_m"] < 5000)]
    lat, lon, altitude = rows[["latitude", "longitude", "elevation_m"]].to_numpy(float).T
    reports = pd.DataFrame({"lat": lat, "lon": lon, "height": altitude + geoid_height(lat, lon)}, rows.index).assign(
        time=pd.to_datetime(rows["observation_time"]),
        temperature_k=rows["temp_c"] + ZERO_CELSIUS_K,
        dewpoint_k=rows["dewpoint_c"] + ZERO_CELSIUS_K,
        altimeter_hpa=rows["altim_in_hg"] * HPA_PER_INCH,
    )
    reports = reports.join(weather_delay.derive(reports))
    values = {name: reports[known.column].to_numpy(float) for name, known in KNOWN.items() if known.column in reports}
    return _snapshot(reports["time"].max().to_pydatetime(), lat, lon, altitude, values)


def _from_surface_fields(name: str) -> Snapshot:
    with rasterio.open(MODELS / name) as file:
        bands = {(file.tags(i)["GRIB_ELEMENT"], file.tags(i)["GRIB_SHORT_NAME"]): i for i in file.indexes}

        def field(element: str, level: str) -> Array:
            return np.asarray(file.read(bands[element, level]).ravel(), float)

        x, y = file.xy(*np.indices(file.shape).reshape(2, -1))
        lon, lat = np.array(transform(file.crs, "EPSG:4326", x, y) if file.crs.is_projected else (x, y))
        time = datetime.fromtimestamp(int(file.tags(1)["GRIB_VALID_TIME"].split()[0]), UTC)
        altitude, pressure, pwv = field("HGT", "0-SFC"), field("PRES", "0-SFC") / 100, field("PWAT", "0-EATM")
        temperature, percent = field("TMP", "2-HTGL") + ZERO_CELSIUS_K, field("RH", "2-HTGL")
        values: dict[str, Any] = {"sea_level_pressure": field("PRMSL", "0-MSL") / 100}
        values |= {"wind_east": field("UGRD", "10-HTGL"), "wind_north": field("VGRD", "10-HTGL")}
    dewpoint = humidity.dewpoint_k(temperature, percent)
    values |= _delays(saastamoinen.hydrostatic_delay_mm(pressure, lat, altitude), pwv / water_per_delay(temperature))
    values |= {"pwv": pwv, "pressure": pressure, "temperature": temperature, "dewpoint": dewpoint}
    values |= {"humidity": percent, "vapour_pressure": humidity.vapour_pressure_hpa(dewpoint)}
    return _snapshot(time, lat, lon, np.where(terrain_altitude(lat, lon) > 0, altitude, np.nan), values)


def _delays(zhd: Array, zwd: Array) -> dict[str, Array]:
    zwd = zwd + np.random.default_rng(0).normal(0, RECEIVER_NOISE_MM, len(zwd))
    return {"ztd": zhd + zwd, "zwd": zwd, "zhd": zhd}


def _snapshot(time: datetime, lat: Array, lon: Array, altitude: Array, values: Mapping[str, Array]) -> Snapshot:
    names, unstated = np.arange(len(lat)).astype(str), np.full(len(lat), np.nan)
    every = (Observations(lat, lon, altitude, names, value, unstated, KNOWN[name]) for name, value in values.items())
    return Snapshot(time, {observed.variable.name: observed[observed.usable()] for observed in every})
