"""Converting a SINEX_TRO solution's units, with those it declares checked against what is possible."""

import re
from collections.abc import Mapping

import numpy as np

from compute.arrays import Array
from compute.formats.notes import File
from compute.variables import KNOWN

_LENGTH = re.compile(r"TR|TG|SLT(?!IWV)|SATRES|SATMPT")
_DELAYS = ("TROTOT", "TRODRY", "SLTTOT", "SLTDRY")
# What a column's typical size can be, in mm or the field's usual unit. The first pattern that fits holds.
_POSSIBLE = {
    r"(TR|IWV|PWV|WVAPOR)\w* STDDEV": (0.02, KNOWN["ztd"].largest_sigma),
    r"TG\w+ STDDEV": (0.002, KNOWN["gradient_north"].largest_sigma),
    r"SLT(TOT|WET) STDDEV": (0.02, 3000),
    r"TROTOT|TRODRY": (KNOWN["ztd"].low, KNOWN["ztd"].high),
    r"TROWET|TRWET": (0.8, KNOWN["zwd"].high),
    r"TG\w+": (0.003, KNOWN["gradient_north"].high),
    r"IWV|PWV|WVAPOR": (0.03, KNOWN["pwv"].high),
    r"PRESS": (KNOWN["pressure"].low, KNOWN["pressure"].high),
    r"EPRESS": (0.001, KNOWN["vapour_pressure"].high),
    r"TEMDRY": (KNOWN["temperature"].low, KNOWN["temperature"].high),
    r"HUMREL": (1.5, KNOWN["humidity"].high),
    r"SLTTOT|SLTDRY": (KNOWN["ztd"].low, 100_000),
    r"SLTWET": (0.8, 20_000),
    r"SATELE": (1.6, 90),
    r"SATAZI": (0, 360),
}
_MAY_BE_SMALL = re.compile(r"TG\w+|TEMDRY")  # A gradient can vanish, and a temperature can be in °C.
_LOWLAND_MM = 1900  # Under more delay than this, the air holds at least `_DRIEST_LOWLAND_MM` of water.
_DRIEST_LOWLAND_MM = 0.4
_MOST_DRY_MM = 2450  # What a delay has beyond this is wet, at up to 8 mm for each mm of water.


def converted(file: File, columns: Mapping[str, Array], units: Mapping[str, float]) -> dict[str, Array]:
    """Lengths in mm. A declared unit is the factor that the writer applied to metres, or to the field's usual unit.

    Where that gives an impossible column, and the unit that the format usually has does not, that one is taken.
    """
    typical = {name: _typical(values) for name, values in columns.items()}
    delay = next((typical[name] for name in _DELAYS if typical.get(name, 0) > 0), np.nan)
    to_mm = 1000 if delay < 100 else 1  # The delay shows whether this writer's lengths are in metres.
    usual = {name: to_mm if _LENGTH.match(name) else 1 for name in columns}
    declared = {name: (1000 if _LENGTH.match(name) else 1) / units[name] if name in units else 1.0 for name in columns}
    ranges = {name: found for name in columns if typical[name] > 0 and (found := _possible(name, delay * to_mm))}

    def fits(name: str, factor: float) -> bool:
        return ranges[name][0] <= typical[name] * factor <= ranges[name][1]

    rivals = [name for name in ranges if declared[name] != usual[name] and fits(name, usual[name])]
    wrong = [name for name in rivals if not fits(name, declared[name])]
    if wrong:
        # A line that is wrong once is not believed where it declares some other odd factor.
        wrong = [name for name in rivals if name in wrong or units.get(name) not in (1, 1000)]
        example = next(name for name in wrong if not fits(name, declared[name]))
        cause = "the units line is wrong: by it" if units else "the lengths are not in mm:"
        size = f"{example} would typically be {typical[example] * declared[example]:,.4g}".replace("e+0", "e")
        taken = "in metres" if to_mm > 1 else "as written, in mm and the other usual units"
        file.note("assumed", f"{cause} {size}, which is not possible. These are read {taken}: {', '.join(wrong)}.")
    factors = declared | {name: usual[name] for name in wrong}
    for name, (low, _) in ranges.items():  # What is too large is flagged row by row, later.
        if (size_now := typical[name] * factors[name]) < low and not _MAY_BE_SMALL.fullmatch(name):
            file.note("flagged", f"{name} is typically {size_now:.2g}, which is too small to be true; check its unit.")
    return {
        name: values if factors[name] == 1 else (values * factors[name]).round(9) for name, values in columns.items()
    }


def _typical(values: Array) -> float:
    """The median size. 0 for a column of nothing but blanks and zeros."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 0.0


def _possible(name: str, delay_mm: float) -> tuple[float, float] | None:
    found = next((limits for pattern, limits in _POSSIBLE.items() if re.fullmatch(pattern, name)), None)
    if found and name in ("IWV", "PWV", "WVAPOR") and delay_mm > _LOWLAND_MM:
        return max(_DRIEST_LOWLAND_MM, (delay_mm - _MOST_DRY_MM) / 8), found[1]
    return found
