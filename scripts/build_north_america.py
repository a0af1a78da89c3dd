"""Convert NCAR's surface reports of 18 March 1995 into the built-in dataset. See docs/data.md for the source.

python scripts/build_north_america.py FOLDER_WITH_950318HH_sao.cdf
"""

import shutil
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.atmosphere.earth import geoid_height, terrain_altitude
from compute.atmosphere.pressure import pressure_from_altimeter_hpa
from compute.importing.pending import Import, Source
from compute.importing.revise import revise
from compute.spatial.geodesy import earth_centred_km
from compute.store.catalogue import BUILT_IN, DEFAULT_DATASET
from compute.times import TIME_DTYPE

DESCRIPTION = "Hourly surface weather reports of 18 March 1995, from the sample data of NCAR Graphics (UCAR)."
FIELDS = ["lat", "lon", "elev", "T", "TD", "ALTIM", "PSL", "SPD", "DIR"]
# A report is a slip of the keyboard if it is this far from both its own series and its neighbours.
SLIPS = {"T": 9.0, "TD": 9.0, "ALTIM": 4.0, "PSL": 5.0}


def read_hour(path: Path) -> pd.DataFrame:
    """Each station's report nearest the hour, dated at the hour: routine reports are made just before it."""
    with netCDF4.Dataset(path) as source:
        source.set_auto_mask(False)
        text = {name: netCDF4.chartostring(source[name][:], encoding="latin1") for name in ("id", "time")}
        reports = pd.DataFrame({name: source[name][:].astype(float) for name in FIELDS}).replace(-9999, np.nan)
    hour = pd.to_datetime(path.name[:8], format="%y%m%d%H", utc=True)
    made = pd.to_datetime(text["time"].astype(str), format="%Y %m %d %H:%M UTC", utc=True, errors="coerce")
    reports = reports.assign(station=text["id"], time=hour, gap=np.abs(made - hour)).dropna(subset=FIELDS[:6])
    return reports[reports["gap"] <= pd.Timedelta(minutes=30)].sort_values("gap").drop_duplicates("station")


def departure_from_neighbours(hour: pd.DataFrame, field: str) -> "pd.Series[float]":
    hour = hour.dropna(subset=field)
    xyz = earth_centred_km(hour["lat"].to_numpy(), hour["lon"].to_numpy())
    return pd.Series(hour[field] - np.median(hour[field].to_numpy()[KDTree(xyz).query(xyz, 7)[1][:, 1:]], axis=1))


def clean(reports: pd.DataFrame) -> pd.DataFrame:
    reports = reports[reports["lat"].between(17, 60) & reports["lon"].between(-135, -52)]
    # Bad coordinates show as an elevation that is nothing like the ground there.
    ground = terrain_altitude(reports["lat"].to_numpy(), reports["lon"].to_numpy())
    reports = reports[np.abs(reports["elev"] - ground) < 250 + 0.6 * np.maximum(ground, reports["elev"])]
    reports = reports[reports["ALTIM"].between(950, 1060) & (reports["TD"] <= reports["T"] + 0.6)].sort_values("time")
    for field, limit in SLIPS.items():
        series = reports.groupby("station")[field].transform(lambda s: s.rolling(5, 3, center=True).median())
        nearby = pd.concat(departure_from_neighbours(hour, field) for _, hour in reports.groupby("time"))
        slip = ~((reports[field] - series).abs() <= limit) & (nearby.reindex(reports.index).abs() > limit)
        reports[field] = reports[field].mask(slip)
    return pd.DataFrame(reports.dropna(subset=FIELDS[:6]))


def main(folder: Path) -> None:
    paths = sorted(folder.glob("950318??_sao.cdf"))
    raw = pd.concat(map(read_hour, paths), ignore_index=True)
    reports = clean(raw)
    lat, lon, altitude = (reports[name].round(3).to_numpy() for name in ("lat", "lon", "elev"))
    direction = np.radians(reports["DIR"].where(reports["DIR"] <= 360))
    table = pd.DataFrame(
        {
            "station": reports["station"].astype("str"),
            "time": reports["time"].astype(TIME_DTYPE),
            "lat": lat,
            "lon": lon,
            "height": (altitude + geoid_height(lat, lon)).round(2),
            "pressure_hpa": pressure_from_altimeter_hpa(reports["ALTIM"].to_numpy(), altitude).round(2),
            "sea_level_pressure_hpa": reports["PSL"].round(1),
            "temperature_k": (reports["T"] + ZERO_CELSIUS_K).round(2),
            "dewpoint_k": (reports["TD"] + ZERO_CELSIUS_K).round(2),
            "wind_east_ms": (-reports["SPD"] * np.sin(direction)).round(2) + 0.0,
            "wind_north_ms": (-reports["SPD"] * np.cos(direction)).round(2) + 0.0,
        }
    )
    target = BUILT_IN / DEFAULT_DATASET
    shutil.rmtree(target, ignore_errors=True)
    sources = [Source("", {"observations": table}), *(Source(path.name, {}) for path in paths)]
    manifest = revise(Import(target, sources, description=DESCRIPTION)).manifest
    print(f"Kept {manifest.rows:,} of {len(raw):,} reports, from {manifest.stations:,} stations.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
