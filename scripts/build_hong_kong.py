"""Make the built-in dataset hong-kong-simulated: a made-up atmosphere, seen from the sites of Hong Kong's SatRef.

python scripts/build_hong_kong.py
"""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from compute.atmosphere import unb3
from compute.atmosphere.earth import geoid_height
from compute.formats.contents import Contents
from compute.importing.pending import Import, Source
from compute.importing.revise import revise
from compute.products.tomography.run import SIMULATION_FILE
from compute.spatial.geodesy import KM_PER_DEGREE
from compute.spatial.points import Points
from compute.store.catalogue import BUILT_IN
from compute.tomography import orbits
from compute.tomography.rays import Rays
from compute.tomography.simulation import Simulation

NAME = "hong-kong-simulated"
DESCRIPTION = "Simulated: a made-up summer day with an inversion and a moving moist cell, seen from the SatRef sites."
SITES = """
HKCL 22.296 113.908 8    HKFN 22.495 114.138 41   HKKS 22.368 114.312 45   HKKT 22.445 114.067 35
HKLM 22.219 114.120 9    HKLT 22.418 113.997 126  HKMW 22.256 114.003 195  HKNP 22.249 113.894 351
HKOH 22.248 114.229 166  HKPC 22.285 114.038 18   HKQT 22.291 114.213 5    HKSC 22.322 114.141 20
HKSL 22.372 113.928 95   HKSS 22.431 114.269 39   HKST 22.395 114.184 259  HKTK 22.547 114.223 23
HKWS 22.434 114.335 64   KYC1 22.284 114.076 116
"""
SONDE = 22.32, 114.17  # Where the paper's radiosonde was launched.
LAT, LON, CELL_KM, COLUMNS, ROWS = 22.383, 114.115, 5.0, 12, 8
DAY = datetime(2007, 7, 1, tzinfo=UTC)
CUTOFF_DEG = 7.0
# Noise in mm. That of a station lasts for hours and is in all its slants; that of a ray is its own, at the zenith.
STATION_NOISE, GRADIENT_NOISE, RAY_NOISE, LASTS = 1.5, 0.2, 1.2, timedelta(hours=2)


def simulation() -> Simulation:
    north = ROWS * CELL_KM / 2 / KM_PER_DEGREE
    east = COLUMNS * CELL_KM / 2 / KM_PER_DEGREE / np.cos(np.radians(LAT))
    return Simulation(
        seed=20070701,
        lat=LAT,
        lon=LON,
        passage=DAY + timedelta(hours=8),
        bbox=",".join(f"{edge:.3f}" for edge in (LON - east, LAT - north, LON + east, LAT + north)),
        cell=CELL_KM,
        levels=",".join(str(1000 * km) for km in range(11)),
        step="2h",
    )


def observe(air: Simulation, sites: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Zenith delays every half hour and slants every ten minutes, through twelve windows of two hours."""
    random, step = np.random.default_rng(air.seed), timedelta(minutes=10)
    lat, lon, height = sites[["lat", "lon", "height"]].to_numpy(float).T
    altitude, sigmas = height - geoid_height(lat, lon), np.array([STATION_NOISE, GRADIENT_NOISE, GRADIENT_NOISE])
    kept, error = np.exp(-step / LASTS), random.normal(0, sigmas, (len(sites), 3))
    zenith, slants = [], []
    for time in (DAY - timedelta(hours=1) + number * step for number in range(144)):
        error = kept * error + np.sqrt(1 - kept**2) * random.normal(0, sigmas, error.shape)
        azimuth, elevation = orbits.directions(lat, lon, height, orbits.nominal(time))
        site, satellite = np.nonzero(elevation >= CUTOFF_DEG)
        rays = Rays(lat[site], lon[site], altitude[site], *np.round([azimuth, elevation], 3)[:, site, satellite])
        noise = np.sum(rays.partials * error[site], axis=1) + random.normal(0, RAY_NOISE * rays.mapping)
        delay = air.slant_delays(rays.bent, time) + noise
        slants.append(
            sites.iloc[site].assign(
                time=time,
                satellite=[f"N{number + 1:02d}" for number in satellite],
                azimuth_deg=rays.azimuth,
                elevation_deg=rays.elevation,
                swd_mm=delay.round(1),
                std_mm=np.nan,
                sigma_mm=(RAY_NOISE * rays.mapping).round(1),
            )
        )
        if time.minute % 30 == 0:
            wet = air.slant_delays(Rays(lat, lon, altitude, 0 * lat, 0 * lat + 90), time) + error[:, 0]
            dry = unb3.climatology(lat, altitude, np.array(time.timetuple().tm_yday))
            delays = {"ztd_mm": (dry["zhd"] + wet).round(1), "ztd_sigma_mm": STATION_NOISE}
            zenith.append(sites.assign(time=time, **delays, pressure_hpa=dry["pressure"].round(2)))
    return pd.concat(zenith, ignore_index=True), pd.concat(slants, ignore_index=True)


def sounding(air: Simulation, time: datetime) -> pd.DataFrame:
    altitude = np.arange(50.0, 14_000, 100)
    path = Points(np.full_like(altitude, SONDE[0]), np.full_like(altitude, SONDE[1]), altitude)
    nwet = air.refractivity(path, time) * np.random.default_rng([air.seed, time.hour]).normal(1, 0.01, len(altitude))
    place = {"lat": path.lat, "lon": path.lon, "height": (altitude + geoid_height(path.lat, path.lon)).round(1)}
    weather = {"pressure_hpa": np.nan, "temperature_k": air.weather(path, time)[0].round(1), "dewpoint_k": np.nan}
    return pd.DataFrame({"station": "SONDE", "time": time, **place, **weather, "nwet_ppm": nwet.round(2)})


def main() -> None:
    sites = pd.DataFrame(np.reshape(SITES.split(), (-1, 4)), columns=["station", "lat", "lon", "height"])
    air, target = simulation(), BUILT_IN / NAME
    zenith, slants = observe(air, sites.astype({"lat": float, "lon": float, "height": float}))
    soundings = pd.concat([sounding(air, DAY + timedelta(hours=hour)) for hour in (0, 12)], ignore_index=True)
    shutil.rmtree(target, ignore_errors=True)
    tables = {"observations": zenith, "slants": slants, "soundings": soundings}
    revise(Import(target, [Source(SIMULATION_FILE, tables, Contents("", simulated=True))], description=DESCRIPTION))
    (target / "lock").unlink(missing_ok=True)
    (target / SIMULATION_FILE).write_text(air.model_dump_json(indent=1) + "\n", encoding="utf-8")
    print(f"Made {len(zenith):,} zenith delays and {len(slants):,} slants.")


if __name__ == "__main__":
    main()
