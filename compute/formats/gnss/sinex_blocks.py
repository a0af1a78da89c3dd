"""Splitting a SINEX_TRO file into blocks, and parsing its keywords, epochs and stations."""

import re
from calendar import isleap
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from compute.arrays import Array
from compute.atmosphere.earth import geoid_height
from compute.formats import records
from compute.formats.text import TextFile

Blocks = dict[str, list[records.Line]]
_EPOCH = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})")
_BLOCK = re.compile(r"[-+] *[A-Za-z]")
_DECIMAL = re.compile(r"[-+]?\d*\.\d+|[-+]?\d+\.")
_ANTENNA_ABOVE_MARKER_M = 20


def split(file: TextFile) -> list[Blocks]:
    """The blocks of each solution: days are often joined into one file."""
    solutions: list[Blocks] = []
    current = None
    for number, line in file.lines():
        if line.lstrip().startswith("%=TRO"):
            solutions.append({})
            current = None
        elif line.startswith("+") and _BLOCK.match(line):
            current = line[1:].strip()
        elif line.startswith("%=END") or (line.startswith("-") and _BLOCK.match(line)):
            current = None
        elif current and line.strip(" ."):  # The specification's own examples leave rows out with "...".
            solutions[-1].setdefault(current, []).append((number, line))
    if current and not file.growing:
        raise file.error(f"the file ends inside +{current[:40]}, so it seems to be cut off")
    return solutions


def data(blocks: Blocks, name: str) -> list[records.Line]:
    return [line for line in blocks.get(name, []) if not line[1].startswith("*")]


def keyword(blocks: Blocks, pattern: str) -> list[str]:
    """The values of a TROP/DESCRIPTION keyword, over all the lines that it takes."""
    found = (
        re.match(rf" *(?:{pattern})(?:[_ ]\d(?= +[A-Z]))?\s(.*)", line) for _, line in data(blocks, "TROP/DESCRIPTION")
    )
    return [word for match in found if match for word in match[1].split()]


@lru_cache(maxsize=4096)
def epoch(word: str) -> datetime:
    """YY:DDD:SSSSS, where years up to 50 are in this century; or YYYY:DDD:SSSSS."""
    if match := _EPOCH.fullmatch(word):
        year, day, seconds = map(int, match.groups())
        year += 0 if len(match[1]) == 4 else 2000 if year <= 50 else 1900
        if 1900 < year < 2200 and 1 <= day <= 365 + isleap(year) and seconds <= 86400:
            return datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1, seconds=seconds)
    raise ValueError(f"{word[:40]!r} is not an epoch of the form YY:DDD:SSSSS")


def places(bad: records.BadRecords, blocks: Blocks) -> dict[str, Array]:
    """Each station's lat, lon and height, less the `bad` ones.

    X, Y and Z leave no doubt, so SITE/ID serves only stations without them, and for the antenna's height.
    """
    lines = data(blocks, "TROP/STA_COORDINATES") + data(blocks, "SITE/COORDINATES")
    xyz = {line[0]: row for line in lines if (row := bad.parsed(line, _xyz)) and any(row[1:])}
    found = _located(bad, xyz, records.from_xyz)
    listed = _site_ids(blocks)
    for station, _, _, antenna in listed.values():
        if station in found and abs(antenna - found[station][2]) < _ANTENNA_ABOVE_MARKER_M:
            found[station][2] = antenna
    return (
        _located(bad, {line: row for line, row in listed.items() if row[0] not in found}, records.valid_positions)
        | found
    )


def _located(
    bad: records.BadRecords, rows: Mapping[int, Sequence[Any]], convert: Callable[..., Array]
) -> dict[str, Array]:
    stations, numbers = [row[0] for row in rows.values()], np.array([row[1:] for row in rows.values()], float)
    found = convert(bad, list(rows), stations, numbers) if rows else numbers
    return {station: place for station, place in zip(stations, found, strict=True) if not np.isnan(place[0])}


def _xyz(line: str) -> list[Any]:
    station, *words = line.split()
    # The codes between the site and X may be blank, so the coordinates are found by their form.
    decimals = [float(word) for word in words if _DECIMAL.fullmatch(word)]
    if len(decimals) < 3:
        raise ValueError(f"no X, Y and Z for station {station}")
    return [station, *decimals[:3]]


def _site_ids(blocks: Blocks) -> dict[int, Sequence[Any]]:
    """Read from the right, as descriptions hold spaces. Older files have degrees, minutes and seconds."""
    header = next((line.upper() for _, line in blocks.get("SITE/ID", []) if line.startswith("*")), "")
    lat_first = 0 <= header.find("LAT") < header.find("LON")
    rows: dict[int, Sequence[Any]] = {}
    for number, line in data(blocks, "SITE/ID"):
        station, *words = line.split()
        tail = " ".join(words[-7:])
        if match := re.search(r"(-?\d+) (\d\d?) (\d*\.\d+) (-?\d+) (\d\d?) (\d*\.\d+) (-?\d*\.\d+)$", tail):
            first, second, height = _degrees(*match.groups()[:3]), _degrees(*match.groups()[3:6]), float(match[7])
        elif match := re.search(r"(?:^| )(-?\d*\.\d{3,}) (-?\d*\.\d{3,}) (-?\d*\.\d+)(?: -?\d*\.\d+)?$", tail):
            first, second, height = map(float, match.groups())
        else:
            continue
        lat, lon = (first, second) if lat_first else (second, first)
        if "MSL" in header and "ELI" not in header and abs(lat) <= 90 and abs(lon) <= 360:
            height = round(height + float(geoid_height(np.array(lat), np.array(lon))), 4)
        if lat or lon:
            rows[number] = (station, lat, lon, height)
    return rows


def _degrees(degrees: str, minutes: str, seconds: str) -> float:
    size = abs(float(degrees)) + float(minutes) / 60 + float(seconds) / 3600
    return round(-size if degrees.startswith("-") else size, 9)
