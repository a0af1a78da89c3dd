"""Rules for producers whose tables need more than their column names say: units, a zone, or a name's meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Literal

import numpy as np

from compute.errors import counted
from compute.formats.columns import COLUMNS
from compute.formats.tables import names, numbers
from compute.formats.tables.table import Header, Table

KOREAN_TIME = timezone(timedelta(hours=9))


@dataclass(frozen=True)
class Dialect:
    """Known by having all the names in `signature`. `columns` has their name → ours, with its unit after a colon."""

    format: str = ""
    signature: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    zone: tzinfo | None = None
    closed: bool = False  # Its other columns are codes and flags, not variables.
    modelled: bool = False
    ascent: bool = False  # Its rows follow a balloon, each with its own time and a geopotential height.
    prepare: Callable[[Table], Table] | None = None
    # Where its times keep one offset all year: the one that the file states, or the winter's of the user's zone.
    clock: Literal["", "stated offset", "standard time"] = ""


def _without_flagged(table: Table) -> Table:
    """KMA puts a flag beside each value: 0 is normal, 1 is wrong and 9 is missing."""
    flags = {
        names.bare(label).removesuffix("qc플래그"): label for label in table.cells.columns if "QC" in label.upper()
    }
    cleaned = {}
    for label in table.cells.columns:
        if flags.get(name := names.bare(label), label) != label and name in _KMA:
            values = numbers.numbers(
                numbers.unit_in_cells(table, label, COLUMNS[_KMA[name].split(":")[0]].stored_in)[0], label
            )
            if (wrong := (numbers.numbers(table, flags[name]) == 1) & values.notna()).any():
                said = f"{counted(wrong.sum(), 'value')} of {name} flagged as wrong by KMA, and left out."
                table.file.note("skipped", said, table.cells.index[wrong])
                cleaned[label] = values.mask(wrong)
    return table.replacing(cleaned)


def _without_quality_codes(table: Table) -> Table:
    """NOAA writes tenths and a code, as +0123,1. Codes 2, 3, 6 and 7 mean suspect or wrong."""
    cleaned = {}
    for label in (label for label in table.cells.columns if names.bare(label) in ("tmp", "dew", "slp")):
        texts, codes = table.distinct(label)
        split = texts.str.extract(r"^([-+]?[0-9]{1,5}),(\w)$")
        tenths = split[0].astype(float).mask(split[0].isin(["+9999", "99999"])).to_numpy()[codes]
        if (wrong := split[1].isin([*"2367"]).to_numpy()[codes]).any():
            said = f"{counted(wrong.sum(), 'value')} of {label} flagged as suspect by NOAA, and left out."
            table.file.note("skipped", said, table.cells.index[wrong])
        cleaned[label] = table.spread(np.where(wrong, np.nan, tenths), np.arange(len(codes)))
    return table.replacing(cleaned)


def _hourly_reports(table: Table) -> Table:
    """NOAA's LCD has daily and monthly summaries among its reports, and writes `s` after a suspect value."""
    kind = next(label for label in table.cells.columns if names.bare(label) == "reporttype")
    if (summary := table.text(kind).isin(["SOD", "SOM"]).to_numpy()).any() and not summary.all():
        said = f"{counted(summary.sum(), 'row')} of daily and monthly summaries left out."
        table.file.note("skipped", said, table.cells.index[summary])
        table = table.only(~summary)
    cleaned = {}
    for label in (label for label in table.cells.columns if names.bare(label) in _LCD):
        texts, codes = table.distinct(label)
        if (suspect := texts.str.fullmatch(r"[-+\d.]*s")).any():
            rows = suspect.to_numpy()[codes]
            said = f"{counted(rows.sum(), 'value')} of {label} flagged as suspect by NOAA, and left out."
            table.file.note("skipped", said, table.cells.index[rows])
            cleaned[label] = table.spread(texts.mask(suspect, ""), codes).astype("category")
    return table.replacing(cleaned)


