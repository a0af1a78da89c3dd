"""Guessing the unit of a column that names none, from its values."""

import math

import numpy as np
import pandas as pd

from compute.formats.tables import units
from compute.formats.tables.plan import Plan, quoted
from compute.formats.tables.table import Table
from compute.variables import KNOWN, Variable

TENTHS = "0.1 C"
IN_WORDS = {TENTHS: "tenths of a °C", "F": "Fahrenheit"}
# The units that values alone can tell apart, and the range that the typical value must then lie in.
_EVIDENT = {
    **{"mm": ("mm", "m", "cm"), "ztd": ("mm", "m", "cm", "0.1 mm"), "hpa": ("hPa", "Pa", "kPa", "inHg", "0.1 hPa")},
    **{"k": ("K", "C"), "percent": ("%", "fraction")},
}
_TYPICAL = {
    **{"ztd": (1000, 3200), "zhd": (1000, 2600), "zwd": (1, 800), "pwv": (0.1, 130), "pressure": (450, 1120)},
    **{"temperature": (190, 316), "dewpoint": (180, 305), "humidity": (1.1, 110), "vapour_pressure": (0.01, 85)},
}
_DELAY_SIGMA_MM = (0.05, 50)
_HOTTEST_C = 57
_PRESSURES = ("pressure", "sea_level_pressure", "altimeter")


def typical(values: "pd.Series[float]") -> float:
    """The median of an even sample; NaN if there are no values."""
    return float(np.median(sample)) if len(sample := _sample(values)) else math.nan


def _sample(values: "pd.Series[float]") -> "np.ndarray[tuple[int], np.dtype[np.float64]]":
    known = values.to_numpy()
    known = known[~blank] if (blank := np.isnan(known)).any() else known
    return np.asarray(np.clip(known[:: len(known) // 20_000 + 1], -1e30, 1e30))


def fits(variable: Variable, usual: float, unit_name: str, checked: bool = True) -> bool:
    if not unit_name:
        return bool(likely_unit(variable, usual))
    unit = units.known(variable.suffix, unit_name)
    value = usual * unit.factor + unit.offset
    # Metres and fractions are small enough to pass for millimetres and percent, but no air is so dry.
    too_small = variable.name in ("zwd", "humidity") and 0 < value < 0.8 and unit.factor == 1 and checked
    return (variable.low if checked else 0) <= value <= variable.high and not too_small


def likely_unit(variable: Variable, usual: float) -> str:
    if variable.name.startswith("gradient") and 0 < abs(usual) < 0.002:
        return "m"
    candidates = _EVIDENT.get(variable.name) or _EVIDENT.get(variable.suffix, (variable.suffix,))
    return next(
        (units.known(variable.suffix, name).name for name in candidates if _is_usual(variable, usual, name)), ""
    )


def _is_usual(variable: Variable, usual: float, unit_name: str) -> bool:
    low, high = _TYPICAL.get(variable.name, (variable.low, variable.high))
    unit = units.known(variable.suffix, unit_name)
    return low <= usual * unit.factor + unit.offset <= high


def temperature_unit(table: Table, plan: Plan, variable: Variable, values: "pd.Series[float]", likely: str) -> str:
    """Fahrenheit and tenths of a degree overlap K and °C. They are taken where nothing else can be, else suggested."""
    sample, usual = _sample(values[values.abs() < 900]), typical(values[values.abs() < 900])
    pressure = next((plan.units[ours] for ours in _PRESSURES if ours in plan.units), "")
    if not len(sample) or (plan.meanings[variable.name].weak and not likely and not plan.units.keys() & KNOWN.keys()):
        return likely
    if (beside := plan.units.get("temperature")) in IN_WORDS and _is_usual(variable, usual, beside):
        return beside
    is_whole, low, high = not (sample % 1).any(), *np.quantile(sample, [0.02, 0.98])
    may_be_tenths = is_whole and _is_usual(variable, usual, TENTHS) and high < 10 * _HOTTEST_C
    may_be_fahrenheit = _is_usual(variable, usual, "F") and high < 135
    is_celsius, is_kelvin = likely == "C" and high <= _HOTTEST_C, likely == "K" and variable.low <= low <= high <= 335
    if may_be_tenths and (pressure == "0.1 hPa" or not (is_celsius or is_kelvin or may_be_fahrenheit)):
        return TENTHS
    if may_be_fahrenheit and not is_celsius and (pressure == "inHg" or not may_be_tenths):
        return "F"
    label, flag = plan.mapping[variable.name], f"--unit {variable.name}"
    if may_be_tenths and likely and not is_celsius:
        said = f"{label} is whole numbers near {usual:g}, which may be tenths of a degree"
        table.file.note("flagged", f'{said}. If so, give {flag}="{TENTHS}".')
    if may_be_fahrenheit and likely and (pressure == "inHg" or not is_celsius):
        table.file.note("flagged", f"{label} may well be Fahrenheit. If so, give {flag}=F.")
    return likely


def sigma_unit(variable: Variable, usual_mm: float, taken_in: str) -> str:
    """A delay in metres often has its sigma in mm, and the other way round. Empty if `taken_in` will do."""
    low, high = _DELAY_SIGMA_MM
    if variable.name not in ("ztd", "zwd", "zhd", "pwv") or low <= usual_mm <= variable.largest_sigma:
        return ""
    written = usual_mm / units.known("mm", taken_in).factor
    return next((name for name in ("mm", "m") if low <= written * units.known("mm", name).factor <= high), "")


def misfit(plan: Plan, variable: Variable, usual: float, stated: str, likely: str) -> str:
    """Why a column is refused, and the flag that would settle it."""
    ours, label = variable.name, plan.mapping[variable.name]
    said = f"column {label!r} is typically {usual:g}, which is no {ours}{f' in {stated}' * bool(stated)}"
    said += f" ({variable.low:g} to {variable.high:g} {variable.unit})" * (not likely)
    if ours == "zwd" and likely_unit(KNOWN["ztd"], usual) in ("mm", "m"):
        return f"{said}; if it is the total delay, give --column ztd={quoted(label)}"
    if ours == "ztd" and not likely and likely_unit(KNOWN["zwd"], usual):
        return f"{said}; if it is the wet delay, give --column zwd={quoted(label)}"
    if variable.suffix == "k" and likely != "C" and 43 <= usual <= 500:
        fahrenheit = f"--unit {ours}=F for Fahrenheit, or " * (usual < 135)
        kelvin = f"--unit {ours}=K, or " * (likely == "K")
        return f'{said}; give {fahrenheit}{kelvin}--unit {ours}="{TENTHS}" for tenths of a degree'
    return (
        f"{said}; give --unit {ours}={quoted(likely or 'UNIT')} if that is right, or --column {ours}= to do without it"
    )
