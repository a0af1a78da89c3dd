"""SINEX_TRO 0.01, 1.00 and 2.00: zenith delays, gradients, weather and slant delays."""

import re
from typing import Any

import numpy as np
import pandas as pd

from compute.arrays import Array
from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.gnss import clocks, sinex_blocks
from compute.formats.gnss.sinex_blocks import Blocks
from compute.formats.text import TextFile
from compute.variables import KNOWN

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
_LENGTH = re.compile(r"TR|TG|SLT(?!IWV)|SATRES|SATMPT")
_MISSING = [-999, -999.9, -999.99, -9999, -9999.9]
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
    for blocks in sinex_blocks.split(file):
        places, system = sinex_blocks.places(file, blocks), _time_system(file, blocks)
        for tables, block, interpret in ((zenith, "TROP", _zenith), (slants, "SLANT", _slants)):
            if lines := [number for number, _ in sinex_blocks.data(blocks, f"{block}/SOLUTION")]:
                fields = _solution(file, blocks, block)
                codes, ids = pd.factorize(fields["station"])
                where = np.array([places.get(id_, _NOWHERE) for id_ in ids])[codes]
                keys = {
                    "station": fields["station"],
                    "time": clocks.to_utc(pd.DatetimeIndex(fields["time"]).to_series(), system).array,
                }
                keys |= dict(zip(records.POSITION, where.T, strict=True))
                tables.append(pd.DataFrame(keys | interpret(file, fields, lines), index=np.array(lines)))
    if not zenith and not slants:
        raise file.error("there is no data in a +TROP/SOLUTION block")
    return Contents(
        f"SINEX_TRO {start[1]}",
        observations=pd.concat(zenith) if zenith[1:] else next(iter(zenith), None),
        companions={"slants": pd.concat(slants)} if slants else {},
    )


def _time_system(file: TextFile, blocks: Blocks) -> str:
    """Before version 2 a file does not say, and its epochs are taken as they are."""
    stated = next(iter(sinex_blocks.keyword(blocks, "TIME SYSTEM")), "UTC").upper()
    if (system := _TIME_SYSTEMS.get(stated, stated)) not in clocks.SYSTEMS:
        raise file.error(f"TIME SYSTEM {stated[:10]} is neither G nor UTC")
    return system


def _field_names(file: TextFile, blocks: Blocks, block: str) -> tuple[list[str], list[str]]:
    """The declared fields and their units, unless the comment above the data names others: some keep only that true."""
    prefix = "TROPO" if block == "TROP" else block
    declared = sinex_blocks.keyword(blocks, f"{prefix} PARAMETERS? NAMES" + "|SOLUTION_FIELDS" * (block == "TROP"))
    units = sinex_blocks.keyword(blocks, f"{prefix} PARAMETERS? UNITS")
    comments = [line for _, line in blocks[f"{block}/SOLUTION"] if re.match(r"\*.*(TROTOT|TROWET|SLTTOT)", line)]
    commented = [word.strip("_#") for word in comments[0].split()[2:]] if comments else []
    declared, commented = (
        ["STDDEV" if name in ("SIG", "STDEV") else name for name in names] for names in (declared, commented)
    )
    width = len(sinex_blocks.data(blocks, f"{block}/SOLUTION")[0][1].split()) - 2
    names = commented if len(commented) == width else declared or commented
    if declared and names != declared:
        file.note(
            "assumed", f"the declared fields disagree with the line above the data, which is used: {' '.join(names)}."
        )
    if not names:
        raise file.error(f"nothing names the columns of +{block}/SOLUTION, such as TROTOT")
    return names, units if len(units) == len(names) else []


def _solution(file: TextFile, blocks: Blocks, block: str) -> _Fields:
    """Lengths in mm. Each STDDEV is named for the field before it."""
    names, units = _field_names(file, blocks, block)
    columns = [f"{names[i - 1]} STDDEV" if name == "STDDEV" else name for i, name in enumerate(names)]
    readers = [str if name == "SAT" else records.number for name in names]

    def parse(line: str) -> list[Any]:
        station, *words = line.split()
        if len(words) != len(names) + 1:
            raise ValueError(f"{max(len(words) - 1, 0)} values, where {' '.join(names)} are expected")
        return [station, sinex_blocks.epoch(words[0]), *[read(w) for read, w in zip(readers, words[1:], strict=True)]]

    keys = ["station", "time", *("satellite" if column == "SAT" else column.upper() for column in columns)]
    lines = sinex_blocks.data(blocks, f"{block}/SOLUTION")
    fields = records.arrays_of({line[0]: records.at_line(file, line, parse) for line in lines}, keys)
    for column, place in {column: place for place, column in enumerate(keys[2:]) if column != "satellite"}.items():
        values = fields[column]
        fields[column] = np.where(np.isin(values, _MISSING), np.nan, _scaled(file, values, column, units[place:]))
    return fields


def _scaled(file: TextFile, values: Array, column: str, units: list[str]) -> Array:
    """A unit is the factor that the writer applied to metres, or to the field's usual unit."""
    if not units:
        return values
    if not 1e-9 <= (factor := records.at_line(file, (0, units[0]), records.number)) <= 1e9:
        raise file.error(f"{units[0]!r} cannot be the unit of {column}")
    return (values * ((1000 if _LENGTH.match(column) else 1) / factor)).round(9)


def _zenith(file: TextFile, read: _Fields, lines: list[int]) -> _Fields:
    if "TROTOT" not in read and {"TRODRY", "TROWET"} <= read.keys():
        read["TROTOT"] = (read["TRODRY"] + read["TROWET"]).round(9)
    if "TROTOT" not in read:
        raise file.error("neither the declared fields nor the line above the data name a TROTOT column")
    if not ((read["TROTOT"] >= KNOWN["ztd"].low) & (read["TROTOT"] <= KNOWN["ztd"].high)).any():
        raise file.error(f"TROTOT starts at {read['TROTOT'][0]:g}, which is no zenith delay in mm", lines[0])
    rows, used = {}, {"station", "time"}
    for field, name in _FIELDS.items():
        if field in read and (variable := KNOWN[name]).column not in rows:
            in_celsius = name == "temperature" and not (read[field] > 100).any()
            rows[variable.column] = (read[field] + ZERO_CELSIUS_K).round(9) if in_celsius else read[field]
            if f"{field} STDDEV" in read:
                rows[variable.sigma_column] = read[f"{field} STDDEV"]
            used.add(field)
    if unread := [name for name in read if name not in used and not name.endswith(" STDDEV")]:
        file.note("skipped", f"these fields are left out: {' '.join(unread)}.")
    if "TGNWET" in used:
        file.note("assumed", "the wet gradients TGNWET and TGEWET are taken as the whole gradients.")
    if {"TRWET", "TGETOT"} <= used:
        said = "Nevada's east and north gradients are reported to be swapped; they are stored as labelled."
        file.note("flagged", said)
    return rows


def _slants(file: TextFile, read: _Fields, lines: list[int]) -> _Fields:
    if not ({"SATELE", "SATAZI"} <= read.keys() and {"SLTTOT", "SLTWET"} & read.keys()):
        raise file.error("+SLANT/SOLUTION needs SATELE, SATAZI, and SLTTOT or SLTWET", lines[0])
    if (astray := np.abs(read["SATELE"]) > 90).any():
        raise file.error("SATELE is not an elevation in degrees", lines[astray.argmax()])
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
