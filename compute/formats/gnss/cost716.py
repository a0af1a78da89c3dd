"""COST-716 2.x, the exchange format of E-GVAP: a header and a run of samples for each station, in UTC."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from compute.errors import counted
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile
from compute.variables import POSITION

_HEADER_LINES = 9
# Each value's column, and the mark that it is missing. Electron content follows them.
_VALUES = {
    **dict.fromkeys(["ztd_mm", "ztd_sigma_mm", "zwd_mm", "pwv_mm", "pressure_hpa"], -9.9),
    **dict.fromkeys(["temperature_k", "humidity_percent"], -9.9),
    **dict.fromkeys(["gradient_north_mm", "gradient_east_mm"], 999.99),
    **dict.fromkeys(["gradient_north_sigma_mm", "gradient_east_sigma_mm"], -9.99),
}
_SLANT = ["satellite", "std_mm", "sigma_mm", "azimuth_deg", "elevation_deg"]
_KEYS = ["station", "time", *POSITION]
_SAMPLE = re.compile(r" *(\d\d?) +(\d\d?) +(\d\d?) +([0-9A-Fa-f]{1,8})(?![.\d])(.*)")
_POOR, _NO_FLAGS = 1 << 6, 1 << 31  # Among a sample's flags.
_NO_GRADIENT = -9.99  # Ginan's mark, in place of the format's.
_DATE = re.compile(r" *(\d\d?)-([A-Za-z]{3})-(\d{4}) +(\d\d?):(\d\d):(\d\d)")
_Rows = dict[int, Sequence[Any]]


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if (first := re.search(r"^ *COST-716 +V(\d)", file.head[:2000], re.M)) is None:
        return None
    if first[1] != "2":
        raise file.error(f"COST-716 version {first[1]} cannot be read; version 2 can", file.line_of(first))
    stations: list[list[records.Line]] = []
    for line in file.lines(blank=True):
        if line[1].lstrip().startswith("COST-716"):
            stations.append([])
        if stations:
            stations[-1].append(line)
    found = _Found(file)
    for lines in stations:
        found.add_station(lines, is_last=lines is stations[-1])
    return found.contents()


class _Found:
    """The samples and slants of a file's stations, and what had to be left out."""

    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._samples: _Rows = {}
        self._slants: _Rows = {}
        self._poor: list[int] = []
        self._by_ginan: set[str] = set()
        self._any_placed = False
        self._stations, self._positions, self._records = (
            records.BadRecords(file, noun) for noun in ("station", "position", "record")
        )

    def add_station(self, lines: list[records.Line], is_last: bool) -> None:
        file, written = self._file, [line for line in lines[_HEADER_LINES:] if line[1].strip()]
        has_footer = bool(written) and not written[-1][1].strip(" -")
        may_be_cut = is_last and not has_footer
        if len(lines) < _HEADER_LINES or not lines[1][1].strip():
            if may_be_cut and len(lines) < _HEADER_LINES and not file.growing:
                raise file.cut_off("this station's header is incomplete", lines[0][0])
            self._stations.add(lines[0][0], "this station's header is incomplete")
            return
        station = lines[1][1].split()[0]
        if (start := self._stations.parsed(lines[4], _first_time)) is None:
            return
        stated = np.array([self._positions.parsed(lines[3], _position) or [math.nan] * 3])
        place = records.valid_positions(self._positions, [lines[3][0]], [station], stated)[0].tolist()
        self._any_placed |= not math.isnan(place[0])
        count, owed = self._add_samples(written, (station, start, *place, lines[1][1][25:].strip()))
        promised = int(lines[8][1]) if lines[8][1].strip().isdecimal() else 0
        short = f"station {station} has {count} of its {promised} samples"
        if may_be_cut and (count < promised or owed > 0):
            if not file.growing:
                raise file.cut_off(short + ", and lacks slants" * (owed > 0), lines[0][0])
        elif count < promised:
            file.note("flagged", f"{short}.", [lines[0][0]])
        if "GINAN" in lines[5][1].upper():
            self._by_ginan.add(station)

    def _add_samples(self, lines: list[records.Line], header: tuple[Any, ...]) -> tuple[int, int]:
        """How many samples there are, bad ones too, and how many slants the last still lacks.

        Lines are told apart by their form, as Ginan counts slants that it does not write.
        """
        station, time, *place, name = header
        count, owed, is_kept = 0, 0, False
        for line in (line for line in lines if line[1].strip(" -")):
            if re.fullmatch(r" *-?\d{1,4} *", line[1]):
                owed = int(line[1])
            elif re.match(r" *[A-Z]", line[1]):
                owed -= 1
                if (slant := self._records.parsed(line, _slant)) and is_kept:
                    self._slants[line[0]] = (station, time, *place, *slant)
            else:
                count, owed, is_kept = count + 1, 0, False
                if (sample := self._records.parsed(line, _sample)) is None:
                    continue
                # A sample has only a time of day, so one that is far earlier than the last belongs to the next day.
                clock, flags, values = sample
                same_day = time.replace(hour=0, minute=0, second=0) + clock
                time = same_day + timedelta(days=same_day < max(header[1], time) - timedelta(hours=12))
                if is_kept := (flags & (_POOR | _NO_FLAGS) != _POOR):
                    self._samples[line[0]] = (station, time, *place, name, *values)
                else:
                    self._poor.append(line[0])
        return count, owed

    def contents(self) -> Contents:
        file = self._file
        for bad in (self._stations, self._records):
            bad.report(bool(self._samples or self._poor))
        self._positions.report(self._any_placed)
        if not self._samples:
            raise file.error(
                "every sample is marked as of poor quality" if self._poor else "no station has any samples"
            )
        if self._poor:
            said = f"{counted(len(self._poor), 'sample')} left out, which the producer marks as of poor quality."
            file.note("skipped", said, self._poor)
        rows = records.table_of(self._samples, [*_KEYS, "name", *_VALUES])
        if rows["gradient_north_mm"][rows["station"].isin(self._by_ginan)].notna().any():
            said = "Ginan maps its gradients to 30° of elevation, which makes them 3.4 times as large as others'"
            file.note("flagged", f"{said}; they are stored as written.")
        rays = records.table_of(self._slants, [*_KEYS, *_SLANT]).dropna(subset="std_mm")
        return Contents("COST-716", observations=rows, auxiliary={"slants": rays} if len(rays) else {})