_LCD = {
    **{"hourlydrybulbtemperature": "temperature:F", "hourlydewpointtemperature": "dewpoint:F"},
    **{"hourlystationpressure": "pressure:inHg", "hourlysealevelpressure": "sea_level_pressure:inHg"},
    **{"hourlyaltimetersetting": "altimeter:inHg", "hourlyrelativehumidity": "humidity:%"},
}
_KMA = {
    **{"기온": "temperature:C", "이슬점온도": "dewpoint:C", "습도": "humidity:%", "증기압": "vapour_pressure:hPa"},
    **{"현지기압": "pressure:hPa", "해면기압": "sea_level_pressure:hPa"},
    **{"풍속": "wind_speed:m/s", "풍향": "wind_direction:deg"},
}
_RAIDER = {"hgtm": "height:m", "times": "time:s"}
_RAIDER_OBSERVED = _RAIDER | {"ztd": "ztd:m", "sigztd": "ztd_sigma:m", "wetdelay": "zwd:m", "hydrostaticdelay": "zhd:m"}
_DIALECTS = (
    Dialect("KMA weather reports", "지점 일시", _KMA, KOREAN_TIME, closed=True, prepare=_without_flagged),
    Dialect("KMA station table", "지점 시작일 위도 경도", zone=KOREAN_TIME, closed=True),
    Dialect(
        "RAiDER observed delays",
        "id lat lon hgtm ztd",
        _RAIDER_OBSERVED | {"totaldelay": "", "hydrodelay": ""},
        UTC,
        closed=True,
    ),
    Dialect("RAiDER observed delays", "id date ztd times", _RAIDER_OBSERVED, UTC, closed=True),
    Dialect(
        "RAiDER modelled delays",
        "id lat lon hgtm totaldelay",
        _RAIDER | {"totaldelay": "ztd:m", "wetdelay": "zwd:m", "hydrodelay": "zhd:m"},
        UTC,
        closed=True,
        modelled=True,
    ),
    Dialect(
        "Météo-France SYNOP",
        "numersta date pmer",
        {"t": "temperature:K", "td": "dewpoint:K", "u": "humidity:%", "pres": "pressure:Pa"}
        | {"pmer": "sea_level_pressure:Pa", "ff": "wind_speed:m/s", "dd": "wind_direction:deg"},
        UTC,
        closed=True,
    ),
    Dialect(
        "DWD reports",
        "stationsid messdatum",
        {"p0": "pressure:hPa", "p": "sea_level_pressure:hPa", "tttu": "temperature:C", "rftu": "humidity:%"}
        | {"ttstd": "temperature:C", "rfstd": "humidity:%", "tdstd": "dewpoint:C", "pstd": "pressure:hPa"}
        | dict.fromkeys(["qn", "qn3", "qn8", "qn9", "eor"], ""),
        UTC,
    ),
    Dialect(
        "KNMI hourly reports",
        "stn yyyymmdd hh",
        {"t": "temperature:0.1 C", "td": "dewpoint:0.1 C", "u": "humidity:%", "p": "sea_level_pressure:0.1 hPa"}
        | {"ff": "wind_speed:0.1 m/s", "dd": "wind_direction:deg", "rh": ""},  # RH is the hour's rain.
        UTC,
        closed=True,
    ),
    Dialect(
        "NOAA global hourly reports",
        "station date reporttype tmp dew slp",
        {"tmp": "temperature:0.1 C", "dew": "dewpoint:0.1 C", "slp": "sea_level_pressure:0.1 hPa"},
        UTC,
        closed=True,
        prepare=_without_quality_codes,
    ),
    Dialect(
        "NOAA local climatological data",
        "station date reporttype hourlydrybulbtemperature",
        _LCD,
        closed=True,
        prepare=_hourly_reports,
        clock="standard time",
    ),
    Dialect("Open-Meteo model values", "time utcoffsetseconds", modelled=True, clock="stated offset"),
    Dialect("METAR reports", "rawtext stationid observationtime", {"altiminhg": "altimeter:inHg"}, UTC),
    Dialect(
        "Wyoming soundings",
        "pressurehpa geopotentialheightm dewpointtemperaturec",
        {"geopotentialheightm": "altitude:m"},
        UTC,
        closed=True,
        ascent=True,
    ),
    Dialect("Iowa Mesonet airport reports", "station valid alti", {"alti": "altimeter:inHg"}),
    Dialect("Meteostat reports", "temp rhum wspd pres", {"pres": "sea_level_pressure:hPa", "temp": "temperature:C"}),
    Dialect("NDBC buoy reports", "wdir wspd pres atmp", {"pres": "sea_level_pressure:hPa"}, UTC),
    Dialect("rp5 reports", "t po p u", {"po": "pressure:mmHg", "p": "sea_level_pressure:mmHg", "t": "temperature:C"}),
)


def dialect_of(header: Header) -> Dialect:
    """One that says nothing, for a table of no known producer."""
    above = {names.bare(cell) for _, cells in header.above for cell in cells[:10]}
    has = {*map(names.bare, header.labels)} | (above & {"utcoffsetseconds"})
    dialect = next((dialect for dialect in _DIALECTS if {*dialect.signature.split()} <= has), Dialect())
    return _in_metric(dialect) if dialect.columns is _LCD and _has_hectopascals(header) else dialect


def _has_hectopascals(header: Header) -> bool:
    """The LCD's second version is metric, under the same names."""
    pressures = (label for label in header.labels if _LCD.get(names.bare(label), "").endswith("inHg"))
    return any(len(text.partition(".")[0]) > 2 for label in pressures for text in header.sampled(label))


def _in_metric(dialect: Dialect) -> Dialect:
    columns = {theirs: ours.replace(":F", ":C").replace(":inHg", ":hPa") for theirs, ours in dialect.columns.items()}
    return replace(dialect, columns=columns)
