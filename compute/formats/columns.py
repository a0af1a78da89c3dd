"""The key columns that tidy tables, station lists and point lists share, under their usual names."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from compute.atmosphere.earth import geoid_height
from compute.formats.contents import ReadOptions
from compute.formats.csv_text import unescape
from compute.formats.numbers import numbers
from compute.formats.table import Table
from compute.formats.timestamps import timestamps
from compute.spatial.geodesy import wrap_lon

# Each key's spellings, the preferred one first.
_SPELLINGS = {
    "station": ("station", "station_id", "site", "site_id", "id"),
    "time": ("time", "time_utc", "datetime", "date_time", "timestamp", "epoch"),
    "date": ("date",),
    "lat": ("lat", "latitude", "lat_deg", "latitude_deg"),
    "lon": ("lon", "longitude", "long", "lng", "lon_deg", "longitude_deg"),
    "height": ("height", "height_m", "ellipsoidal_height", "ellipsoidal_height_m"),
    "altitude": ("altitude", "altitude_m", "elevation", "elevation_m"),
    "name": ("name", "station_name"),
}
STATION_HEIGHTS = (-600, 9000)
POINT_HEIGHTS = (-600, 30_000)


def plain(name: str) -> str:
    """`ZTD (mm)` as `ztd_mm`."""
    return re.sub(r"[\W_]+", "_", name.lower().replace("%", "percent")).strip("_")


def key_columns(names: list[str]) -> dict[str, str]:
    """Which of a header's names stands for each key that it has."""
    by_plain = {plain(name): name for name in reversed(names)}
    keys = {
        key: by_plain[found]
        for key, spellings in _SPELLINGS.items()
        if (found := next((spelling for spelling in spellings if spelling in by_plain), None))
    }
    if "height" in keys:
        keys.pop("altitude", None)
    if "time" not in keys and "date" in keys:
        keys["time"] = keys.pop("date")
    return keys


def station_ids(table: Table, column: str) -> "pd.Series[str]":
    table.refuse(table.cells[column] == "", column, "is blank")
    return unescape(table.cells[column])


def times(table: Table, keys: dict[str, str], options: ReadOptions) -> "pd.Series[pd.Timestamp]":
    """From one column, or from a date and a time of day."""
    clock = table.cells[keys["time"]]
    if "date" in keys and clock.str.match(r"\d\d?:\d\d|\d{1,6}$").any():
        joined = table.cells[keys["date"]] + " " + clock
        table = replace(table, cells=joined.to_frame(keys["time"]))
    return timestamps(table, keys["time"], options)


def positions(table: Table, keys: dict[str, str], heights: tuple[int, int] = STATION_HEIGHTS) -> pd.DataFrame:
    """lat, lon and ellipsoidal height; NaN where the table has none."""
    vertical = "altitude" if "altitude" in keys else "height"
    blank = pd.Series(np.nan, index=table.cells.index)
    lat, lon, height = (numbers(table, keys[key]) if key in keys else blank for key in ("lat", "lon", vertical))
    table.refuse(lat.abs() > 90, keys.get("lat", ""), "is not within ±90°; are latitude and longitude swapped?")
    table.refuse((lon < -360) | (lon > 360), keys.get("lon", ""), "is not within ±360°")
    low, high = heights
    table.refuse((height < low) | (height > high), keys.get(vertical, ""), f"is not within {low} to {high} m")
    if vertical == "altitude":
        geoid = geoid_height(lat.fillna(0).to_numpy(), lon.fillna(0).to_numpy())
        height = (height + geoid).round(4).where(lat.notna() & lon.notna())
    return pd.DataFrame({"lat": lat, "lon": wrap_lon(lon.to_numpy()).round(12), "height": height})
