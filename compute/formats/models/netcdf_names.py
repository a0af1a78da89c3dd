"""What the variables of a gridded NetCDF file are, by their names, and how their units convert."""

import re
from typing import Any, NamedTuple

from compute.atmosphere.constants import STANDARD_GRAVITY, ZERO_CELSIUS_K
from compute.formats.models.fields import Producer, Quantity, Vertical

# Short names (ECMWF, cfgrib, CDO, NOAA, NASA), those of THREDDS and wgrib2, and CF's standard names.
_ON_LEVELS: dict[Quantity, str] = {
    "temperature": r"t|ta|air|temp|tmp(prs)?|(air_)?temperature(_isobaric)?",
    "specific humidity": r"q|qv|hus|shum|spfh(prs)?|specific_humidity(_isobaric)?",
    "relative humidity": r"r|rh(prs)?|hur|rhum|relhum|relative_humidity(_isobaric)?",
    "height": r"z|gh|h|zg|fi|hgt(prs)?|geopotential(_height)?(_isobaric)?",
    "pressure": r"pres|air_pressure",
}
_AT_SURFACE: dict[Quantity, str] = {
    "temperature": r"t2m|2t|tas|t_2m|tmp2m|tmp_2maboveground|2m_temperature",
    "height": r"z|orog|hsurf|phis|hgt_?(sfc|surface)|geopotential(_height_surface|_at_surface)?"
    r"|surface_(geopotential|altitude)",
    "pressure": r"sp|ps|lnsp|pres_?(sfc|surface)|pressure_surface|surface_(air_)?pressure",
    "water": r"tcwv?|tciwv|tqv|prw|pr_wtr|pwat.*|precipitable_water.*|total_column_water_vapour"
    r"|(lwe_thickness_of_)?atmosphere_mass_content_of_water_vapor",
}
_WGRIB2_LEVEL = re.compile(r"(tmp|spfh|rh|hgt)_(\d+(?:d\d+)?)mb")
HECTOPASCALS = {"hpa": 1.0, "mb": 1.0, "mbar": 1.0, "millibar": 1.0, "millibars": 1.0, "pa": 0.01}


class Level(NamedTuple):
    vertical: Vertical
    values: tuple[float, ...]
    dim: str = ""  # Empty for a single level that is no dimension.


def units_of(variable: Any) -> str:
    return re.sub(r"[\s*^]", "", str(getattr(variable, "units", ""))).lower()


def level_in_name(variable: Any) -> Level | None:
    """wgrib2 writes a variable for each level, such as TMP_850mb."""
    found = _WGRIB2_LEVEL.fullmatch(variable.name.lower())
    return Level("pressure", (float(found[2].replace("d", ".")),)) if found else None


def quantity_of(variable: Any, on_levels: bool) -> Quantity | None:
    own = _WGRIB2_LEVEL.sub(r"\1", variable.name.lower())
    for name in (own, str(getattr(variable, "standard_name", ""))):
        for quantity, pattern in (_ON_LEVELS if on_levels else _AT_SURFACE).items():
            if re.fullmatch(pattern, name):
                return quantity
    return None


def conversion(variable: Any, quantity: Quantity) -> tuple[float, float]:
    """The factor and the offset that give the unit of a `Field`."""
    units = units_of(variable)
    if quantity == "temperature":
        return 1, ZERO_CELSIUS_K if re.fullmatch(r"(deg(rees?)?_?|°)?c(elsius)?", units) else 0
    if quantity == "height":
        is_geopotential = "2" in units if units else variable.name.lower() in ("z", "fi", "phis", "geopotential")
        return 1 / STANDARD_GRAVITY if is_geopotential else {"dam": 10, "km": 1000}.get(units, 1), 0
    factors: dict[str, dict[str, float]] = {
        "specific humidity": {"g/kg": 1e-3, "gkg-1": 1e-3},
        "relative humidity": {"1": 100, "fraction": 100, "(0-1)": 100},
        "water": {"cm": 10, "m": 1000},
    }
    return HECTOPASCALS.get(units, 0.01) if quantity == "pressure" else factors[quantity].get(units, 1), 0


def producer_of(dataset: Any) -> Producer:
    """The Climate Data Store's files do not name ERA5, but show where they come from."""
    said = " ".join(str(value) for value in dataset.__dict__.values()).lower()
    if re.search(r"era-?5|adaptor\.mars|/cache/|cds|cacholote", said) or "expver" in dataset.variables:
        return Producer("ERA5", "ecmwf")
    if re.search(r"ecmf|ecmwf|grib_to_netcdf", said):
        is_cds = "valid_time" in dataset.dimensions
        return Producer("ERA5" if is_cds else "ECMWF", "ecmwf")
    if found := re.search(r"\b(gfs|hrrr|nam|rap|icon|merra)\b", said.replace("global forecast system", "gfs")):
        return Producer(found[1].upper(), "gfs" if found[1] == "gfs" else "water")
    return Producer("NCEP" if re.search("kwbc|ncep", said) else "ICON" if "edzw" in said else "Weather model")