def _position(line: str) -> list[float]:
    if len(values := _numbers(line)) < 3:
        raise ValueError("this is not a latitude, a longitude and a height")
    lat, lon, height, *others = (math.nan if value <= -999 else value for value in values)
    if lat == lon == 0:
        return [math.nan] * 3
    if math.isnan(height) and others and abs(lat) <= 90 and abs(lon) <= 360:
        height = float(records.ellipsoidal(pd.Series([lat]), pd.Series([lon]), pd.Series(others[:1])).iloc[0])
    return [lat, lon, height]


def _first_time(line: str) -> datetime:
    if not (date := _DATE.match(line)) or date[2].upper() not in records.MONTHS:
        raise ValueError(f"{line[:20]!r} is not a time like 01-FEB-2021 03:00:00")
    month = records.MONTHS.index(date[2].upper()) + 1
    return records.calendar_time(f"{date[3]} {month} {date[1]} {date[4]} {date[5]} {date[6]}")


def _sample(line: str) -> tuple[timedelta, int, list[float]]:
    if not (sample := _SAMPLE.fullmatch(line)) or int(sample[1]) > 24 or int(sample[2]) > 59 or int(sample[3]) > 60:
        raise ValueError("this is not a sample, which starts with hour, minute, second and flags")
    if len(values := _numbers(sample[5])) < len(_VALUES):
        raise ValueError(f"{len(values)} values, where {len(_VALUES) + 1} are expected")
    marks = zip(values, _VALUES.values(), strict=False)
    missing = (999.99, -99.999, _NO_GRADIENT)
    known = [math.nan if value in missing or value <= mark < 0 else value for value, mark in marks]
    return timedelta(hours=int(sample[1]), minutes=int(sample[2]), seconds=int(sample[3])), int(sample[4], 16), known


def _slant(line: str) -> list[Any]:
    if not (ray := re.fullmatch(r" *([A-Z]) *(\d{1,3})(.*)", line)) or len(values := _numbers(ray[3])) != 4:
        raise ValueError("this is not a slant: a satellite, its delay and error, azimuth and elevation")
    total, sigma, azimuth, elevation = (math.nan if value < 0 else value for value in values)
    return [
        f"{ray[1]}{int(ray[2]):02d}",
        total if elevation <= 90 and azimuth <= 360 else math.nan,
        sigma,
        azimuth,
        elevation,
    ]


def _numbers(text: str) -> list[float]:
    """A negative value may fill its field, and touch the one before."""
    return [records.number(word) for word in text.replace("-", " -").split()]
