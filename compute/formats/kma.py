"""The Korea Meteorological Administration's exports: surface reports (ASOS, AWS) and the station table.

Both are in Korean time, and heights are above sea level.
"""

from dataclasses import replace
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.errors import counted
from compute.formats import columns
from compute.formats.contents import Contents, ReadOptions
from compute.formats.numbers import is_blank, numbers
from compute.formats.table import Table, find_header, read_table
from compute.formats.text import TextFile
from compute.formats.timestamps import timestamps

KOREAN_TIME = timezone(timedelta(hours=9))
STATION, NAME, TIME = "지점", "지점명", "일시"
SINCE, UNTIL = "시작일", "종료일"
WIND_SPEED, WIND_FROM = "풍속", "풍향"
FLAG_SUFFIX, FLAG_ERROR = " QC플래그", 1  # 0 is normal and 9 is missing.
_POSITION = {"lat": "위도", "lon": "경도", "altitude": "노장해발고도"}
_VARIABLES = {
    "기온": ("temperature_k", ZERO_CELSIUS_K),
    "이슬점온도": ("dewpoint_k", ZERO_CELSIUS_K),
    "습도": ("humidity_percent", 0.0),
    "증기압": ("vapour_pressure_hpa", 0.0),
    "현지기압": ("pressure_hpa", 0.0),
    "해면기압": ("sea_level_pressure_hpa", 0.0),
}


def _table(file: TextFile, *needed: str) -> Table | None:
    """The table with the units cut from its column names, if it has the `needed` ones."""
    header = find_header(file, lambda names: {*needed} <= {*map(_bare, names)})
    if header is None:
        return None
    return read_table(file, replace(header, names=[_bare(name) for name in header.names]))


def _bare(name: str) -> str:
    bare = name.split("(")[0].strip()
    return bare if bare in (*_VARIABLES, *_POSITION.values(), WIND_SPEED, WIND_FROM) else name


def read_reports(file: TextFile, options: ReadOptions) -> Contents | None:
    if (table := _table(file, STATION, TIME)) is None:
        return None
    rows = pd.DataFrame(
        {
            "station": columns.station_ids(table, STATION),
            "time": timestamps(table, TIME, options, KOREAN_TIME),
        }
    ).assign(lat=np.nan, lon=np.nan, height=np.nan)
    measured = {
        column: (_checked(table, name) + offset).round(9)
        for name, (column, offset) in _VARIABLES.items()
        if name in table.cells
    }
    if {WIND_SPEED, WIND_FROM} <= {*table.cells.columns}:
        speed, direction = _checked(table, WIND_SPEED), _checked(table, WIND_FROM) * np.pi / 180
        measured["wind_east_ms"] = (-speed * direction.map(np.sin)).round(3) + 0.0
        measured["wind_north_ms"] = (-speed * direction.map(np.cos)).round(3) + 0.0
    if not measured:
        raise file.error(f"there is none of the columns {', '.join(_VARIABLES)}")
    if NAME in table.cells:
        rows["name"] = table.cells[NAME]
    return Contents("KMA weather reports", observations=rows.assign(**measured))


def _checked(table: Table, name: str) -> "pd.Series[float]":
    values = numbers(table, name)
    if name + FLAG_SUFFIX not in table.cells:
        return values
    wrong = (numbers(table, name + FLAG_SUFFIX) == FLAG_ERROR) & values.notna()
    if wrong.any():
        table.file.warn(f"{counted(wrong.sum(), 'value')} of {name} flagged as wrong by KMA, and left out.")
    return values.mask(wrong)


def read_stations(file: TextFile, options: ReadOptions) -> Contents | None:
    if (table := _table(file, STATION, SINCE, *_POSITION.values())) is None:
        return None

    def days(column: str) -> "pd.Series[pd.Timestamp]":
        cells = table.cells.reindex(columns=[column], fill_value="").astype("str")
        dated = replace(table, cells=cells[~is_blank(cells[column])])
        return timestamps(dated, column, replace(options, timezone=None), KOREAN_TIME).reindex(cells.index)

    stations = columns.positions(table, _POSITION).assign(
        station=columns.station_ids(table, STATION),
        name=table.cells.get(NAME, ""),
        since=days(SINCE),
        until=days(UNTIL) + timedelta(days=1),  # The last day counts in full.
    )
    return Contents("KMA station table", stations=stations)
