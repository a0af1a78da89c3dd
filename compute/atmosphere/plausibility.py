"""Checks that stations' heights agree with the terrain, and with the delays and pressures measured there."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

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


def impossible(lat: Array, height: Array, air: Mapping[str, Array]) -> Mask:
    """Where no weather gives that delay or pressure at that height. `air` has any of the columns of `AIR`."""
    lat, height = np.nan_to_num(lat, nan=45), np.clip(height, -1000, 30_000)
    least, most = (dry_delay_mm(lat, height, pressure) for pressure in _SEA_LEVEL_HPA)
    bounds = {
        "ztd_mm": (least, most + _WETTEST_MM * np.exp(-height / _WET_SCALE_M)),
        "zhd_mm": (least, most),
        "pressure_hpa": tuple(pressure * standard_ratio(height) for pressure in _SEA_LEVEL_HPA),
    }
    found = np.zeros(len(height), bool)
    for column, values in air.items():
        found |= (values < bounds[column][0]) | (values > bounds[column][1])
    return found


def off_the_ground_m(lat: Array, lon: Array, height: Array) -> float:
    """How far stations typically are from the terrain, whichever datum their heights have. NaN if it is unknown."""
    return _off_m(height - terrain_altitude(lat, lon), geoid_height(lat, lon))


def _off_m(above_ground: Array, geoid: Array) -> float:
    if not (known := np.isfinite(above_ground)).any():
        return np.nan
    return float(min(np.median(np.abs(above_ground - datum)[known]) for datum in (0, geoid)))


def height_unit(lat: Array, lon: Array, written: Array, air: Mapping[str, Array]) -> Verdict:
    """Which unit the heights are `written` in. Any of them, and any position, may be unknown."""
    known, placed = np.isfinite(written), np.isfinite(lat + lon + written)
    if not written[known].any():
        return Verdict()
    ground, geoid = terrain_altitude(lat[placed], lon[placed]), geoid_height(lat[placed], lon[placed])
    off = {unit: _off_m(written[placed] * metres - ground, geoid) for unit, metres in {"m": 1.0, **_METRES}.items()}
    near = max(_GROUND_M, 0.15 * float(np.nanmedian(ground))) if off["m"] >= 0 else _GROUND_M

    def share_impossible(metres: float) -> float:
        return float(np.mean((impossible(lat, written * metres, air) | (written * metres > 9000))[known]))

    as_written = share_impossible(1)
    for unit, metres in _METRES.items():
        fits_air, defies_air = share_impossible(metres) < 0.1, as_written > 0.5
        fits_ground = off[unit] < near and off["m"] > max(3 * off[unit], near)
        if fits_air and (fits_ground or (defies_air and not off["m"] < near)):
            terrain = f"as metres they are typically {off['m']:,.0f} m off the terrain" * fits_ground
            weather = "no weather gives what was measured at such heights" * defies_air
            return Verdict(unit, fits_ground and defies_air, ", and ".join(filter(None, (terrain, weather))))
    return Verdict("m") if off["m"] < near and off["ft"] > max(3 * off["m"], near) else Verdict()
