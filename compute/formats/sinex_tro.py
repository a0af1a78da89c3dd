"""SINEX_TRO 0.01: zenith delays and gradients in mm, with Earth-centred station coordinates."""

import math
import re
from calendar import isleap
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from compute.formats.columns import STATION_HEIGHTS
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile
from compute.spatial.geodesy import geodetic_from_xyz
from compute.times import TIME_DTYPE
from compute.variables import KNOWN

FORMAT = "SINEX_TRO 0.01"

# Field → variable, and the offset to its stored unit.
_FIELDS = {
    "TROTOT": ("ztd", 0.0),
    "TROWET": ("zwd", 0.0),
    "TGNTOT": ("gradient_north", 0.0),
    "TGETOT": ("gradient_east", 0.0),
    "PWV": ("pwv", 0.0),
    "PRESS": ("pressure", 0.0),
    "TEMDRY": ("temperature", 273.15),
    "HUMREL": ("humidity", 0.0),
}
_EPOCH = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})")
_Lines = list[tuple[int, str]]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    start = re.match(r"\s*%=TRO +(\S+)", file.text)
    if start is None:
        return None
    if not start[1].startswith(("0.", "1.")):
        raise file.error(f"SINEX_TRO {start[1]} cannot be read; only version 0.01 can", 1)
    blocks = _blocks(file)
    rows = _solution(file, blocks).join(_coordinates(file, blocks.get("TROP/STA_COORDINATES", [])), on="station")
    return Contents(FORMAT, observations=rows)


def _blocks(file: TextFile) -> dict[str, _Lines]:
    blocks: dict[str, _Lines] = {}
    current = None
    for number, line in enumerate(file.text.split("\n"), 1):
        if line.startswith("+"):
            current = line[1:].strip()
        elif line.startswith(("-", "%=ENDTRO")):
            current = None
        elif current and line.strip():
            blocks.setdefault(current, []).append((number, line))
    if current:
        raise file.error(f"the file ends inside +{current}, so it seems to be cut off")
    return blocks


def _data(lines: _Lines) -> list[tuple[int, list[str]]]:
    return [(number, line.split()) for number, line in lines if not line.startswith("*")]


def _field_names(file: TextFile, blocks: dict[str, _Lines]) -> list[str]:
    """The declared fields, unless the comment above the data names others: some writers keep only that true."""
    description = _data(blocks.get("TROP/DESCRIPTION", []))
    declared = [name for _, words in description if words[0].startswith("SOLUTION_FIELDS") for name in words[1:]]
    comments = [line for _, line in blocks["TROP/SOLUTION"] if line.startswith("*") and "TROTOT" in line]
    commented = [word.strip("_") for word in comments[0].split()[2:]] if comments else []
    commented = ["STDDEV" if name in ("SIG", "STDEV") else name for name in commented]
    names = commented if len(commented) == len(_data(blocks["TROP/SOLUTION"])[0][1]) - 2 else declared or commented
    if declared and names != declared:
        file.warn(f"SOLUTION_FIELDS_1 disagrees with the line above the data, which is used: {' '.join(names)}.")
    if "TROTOT" not in names:
        raise file.error("neither SOLUTION_FIELDS_1 nor the line above the data names a TROTOT column")
    return names


def _solution(file: TextFile, blocks: dict[str, _Lines]) -> pd.DataFrame:
    lines = _data(blocks.get("TROP/SOLUTION", []))
    if not lines:
        raise file.error("there is no data in a +TROP/SOLUTION block")
    names = _field_names(file, blocks)
    times, values = [], []
    for number, words in lines:
        try:
            if len(words) != len(names) + 2:
                raise ValueError(f"{len(words) - 2} values, where {' '.join(names)} are expected")
            times.append(_epoch(words[1]))
            values.append([_number(word) for word in words[2:]])
        except ValueError as error:
            raise file.error(str(error), number) from None
    rows = pd.DataFrame({"station": [words[0] for _, words in lines], "time": pd.Series(times, dtype=TIME_DTYPE)})
    for place, (name, column) in enumerate(zip(names, np.array(values).T, strict=True)):
        if name in _FIELDS:
            variable, offset = KNOWN[_FIELDS[name][0]], _FIELDS[name][1]
            rows[variable.column] = column + (offset if (column < 100).all() else 0)
        elif name == "STDDEV" and place and names[place - 1] in _FIELDS:
            rows[KNOWN[_FIELDS[names[place - 1]][0]].sigma_column] = column
    if unread := [name for name in names if name not in _FIELDS and name != "STDDEV"]:
        file.warn(f"these fields are left out: {' '.join(unread)}.")
    if not rows["ztd_mm"].between(KNOWN["ztd"].low, KNOWN["ztd"].high).any():
        raise file.error(f"TROTOT starts at {rows['ztd_mm'][0]:g}, which is no zenith delay in mm", lines[0][0])
    return rows


def _number(word: str) -> float:
    if set(word) == {"*"}:  # What Fortran writes when a value overflows its field.
        return math.nan
    try:
        value = float(word)
    except ValueError:
        raise ValueError(f"{word!r} is not a number") from None
    return value if math.isfinite(value) and value not in (-999, -999.9, -9999, -9999.9) else math.nan


@lru_cache(maxsize=4096)
def _epoch(word: str) -> datetime:
    """YY:DDD:SSSSS, where years up to 50 are in this century."""
    if match := _EPOCH.fullmatch(word):
        year, day, seconds = map(int, match.groups())
        year += 0 if len(match[1]) == 4 else 2000 if year <= 50 else 1900
        if 1900 < year < 2200 and 1 <= day <= 365 + isleap(year) and seconds <= 86400:
            return datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1, seconds=seconds)
    raise ValueError(f"{word!r} is not an epoch of the form YY:DDD:SSSSS")


def _coordinates(file: TextFile, lines: _Lines) -> pd.DataFrame:
    xyz = {}
    for number, words in _data(lines):
        # The codes between the site and X may be blank, so the coordinates are found by their form.
        decimals = [float(word) for word in words[1:] if re.fullmatch(r"[-+]?\d+\.\d*", word)]
        if len(decimals) < 3:
            raise file.error(f"no X, Y and Z for station {words[0]}", number)
        if any(decimals[:3]):  # All zero means unknown.
            if not 6.35e6 < math.hypot(*decimals[:3]) < 6.39e6:
                raise file.error(f"the X, Y and Z of station {words[0]} are not on the Earth", number)
            xyz[words[0]] = decimals[:3]
    lat, lon, height = geodetic_from_xyz(*np.array(list(xyz.values())).reshape(-1, 3).T)
    places = {"lat": lat.round(9), "lon": lon.round(9), "height": height.round(4)}
    table = pd.DataFrame(places, index=pd.Index(list(xyz), dtype="str"))
    if len(off := table[~table["height"].between(*STATION_HEIGHTS)]):
        raise file.error(f"the X, Y and Z of station {off.index[0]} give a height of {off['height'].iloc[0]:.0f} m")
    return table
