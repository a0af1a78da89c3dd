"""The variables that can be mapped: each one's column, unit, physical range and behaviour with height."""

import math
import re
from dataclasses import dataclass

POSITION = ["lat", "lon", "height"]
KEY_COLUMNS = ["station", "time", "lat", "lon", "height"]
GNSS_COLUMNS = ["ztd_mm", "zwd_mm", "zhd_mm", "pwv_mm"]  # A row with one of these is at an antenna.
# No variable: the ellipsoidal height at which a row's pressure was measured, where that is not the row's own.
BAROMETER_HEIGHT = "barometer_height_m"

# Column suffix → the unit as people write it, and as UDUNITS does.
UNITS = {
    "mm": ("mm", "mm"),
    "cm": ("cm", "cm"),
    "m": ("m", "m"),
    "km": ("km", "km"),
    "hpa": ("hPa", "hPa"),
    "pa": ("Pa", "Pa"),
    "k": ("K", "K"),
    "c": ("°C", "degC"),
    "percent": ("%", "percent"),
    "ppm": ("ppm", "ppm"),
    "ms": ("m/s", "m s-1"),
    "deg": ("°", "degree"),
    "": ("", "1"),
}


@dataclass(frozen=True)
class Lapse:
    """What physics expects of a variable with height, before any station is looked at.

    With z = h + curvature · h², h in km above sea level, the variable goes as exp(−rate · z) if
    `exponential`, else as −rate · z. `rate` is per km, and `spread` its sigma over weather and climate.
    """

    exponential: bool
    rate: float
    spread: float
    curvature: float = 0.0


_TOTAL = Lapse(exponential=True, rate=1 / 7.5, spread=0.012)
_DRY = Lapse(exponential=True, rate=1 / 8.4, spread=0.006, curvature=0.0113)  # β / 2T of a standard atmosphere.
_WET = Lapse(exponential=True, rate=1 / 2.2, spread=0.15)
_NONE = Lapse(exponential=False, rate=0.0, spread=0.0)


@dataclass(frozen=True)
class Variable:
    name: str
    suffix: str
    label: str
    low: float = -math.inf
    high: float = math.inf
    lapse: Lapse | None = None  # None: nothing is known, so the stations alone decide.

    @property
    def column(self) -> str:
        return f"{self.name}_{self.suffix}" if self.suffix else self.name

    @property
    def sigma_column(self) -> str:
        return f"{self.name}_sigma_{self.suffix}" if self.suffix else f"{self.name}_sigma"

    @property
    def unit(self) -> str:
        return UNITS[self.suffix][0]

    @property
    def cf_unit(self) -> str:
        return UNITS[self.suffix][1]

    @property
    def largest_sigma(self) -> float:
        """A stated error beyond this marks a corrupt value, whatever the other stations state."""
        return 0.1 * (self.high - self.low)

    @property
    def varies_with_height(self) -> bool:
        return self.lapse != _NONE


KNOWN = {
    variable.name: variable
    for variable in (
        Variable("ztd", "mm", "Zenith total delay", 500, 3200, _TOTAL),
        Variable("zwd", "mm", "Zenith wet delay", -100, 800, _WET),
        Variable("zhd", "mm", "Zenith hydrostatic delay", 500, 2600, _DRY),
        Variable("pwv", "mm", "Precipitable water", -15, 130, _WET),
        Variable("ztd_sea_level", "mm", "Total delay reduced by UNB3", 1900, 3400, _NONE),
        Variable("zwd_imported", "mm", "Wet delay as imported", -100, 800, _WET),
        Variable("zhd_imported", "mm", "Hydrostatic delay as imported", 500, 2600, _DRY),
        Variable("pressure", "hpa", "Station pressure", 250, 1120, _DRY),
        Variable("sea_level_pressure", "hpa", "Sea-level pressure", 850, 1100, _NONE),
        Variable("altimeter", "hpa", "Altimeter setting", 850, 1100, _NONE),
        Variable("temperature", "k", "Temperature", 175, 335, Lapse(exponential=False, rate=6.5, spread=3.0)),
        Variable("dewpoint", "k", "Dew point", 165, 315, Lapse(exponential=False, rate=5.0, spread=3.0)),
        Variable("humidity", "percent", "Relative humidity", 0, 110),
        Variable("vapour_pressure", "hpa", "Water vapour pressure", 0, 85, _WET),
        Variable("wind_east", "ms", "Eastward wind", -120, 120, _NONE),
        Variable("wind_north", "ms", "Northward wind", -120, 120, _NONE),
        Variable("gradient_north", "mm", "North delay gradient", -50, 50, _NONE),
        Variable("gradient_east", "mm", "East delay gradient", -50, 50, _NONE),
    )
}

MODEL_VARIABLES = ("ztd", "zwd", "zhd", "pwv", "pressure", "temperature")  # Those that a weather model gives.

_COLUMN = re.compile(rf"(?P<name>.+?)(?P<sigma>_sigma)?(?:_(?P<suffix>{'|'.join(filter(None, UNITS))}))?", re.S)


def split_column(column: str) -> tuple[str, str, bool]:
    """A column's variable name, its unit suffix, and whether it holds that variable's sigma."""
    match = _COLUMN.fullmatch(column)
    assert match, "a column has a name"
    return match["name"], match["suffix"] or "", bool(match["sigma"])


def variable_of(column: str) -> Variable:
    """The variable that a stored column holds, or holds the sigma of."""
    name, suffix, _ = split_column(column)
    return KNOWN.get(name) or Variable(name, suffix, name)


def variables_in(columns: list[str]) -> list[Variable]:
    """The variables among a table's columns: known ones first, delays foremost."""
    found = [variable_of(c) for c in columns if c not in (*KEY_COLUMNS, BAROMETER_HEIGHT) and not split_column(c)[2]]
    rank = {name: place for place, name in enumerate(KNOWN)}
    return sorted(found, key=lambda variable: rank.get(variable.name, len(rank)))
