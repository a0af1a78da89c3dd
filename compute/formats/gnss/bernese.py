"""The Bernese GNSS Software's troposphere estimates (TRP) and station coordinates (CRD). Both are in metres."""

import math
import re
from typing import Any

import pandas as pd

from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile

_TRP_HEADER = re.compile(r"^ *STATION NAME +FLG +YYYY MM DD.*$", re.M)
_CRD_HEADER = re.compile(r"^ *NUM +STATION NAME +X \(M\) +Y \(M\) +Z \(M\).*$", re.M)
_TIME = r"\d{4}(?: +\d\d?){5}"
_TRP_ROW = re.compile(
    rf" *(?P<name>\S.{{0,15}}?)(?: {{2,}}[A-Z])? +(?P<start>{_TIME})(?: +(?P<end>{_TIME}))? (?P<rest>.*)"
)
_CRD_ROW = re.compile(r" *\d+ +(\S.{0,19}?)" + r" +(-?\d*\.\d+)" * 3 + r"(?: .*)?")
_DOMES = re.compile(r"(\S+) +\d{5}[A-Z]\d{3}\w?")
_DRY_MODELS = range(11, 20)  # The others hold a wet part too, so their correction is not the wet delay.
_NONSENSE = 9.9  # Bernese writes 9.99999 for an estimate that failed.
_COLUMNS = {
    "TOTAL_U": "ztd_mm",
    "SIGMA_U": "ztd_sigma_mm",
    "CORR_N": "gradient_north_mm",
    "SIGMA_N": "gradient_north_sigma_mm",
    "CORR_E": "gradient_east_mm",
    "SIGMA_E": "gradient_east_sigma_mm",
}


def read_troposphere(file: TextFile, _: ReadOptions) -> Contents | None:
    if (header := _TRP_HEADER.search(file.head)) is None:
        return None
    fields = header[0].rpartition(" SS ")[2].split()
    if "TOTAL_U" not in fields or len({*fields}) < len(fields):
        raise file.error("the header does not name the columns of a TRP file", file.line_of(header))

    def parse(line: str) -> list[Any]:
        if (row := _TRP_ROW.fullmatch(line)) is None:
            raise ValueError("this is not a station's name, a time and estimates")
        words = row["rest"].replace("-", " -").split()  # A negative value may fill its field.
        if len(words) not in (len(fields), fields.index("TOTAL_U") + 1):  # Gradients are optional.
            raise ValueError(f"{len(words)} values, where {' '.join(fields)} are expected")
        start = records.calendar_time(row["start"])
        middle = start + (records.calendar_time(row["end"]) - start) / 2 if row["end"] else start
        return [row["name"], middle, *map(records.number, words), *[math.nan] * (len(fields) - len(words))]

    read = records.frame(file, lines := _rows_below(file, header), parse, ["name", "time", *fields])
    file.check_ending(lines)
    mm = (read[fields].where(read[fields].abs() < _NONSENSE) * 1000).round(9)
    model = re.search(r"A PRIORI MODEL: *-?(\d{1,4})", file.head)
    columns = dict(_COLUMNS)
    if model and int(model[1]) in _DRY_MODELS:
        columns |= {"CORR_U": "zwd_mm", "MOD_U": "zhd_mm"}
    else:
        file.note("skipped", "the a priori model is not a dry one, so CORR_U is no wet delay, and is left out.")
    values = {ours: mm[theirs] for theirs, ours in columns.items() if theirs in mm}
    rows = records.without_positions(read[["name", "time"]].assign(station=_ids(read["name"])))
    return Contents("Bernese troposphere", observations=rows.assign(**values))


def read_coordinates(file: TextFile, _: ReadOptions) -> Contents | None:
    if (header := _CRD_HEADER.search(file.head)) is None:
        return None

    def parse(line: str) -> list[Any]:
        if (row := _CRD_ROW.fullmatch(line)) is None:
            raise ValueError("this is not a number, a station's name, and X, Y and Z")
        return [row[1], *map(records.number, row.groups()[1:])]

    xyz = records.frame(file, _rows_below(file, header), parse, ["name", "x", "y", "z"])
    return Contents("Bernese coordinates", stations=records.geodetic(file, xyz.assign(station=_ids(xyz["name"]))))


def _rows_below(file: TextFile, header: re.Match[str]) -> list[records.Line]:
    """A blank line ends the list, and remarks may follow. Where files were joined, another header starts it anew."""
    rows: list[records.Line] = []
    reading, start = False, 0
    for number, line in file.lines(blank=True):
        if header.re.match(line):
            reading, start = True, len(rows)
        elif not line.strip():
            reading = reading and len(rows) == start
        elif reading or (rows and (_TRP_ROW.fullmatch(line) or _CRD_ROW.fullmatch(line))):
            rows.append((number, line.rstrip()))
    if not rows:
        raise file.error("there are no rows below the header", file.line_of(header))
    return rows


def _ids(names: "pd.Series[str]") -> "pd.Series[str]":
    """`ZIMM 14001M004` as `ZIMM`, unless the file has two markers of that name."""
    short = {name: match[1] if (match := _DOMES.fullmatch(name)) else name for name in names.unique()}
    shared = pd.Series(list(short.values())).value_counts()
    return names.map({name: name if shared[id_] > 1 else id_ for name, id_ in short.items()}).astype("str")
