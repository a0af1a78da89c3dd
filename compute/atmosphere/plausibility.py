"""What the ground and the air allow: whether stations' heights agree with the terrain, their delays and pressures."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from compute.arrays import Array, Mask
from compute.atmosphere.earth import geoid_height, terrain_altitude
from compute.atmosphere.pressure import standard_ratio
from compute.atmosphere.saastamoinen import hydrostatic_delay_mm

AIR = ("ztd_mm", "zhd_mm", "pressure_hpa")  # The columns that tell a height.
UNIT_NAMES = {"ft": "feet", "km": "km"}
_METRES = {"ft": 0.3048, "km": 1000.0}
_SEA_LEVEL_HPA = (955, 1060)  # What a station's typical pressure may be, reduced through the standard atmosphere.
_WETTEST_MM, _WET_SCALE_M = 480, 3000  # The most wet delay at sea level, and how slowly it may fall with height.
_GROUND_M = 60  # A mast or a roof, and the terrain's own error in flat country.


class Verdict(NamedTuple):
    unit: str = ""  # That which the heights fit: "m", "ft" or "km". Empty where the evidence does not say.
    is_certain: bool = False  # Metres are impossible, and the terrain agrees with this unit alone.
    reason: str = ""


def dry_delay_mm(lat: Array, altitude: Array, sea_level_hpa: float = 1013.25) -> Array:
    """The hydrostatic delay of the standard atmosphere."""
    altitude = np.clip(altitude, -1000, 30_000)
    return hydrostatic_delay_mm(sea_level_hpa * standard_ratio(altitude), lat, altitude)


def impossible(stations: pd.DataFrame) -> Mask:
    """Where no weather gives that delay or pressure at that height. `stations` has lat, height and any of `AIR`."""
    lat, height = stations["lat"].fillna(45).to_numpy(), np.clip(stations["height"].to_numpy(), -1000, 30_000)
    least, most = (dry_delay_mm(lat, height, pressure) for pressure in _SEA_LEVEL_HPA)
    bounds = {
        "ztd_mm": (least, most + _WETTEST_MM * np.exp(-height / _WET_SCALE_M)),
        "zhd_mm": (least, most),
        "pressure_hpa": tuple(pressure * standard_ratio(height) for pressure in _SEA_LEVEL_HPA),
    }
    found = np.zeros(len(stations), bool)
    for column in (column for column in AIR if column in stations):
        found |= (stations[column].to_numpy() < bounds[column][0]) | (stations[column].to_numpy() > bounds[column][1])
    return found


def off_the_ground_m(lat: Array, lon: Array, height: Array) -> float:
    """How far stations typically are from the terrain, whichever datum their heights have. NaN if it is unknown."""
    above = height - terrain_altitude(lat, lon)
    if not (known := np.isfinite(above)).any():
        return np.nan
    return float(min(np.median(np.abs(above - geoid)[known]) for geoid in (0, geoid_height(lat, lon))))


def height_unit(rows: pd.DataFrame) -> Verdict:
    """`rows` has lat, lon, height as it is written, and any of `AIR`. The position may be unknown."""
    stations = rows.dropna(subset="height").groupby(["lat", "lon", "height"], dropna=False).median().reset_index()
    if stations.empty or not stations["height"].any():
        return Verdict()
    placed = stations.dropna(subset=["lat", "lon"])
    lat, lon, written = (placed[column].to_numpy() for column in ("lat", "lon", "height"))
    off = {unit: off_the_ground_m(lat, lon, written * metres) for unit, metres in {"m": 1.0, **_METRES}.items()}
    ground = np.nanmedian(np.append(terrain_altitude(lat, lon), 0)[: max(len(lat), 1)]) if off["m"] >= 0 else 0
    near = max(_GROUND_M, 0.15 * float(ground))

    def share_impossible(metres: float) -> float:
        scaled = stations.assign(height=stations["height"] * metres)
        return float(np.mean(impossible(scaled) | (scaled["height"] > 9000)))

    as_written = share_impossible(1)
    for unit, metres in _METRES.items():
        fits_air, defies_air = share_impossible(metres) < 0.1, as_written > 0.5
        fits_ground = off[unit] < near and off["m"] > max(3 * off[unit], near)
        if fits_air and (fits_ground or (defies_air and not off["m"] < near)):
            terrain = f"as metres they are typically {off['m']:,.0f} m off the terrain" * fits_ground
            air = "no weather gives what was measured at such heights" * defies_air
            return Verdict(unit, fits_ground and defies_air, ", and ".join(filter(None, (terrain, air))))
    return Verdict("m") if off["m"] < near and off["ft"] > max(3 * off["m"], near) else Verdict()
