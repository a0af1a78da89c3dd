"""TU Wien's site-wise VMF1, VMF3 and V3GR files: a weather model's zenith delays at stations, every six hours."""

import re
from collections import Counter
from datetime import timedelta
from typing import Any

from compute import gps_time
from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile
from compute.variables import POSITION

# The station, the day, and the mapping function's two coefficients, which are not kept.
_ROW = re.compile(r"^ *(\S.{0,15}?)[ \t]+([3-9]\d{4}\.\d+)[ \t]+0?\.001\d+[ \t]+-?0?\.\d+[ \t](.*)", re.M)
_SITE = re.compile(r"^ *(\S.{0,15}?)" + r"[ \t]+(-?\d+\.\d+)" * 3 + r"(?!\S)", re.M)
_WEATHER = ["pressure_hpa", "celsius", "vapour_pressure_hpa"]
# By the number of values that follow the coefficients.
_LAYOUTS = {
    5: ("VMF3", ["dry", "wet", *_WEATHER]),
    6: ("VMF1", ["dry", "wet", "mean_temperature", *_WEATHER]),
    7: ("VMF1", ["dry", "wet", "mean_temperature", *_WEATHER, "height"]),  # Sources differ on that height's datum.
    9: ("V3GR", ["dry", "wet", *_WEATHER, "dry_north", "dry_east", "wet_north", "wet_east"]),
}


def read_sites(file: TextFile, _: ReadOptions) -> Contents | None:
    """The archive's lists, such as gnss.ell. They have no header, so their name must say what they are."""
    if not re.search(r"\.ell(\.\w+)?$", file.name, re.I) or not _SITE.search(file.head[:2000]):
        return None

    def parse(line: str) -> list[Any]:
        if not (site := _SITE.match(line)):
            raise ValueError("this is not a station, its latitude, its longitude and its height")
        return [site[1], *map(float, site.groups()[1:])]

    sites = records.frame(file, _uncommented(file), parse, ["station", *POSITION])
    return Contents("VMF station list", stations=records.with_valid_positions(file, sites))


def _uncommented(file: TextFile) -> list[records.Line]:
    return [line for line in file.lines() if not line[1].lstrip().startswith(("#", "!", "%"))]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if not (first := list(_ROW.finditer(file.head[:20_000]))):
        return None
    width = Counter(len(row[3].split()) for row in first).most_common(1)[0][0]
    if width not in _LAYOUTS:
        raise file.error(f"{width + 4} columns, where VMF3 has 9, VMF1 has 11 and V3GR has 13", file.line_of(first[0]))
    product, fields = _LAYOUTS[width]

    def parse(line: str) -> list[Any]:
        if not (row := _ROW.match(line)) or len(words := row[3].split()) != width:
            raise ValueError(f"this is not a station, a day, two coefficients and the {width} values of {product}")
        time = gps_time.MJD_ZERO + timedelta(minutes=round(float(row[2]) * 1440))
        return [row[1], time, *map(records.number, words)]

    file.check_ending(lines := _uncommented(file))
    read = records.frame(file, lines, parse, ["station", "time", *fields])
    values = {
        "ztd_mm": (read["dry"] + read["wet"]) * 1000,
        "zwd_mm": read["wet"] * 1000,
        "zhd_mm": read["dry"] * 1000,
        "temperature_k": read["celsius"] + ZERO_CELSIUS_K,
        **{name: read[name] for name in ("pressure_hpa", "vapour_pressure_hpa")},
    }
    if product == "V3GR":
        values |= {f"gradient_{axis}_mm": read[f"dry_{axis}"] + read[f"wet_{axis}"] for axis in ("north", "east")}
    rows = records.without_positions(read[["station", "time"]]).assign(
        **{name: v.round(6) for name, v in values.items()}
    )
    return Contents(f"{product} modelled delays", observations=rows, modelled=True)
