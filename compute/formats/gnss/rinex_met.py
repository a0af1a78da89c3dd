"""RINEX meteorological files, versions 2 to 4: one site's weather, in GPS time."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from compute import gps_time
from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.errors import BadFileError, UnknownFormatError
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile
from compute.variables import POSITION

_COLUMNS = {"PR": "pressure_hpa", "TD": "temperature_k", "HR": "humidity_percent"}
_DELAYS = {"ZT": "ztd_mm", "ZW": "zwd_mm", "ZD": "zhd_mm"}
_LABELS = re.compile(r"(MARKER NAME|MARKER NUMBER|# / TYPES OF OBSERV|SENSOR POS XYZ/H|END OF HEADER) *$")
_EPOCH = re.compile(r" *((?:\d{4}|\d\d?)(?: +\d\d?){5})(?![\d.])")
_WIDTH, _PER_LINE = 7, 8
_Header = dict[str, list[records.Line]]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if (first := re.match(r"\s*(\d)[\d.]* +(\S.*?) *RINEX VERSION / TYPE", file.head[:400])) is None:
        return None
    if not first[2].upper().startswith("M"):
        kind = first[2].split("  ")[0].lower()
        raise UnknownFormatError(f"{file.name}: this is RINEX {kind}; only meteorological RINEX holds what is mapped")
    sections: list[list[records.Line]] = []
    for line in file.lines():  # Days may be joined into one file.
        if "RINEX VERSION / TYPE" in line[1]:
            sections.append([])
        sections[-1].append(line)
    tables, faults = [], []
    for lines in sections:
        try:
            tables.append(_section(file, lines))
        except BadFileError as error:
            if lines is sections[-1] and file.open_line:
                raise
            faults.append((lines[0][0], error))
    if not tables:
        raise faults[0][1]
    for number, fault in faults:
        file.note("skipped", f"the part that starts here is left out: {str(fault).partition(': ')[2]}.", [number])
    rows = pd.concat(tables)
    return Contents("RINEX meteorological", observations=rows.assign(time=gps_time.to_utc(rows["time"])))


def _section(file: TextFile, lines: list[records.Line]) -> pd.DataFrame:
    header: _Header = {}
    for place, (number, line) in enumerate(lines):
        if label := _LABELS.search(line):
            header.setdefault(label[1], []).append((number, line[: label.start()]))
        if "END OF HEADER" in header:
            body = [row for row in lines[place + 1 :] if not row[1].rstrip().endswith("COMMENT")]
            break
    else:
        raise file.cut_off("the header has no END OF HEADER", lines[0][0])
    types = [word for _, line in header.get("# / TYPES OF OBSERV", []) for word in line.split() if not word.isdigit()]
    if not types or len({*types}) < len(types) or not all(re.fullmatch(r"[A-Z]\w", word) for word in types):
        raise file.error("the header does not list its # / TYPES OF OBSERV", lines[0][0])
    read = _records(file, body, types)
    values = read[types].mask(read[types].isin([9999.9, 99999.9]) | (read[types] <= -999))
    rows = {ours: values[theirs] for theirs, ours in (_COLUMNS | _DELAYS).items() if theirs in values}
    if "PR" in values and (dead := values["PR"] == 0).any():
        file.note("skipped", "records with a pressure of 0 are left blank, as the sensor was off.", read.index[dead])
        rows = {column: series.mask(dead & (series == 0)) for column, series in rows.items()}
    if "TD" in values:
        rows["temperature_k"] = (rows["temperature_k"] + ZERO_CELSIUS_K).round(9)
    if {"WS", "WD"} <= {*types}:
        rows |= records.wind_components(values["WS"], values["WD"])
    if unread := [
        name for name in types if name not in (*_COLUMNS, *_DELAYS, *("WS", "WD") * ("wind_east_ms" in rows))
    ]:
        file.note("skipped", f"these types are left out: {' '.join(unread)}.")
    station = _station(file, header)
    return read[["time"]].assign(station=station, **_position(file, header, station), **rows)


def _records(file: TextFile, lines: list[records.Line], types: list[str]) -> pd.DataFrame:
    def parse(record: str) -> list[Any]:
        line, *further = record.split("\n")
        if not (epoch := _EPOCH.match(line)):
            raise ValueError("this is not a record, which starts with a date and time")
        fields = _fields(line[epoch.end() :], min(len(types), _PER_LINE))
        for more in further if len(fields) >= _PER_LINE else ():  # Further values go on, ten to a line.
            fields += _fields(more[4:], max(min(len(types) - len(fields), 10), 0))
        if len(fields) != len(types):
            raise ValueError(incomplete)
        return [records.calendar_time(epoch[1]), *map(records.number, fields)]

    incomplete = f"the record does not hold a whole value for each of {' '.join(types)}"
    if not lines:
        raise file.error("there are no records below the header")
    if lines[-1][0] == file.open_line and not re.search(r"\.\d+ *$", lines[-1][1]):
        raise file.cut_off(incomplete, file.open_line)
    joined: list[records.Line] = []
    for number, line in lines:
        if joined and len(types) > _PER_LINE and line.startswith("    ") and not _EPOCH.match(line):
            joined[-1] = joined[-1][0], f"{joined[-1][1]}\n{line}"
        else:
            joined.append((number, line))
    return records.frame(file, joined, parse, ["time", *types])


def _fields(text: str, count: int) -> list[str]:
    """By the spaces between them, as some writers stray from the widths; by width where one is blank or they touch."""
    if len(words := text.split()) >= count or len(text.rstrip()) % _WIDTH:
        return words
    return [text[start : start + _WIDTH] for start in range(0, count * _WIDTH, _WIDTH)]


def _station(file: TextFile, header: _Header) -> str:
    """The marker's name, unless that is a place's name and the file's own name starts with the site's code."""
    marker = next((line.strip() for _, line in header.get("MARKER NAME", [])), "")
    coded = re.match(r"(\w{4}\d\d[A-Za-z]{3})_[RSU]_\d{11}|(\w{4})\d{3}\w(?:\d\d)?\.\d\d[Mm]", file.name.split("/")[-1])
    code = coded and (coded[1] or coded[2])
    if code and not re.fullmatch(r"\w{4}(\d\d[A-Za-z]{3})?", marker) and not re.search(r"\d", marker):
        file.note("assumed", f"the marker is named {marker!r}, so the station is taken from the file's name: {code}.")
        return code
    if not marker:
        raise file.error("the header has no MARKER NAME")
    return marker


def _position(file: TextFile, header: _Header, station: str) -> dict[str, float]:
    """The barometer's, before any other sensor's. Zeros mean unknown, and the height may be known alone."""
    place = dict.fromkeys(POSITION, math.nan)
    if not (sensors := sorted(header.get("SENSOR POS XYZ/H", []), key=lambda line: "PR" not in line[1])):
        return place
    number, line = sensors[0]
    words = re.findall(r"-?\d+\.?\d*|-?\.\d+", line[:56])
    *xyz, height = np.nan_to_num([records.number(word) for word in [*words, "", "", "", ""][:4]])
    if any(xyz):
        bad = records.BadRecords(file, "position")
        found = records.from_xyz(bad, [number], [station], np.array([xyz]))[0]
        bad.report(any_good=True)
        if not np.isnan(found[0]):
            return dict(zip(POSITION, found, strict=True))
    low, high = records.STATION_HEIGHTS
    return place | {"height": height} if height and low < height < high else place
