"""The units that tables use, however they spell them."""

import math
import re
import unicodedata
from typing import TYPE_CHECKING, NamedTuple

from compute.atmosphere.constants import ZERO_CELSIUS_K

if TYPE_CHECKING:
    import pandas as pd

# Stored unit → written unit → (factor, offset). The stored unit comes first.
UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "mm": {"mm": (1, 0), "m": (1000, 0), "cm": (10, 0), "in": (25.4, 0), "kg/m2": (1, 0)},
    "m": {"m": (1, 0), "km": (1000, 0), "ft": (0.3048, 0)},
    "hpa": {
        "hPa": (1, 0),
        "Pa": (0.01, 0),
        "kPa": (10, 0),
        "inHg": (33.8639, 0),
        "mmHg": (1.333224, 0),
        "bar": (1000, 0),
    },
    "k": {"K": (1, 0), "C": (1, ZERO_CELSIUS_K), "F": (5 / 9, ZERO_CELSIUS_K - 160 / 9)},
    "percent": {"%": (1, 0), "fraction": (100, 0)},
    "ms": {"m/s": (1, 0), "km/h": (1 / 3.6, 0), "kt": (1852 / 3600, 0), "mph": (0.44704, 0)},
    "deg": {"deg": (1, 0), "rad": (180 / math.pi, 0), "west": (-1, 0), "south": (-1, 0)},
    "ppm": {"ppm": (1, 0)},
    # Numbers that stand for a time: of an instant, or within a day.
    "time": dict.fromkeys(["unix", "excel", "mjd", "s", "h"], (1, 0)),
}
_SPELLINGS = {
    "mm": "millimeter millimetre millimeters millimetres мм",
    "m": "meter metre meters metres metern mètres metros metri м метрах 米 masl mamsl gpm müm münn",
    "cm": "centimeter centimetre centimeters centimetres см",
    "in": "inch inches",
    "kg/m2": "kgm2 kgm-2",
    "km": "kilometer kilometre kilometers kilometres км",
    "ft": "feet foot fuß pieds pies pés piedi voet фут футы футах 英尺 フィート 피트 ftasl ftmsl ftamsl",
    "hPa": "mb mbar mbars millibar millibars hectopascal hectopascals гпа",
    "Pa": "pascal pascals",
    "inHg": "in",
    "mmHg": "torr ммртст",
    "K": "kelvin kelvins",
    "C": "celsius centigrade oc с",
    "F": "fahrenheit",
    "%": "percent pct perc percentage %rh rh%",
    "fraction": "1 frac 0-1",
    "m/s": "ms ms-1 mps",
    "km/h": "kmh kph kmh-1",
    "kt": "kts kn knot knots",
    "deg": "degree degrees degs dd decimaldegrees n north nord norte noord e east est este leste ost oost сш вд",
    "west": "w westpositive positivewest ouest oeste ovest зд",
    "south": "s southpositive positivesouth süd sued sud sur sul zuid юш",
    "rad": "radian radians",
    "ppm": "mm/km n nunits",
    "s": "sec seconds",
    "h": "hours",
}


class Unit(NamedTuple):
    name: str
    factor: float
    offset: float


def _squashed(text: str) -> str:
    text = re.sub(r"[\s_.^*()\[\]]", "", unicodedata.normalize("NFKC", text.replace("º", "°")).casefold())
    return re.sub(
        r"^[°˚]|^(?:degrees?|degrés|deg|grados|graus|gradi|grad)(?=[cfknewoс]|s[ouü]|$)", "", text
    ) or "deg" * bool(text)


_BY_SPELLING = {
    stored: {_squashed(word): name for name in written for word in [name, *_SPELLINGS.get(name, "").split()]}
    for stored, written in UNITS.items()
}


def unit_named(stored: str, text: str) -> Unit | None:
    """One of those that convert to `stored`, perhaps scaled: `0.1 hPa`."""
    text = re.sub(r"(?i)^(?:1/10|tenths(?: of(?: an?)?)?|zehntel|dixièmes de|décimas de)(?!\d)", "0.1", text.strip())
    scaled = re.fullmatch(r"(0[.,]0*1|10{1,3}) ?(\D.*)", text)
    if (name := _BY_SPELLING.get(stored, {}).get(_squashed(scaled[2] if scaled else text))) is None:
        return None
    factor, offset = UNITS[stored][name]
    scale = float(scaled[1].replace(",", ".")) if scaled else 1
    return Unit(f"{scale:g} {name}" if scaled else name, factor * scale, offset)


def known(stored: str, name: str) -> Unit:
    unit = unit_named(stored, name)
    assert unit, "only a known unit is stated"
    return unit


def converted(values: "pd.Series[float]", unit: Unit) -> "pd.Series[float]":
    """From `unit` to the one that is stored."""
    if (unit.factor, unit.offset) == (1, 0):
        return values
    return (values.clip(-1e30, 1e30) * unit.factor + unit.offset).round(9)


def is_unit(text: str) -> bool:
    return any(unit_named(stored, text) for stored in UNITS if stored != "time")
