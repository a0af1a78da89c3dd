"""SINEX_TRO 0.01, 1.00 and 2.00: zenith delays, gradients, weather and slant delays."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from compute import gps_time
from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.gnss import sinex_blocks, sinex_units
from compute.formats.gnss.sinex_blocks import Blocks
from compute.formats.text import TextFile
from compute.variables import KNOWN, POSITION

# Field → variable. Of two fields for one variable, the first listed here is used.
_FIELDS = {
    "TROTOT": "ztd",
    "TROWET": "zwd",
    "TRWET": "zwd",
    "TRODRY": "zhd",
    "TGNTOT": "gradient_north",
    "TGETOT": "gradient_east",
    "TGNWET": "gradient_north",
    "TGEWET": "gradient_east",
    "IWV": "pwv",
    "PWV": "pwv",
    "WVAPOR": "pwv",
    "PRESS": "pressure",
    "EPRESS": "vapour_pressure",
    "TEMDRY": "temperature",
    "HUMREL": "humidity",
}
_SIGMAS = ("STDDEV", "STDEV", "STD", "SIG", "SIGMA")
_MISSING = [-999, -999.9, -999.99, -9999, -9999.9]
_SWAPPED = {"TGETOT": "TGNTOT", "TGNTOT": "TGETOT"}  # In the files that call the wet delay TRWET: Nevada's.
_NOWHERE = np.full(3, np.nan)
_Fields = dict[str, Any]  # Arrays: an archive holds thousands of small files, and tables are slow to make.
_TIME_SYSTEMS = {"G": "GPS", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN", "R": "GLO", "U": "UTC"}


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if (start := re.match(r"\s*%=TRO +(\S+)", file.head)) is None:
        return None
    if not re.fullmatch(r"[012]\.\d+", start[1]):
        raise file.error(f"SINEX_TRO {start[1][:10]} cannot be read; versions up to 2 can", 1)
    zenith: list[pd.DataFrame] = []
    slants: list[pd.DataFrame] = []
    bad, misplaced, any_placed = records.BadRecords(file), records.BadRecords(file, "position"), False
    for blocks in sinex_blocks.split(file):
        places, system = sinex_blocks.places(misplaced, blocks), _time_system(file, blocks)
        any_placed |= bool(places)
        for tables, block, interpret in ((zenith, "TROP", _zenith), (slants, "SLANT", _slants)):
            lines, fields = _solution(file, blocks, block, bad)
            if lines:
                codes, ids = pd.factorize(fields["station"])
                where = np.array([places.get(id_, _NOWHERE) for id_ in ids])[codes]
                keys = {
                    "station": fields["station"],
                    "time": gps_time.to_utc(pd.DatetimeIndex(fields["time"]).to_series(), system).array,
                }
                keys |= dict(zip(POSITION, where.T, strict=True))
                tables.append(pd.DataFrame(keys | interpret(file, fields, lines), index=np.array(lines)))
    bad.report(bool(zenith or slants))
    misplaced.report(any_placed)
    if not zenith and not slants:
        raise file.error("there is no data in a +TROP/SOLUTION block")
    if zenith and not any(table["ztd_mm"].between(KNOWN["ztd"].low, KNOWN["ztd"].high).any() for table in zenith):
        first = zenith[0]["ztd_mm"]
        raise file.error(f"TROTOT starts at {first.iloc[0]:g}, which is no zenith delay in mm", first.index[0])
    return Contents(
        f"SINEX_TRO {start[1]}",
        observations=pd.concat(zenith) if zenith[1:] else next(iter(zenith), None),
        auxiliary={"slants": pd.concat(slants)} if slants else {},
    )


def _time_system(file: TextFile, blocks: Blocks) -> str:
    """Before version 2 a file does not say, and its epochs are taken as they are."""
    stated = next(iter(sinex_blocks.keyword(blocks, "TIME SYSTEM")), "UTC").upper()
    if (system := _TIME_SYSTEMS.get(stated, stated)) not in gps_time.SYSTEMS:
        raise file.error(f"TIME SYSTEM {stated[:10]} is neither G nor UTC")
    return system


def _columns(names: list[str]) -> list[str]:
    """Each STDDEV is named for the field before it."""
    names = [name.upper() for name in names]
    return [f"{names[i - 1]} STDDEV" if name in _SIGMAS else name for i, name in enumerate(names)]


def _layout(file: TextFile, blocks: Blocks, block: str, width: int) -> tuple[list[str], dict[str, float]]:
    """The declared fields and their units, unless the comment above the data names others: some keep only that true."""
    prefix = "TROPO" if block == "TROP" else block
    keyword = f"{prefix} PARAMETERS? NAMES" + "|SOLUTION_FIELDS" * (block == "TROP")
    declared = _columns(sinex_blocks.keyword(blocks, keyword))
    comments = [line for _, line in blocks[f"{block}/SOLUTION"] if re.match(r"\*.*(TROTOT|TROWET|SLTTOT)", line)]
    commented = _columns([word.strip("_#") for word in comments[0].split()[2:]] if comments else [])
    if not (columns := commented if len(commented) == width else declared or commented):
        raise file.error(f"nothing names the columns of +{block}/SOLUTION, such as TROTOT")
    # Some shorten the names of their counts in the comment, which changes nothing.
    differing = {name for pair in zip(columns, declared, strict=False) if pair[0] != pair[1] for name in pair}
    if declared and (len(declared) != len(columns) or any(re.match("SLT|SAT", n) or n in _FIELDS for n in differing)):
        said = f"the declared fields disagree with the line above the data, which is used: {_spelt(columns)}."
        file.note("assumed", said)
    words = sinex_blocks.keyword(blocks, f"{prefix} PARAMETERS? UNITS")
    try:
        units = dict(zip(declared or columns, map(records.number, words), strict=True)) if words else {}
    except ValueError:
        units = {}
    if words and not (units and all(1e-9 <= factor <= 1e9 for factor in units.values())):
        file.note("assumed", "the units line has no factor for each field, so they are read in their usual units.")
        units = {}
    return columns, units


def _spelt(columns: list[str]) -> str:
    return " ".join(column.split()[-1] for column in columns)


def _solution(file: TextFile, blocks: Blocks, block: str, bad: records.BadRecords) -> tuple[list[int], _Fields]:
    """The good lines of a block, and their fields with lengths in mm."""
    if not (lines := sinex_blocks.data(blocks, f"{block}/SOLUTION")):
        return [], {}
    widths = Counter(len(line.split()) - 2 for _, line in lines[:9])
    columns, units = _layout(file, blocks, block, max(widths, key=lambda width: (widths[width], width)))
    readers = [str if column == "SAT" else records.number for column in columns]

    def parse(line: str) -> list[Any]:
        station, *words = line.split()
        if len(words) != len(columns) + 1:  # A negative value may fill its field, and touch the one before.
            words = re.sub(r"(\.\d+)-", r"\1 -", line).split()[1:]
        if len(words) != len(columns) + 1:
            raise ValueError(f"{max(len(words) - 1, 0)} values, where {_spelt(columns)} are expected")
        row = [station, sinex_blocks.epoch(words[0]), *[read(w) for read, w in zip(readers, words[1:], strict=True)]]
        if elevation and 90 * units.get("SATELE", 1) < abs(records.number(words[elevation - 1])) < -_MISSING[0]:
            raise ValueError("SATELE is not an elevation in degrees")
        return row

    keys = ["station", "time", *("satellite" if column == "SAT" else column for column in columns)]
    elevation = keys.index("SATELE") if "SATELE" in keys else 0
    rows: dict[int, Any] = {line[0]: row for line in lines if (row := bad.parsed(line, parse))}
    fields = records.arrays_of(rows, keys)
    numbers = {key: np.where(np.isin(fields[key], _MISSING), np.nan, fields[key]) for key in columns if key != "SAT"}
    return list(rows), fields | sinex_units.converted(file, numbers, units)


def _zenith(file: TextFile, read: _Fields, lines: list[int]) -> _Fields:
    if "TROTOT" not in read and {"TRODRY", "TROWET"} <= read.keys():
        read["TROTOT"] = (read["TRODRY"] + read["TROWET"]).round(9)
    if "TROTOT STDDEV" not in read and "TROWET STDDEV" in read:
        # The dry part is usually held fixed, and then the total is as uncertain as the wet part.
        read["TROTOT STDDEV"] = np.hypot(read["TROWET STDDEV"], np.nan_to_num(read.get("TRODRY STDDEV", 0.0))).round(9)
    if "TRWET" in read and [name for name in read if name in _SWAPPED] == ["TGETOT", "TGNTOT"]:
        read = {_SWAPPED.get(name[:6], name[:6]) + name[6:]: values for name, values in read.items()}
        said = "Nevada's east and north gradients are swapped, as its own notes say, and are put right"
        file.note("assumed", f"{said}: TGETOT is read as north, and TGNTOT as east.")
    if "TROTOT" not in read:
        raise file.error("neither the declared fields nor the line above the data name a TROTOT column")
    rows, used = {}, {"station", "time"}
    for field, name in _FIELDS.items():
        if field in read and (variable := KNOWN[name]).column not in rows:
            in_celsius = name == "temperature" and not (read[field] > 100).any()
            rows[variable.column] = (read[field] + ZERO_CELSIUS_K).round(9) if in_celsius else read[field]
            if in_celsius and np.isfinite(read[field]).any():
                file.note("assumed", f"{field} is too low for kelvin, and is read as °C.")
            if f"{field} STDDEV" in read:
                rows[variable.sigma_column] = read[f"{field} STDDEV"]
            used.add(field)
    if unread := [name for name in read if name not in used and not name.endswith(" STDDEV")]:
        file.note("skipped", f"these fields are left out: {' '.join(unread)}.")
    if "TGNWET" in used:
        file.note("assumed", "the wet gradients TGNWET and TGEWET are taken as the whole gradients.")
    return rows


def _slants(file: TextFile, read: _Fields, lines: list[int]) -> _Fields:
    if not ({"SATELE", "SATAZI"} <= read.keys() and {"SLTTOT", "SLTWET"} & read.keys()):
        raise file.error("+SLANT/SOLUTION needs SATELE, SATAZI, and SLTTOT or SLTWET", lines[0])
    parts = ["SLTTOT", "SLTDRY", "SLTWET", "SLTGRD", "SATRES", "SATMPT", "SLTTOT STDDEV", "SLTWET STDDEV"]
    absent = np.full(len(lines), np.nan)
    total, dry, wet, gradient, residual, multipath, sigma, wet_sigma = (read.get(part, absent) for part in parts)
    # SLTWET is only the zenith wet delay, mapped. What sets one ray apart is in the gradient and the residual.
    summed = wet + np.nansum([gradient, residual, -multipath], axis=0)
    return {
        "satellite": read.get("satellite", ""),
        "azimuth_deg": read["SATAZI"] % 360,
        "elevation_deg": read["SATELE"],
        "swd_mm": np.where(np.isnan(total - dry), summed, total - dry).round(9),
        "std_mm": total,
        "sigma_mm": np.where(np.isnan(sigma), wet_sigma, sigma),
    }
