"""Parsing a table's column of dates, of times of day, or of both, in any usual spelling."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from compute.arrays import Mask
from compute.formats.records import MONTHS
from compute.formats.tables import numbers
from compute.formats.tables.table import Table, are_few
from compute.formats.zones import ABBREVIATIONS, OFFSET, offset_of
from compute.prefetch import looked_up

_DIGITS = r"\d\d?(?:[:H]\d\d){1,2}(?:[.,]\d+)?|\d\d?\.\d\d(?:\.\d\d)?|\d{6}|\d{1,4}"
_CLOCK = rf"(?P<clock>{_DIGITS})H? ?(?P<half>[AP]\.?M\.?)? ?(?P<zone>{OFFSET}|{'|'.join(ABBREVIATIONS)})?"
_OTHER_MONTHS = {
    **{"JANV": 1, "ENE": 1, "GEN": 1, "FEV": 2, "MRZ": 3, "MAER": 3, "MRT": 3, "AVR": 4, "ABR": 4, "MAI": 5, "MAG": 5},
    **{"MEI": 5, "JUIN": 6, "GIU": 6, "JUIL": 7, "LUG": 7, "AOU": 8, "AGO": 8, "SET": 9, "OKT": 10, "OTT": 10},
    **{"OUT": 10, "DEZ": 12, "DIC": 12},
}
_MONTHS = _OTHER_MONTHS | {name: number for number, name in enumerate(MONTHS, 1)}
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]*\.?"
_WEEKDAY, _DAY = r"(?:[A-Z]+\.?,? )?", r"(?P<day>\d\d?)(?:ST|ND|RD|TH|\.)?"
_SPELLINGS = [
    re.compile(rf"{date}(?:(?:T|,? |_|:|-){_CLOCK})?")
    for date in (
        r"(?P<year>\d{4})[-/. ] ?(?P<month>\d\d?)[-/. ] ?(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        rf"{_WEEKDAY}{_DAY}[-/ ]?{_NAME}[-/ ]?(?P<year>\d{{4}}|\d\d)",
        rf"{_WEEKDAY}{_NAME}[- ]{_DAY},?[- ](?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
        r"(?P<year>\d{4}|\d\d):(?P<doy>\d{3}):(?P<seconds>\d{5})",
        r"(?P<year>\d{4})[-/ :](?P<doy>\d{3})",
    )
]
_CALENDAR_DIGITS = r"(?:18|19|20|21)\d\d[01]\d[0-3]\d(?:\d\d){0,3}"
_ZEROS = {"unix": datetime(1970, 1, 1), "excel": datetime(1899, 12, 30), "mjd": datetime(1858, 11, 17)}
_MJD_OF_2000 = 51_544  # As a spreadsheet's day this would be in 2041.
_EARLIEST, _LATEST = np.datetime64("1800", "us"), np.datetime64("2201", "us")
_SECONDS_OF_THE_DAY = "; for seconds of the day, give --unit time=s"
_NO_OFFSET = np.timedelta64("NaT", "us")


class Reading(NamedTuple):
    """What a clock on the wall showed, and how far it was ahead of UTC; NaT where the file does not say.

    Either may be read-only.
    """

    local: Any
    offset: Any


def moments(table: Table, label: str, day_first: bool | None, unit: str = "") -> Reading:
    """Dates, with a time of day or without. NaT for a blank."""
    column = table.cells[label]
    if column.dtype.kind == "M":
        aware = column.dt.tz is not None
        local = (column.dt.tz_convert(None) if aware else column).to_numpy("datetime64[us]")
        return _checked(table, label, Reading(local, np.full(len(local), 0 if aware else _NO_OFFSET, "m8[us]")))
    texts, codes = table.distinct(label)
    filled = ~numbers.is_blank(texts).to_numpy()
    is_number = texts.str.fullmatch(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?").to_numpy()
    is_calendar = texts.str.fullmatch(rf"{_CALENDAR_DIGITS}(?:\.0)?").to_numpy()
    if 2 * is_number.sum() > filled.sum() and (unit in _ZEROS or not _mostly(is_calendar[is_number])):
        table.reject((filled & ~is_number)[codes], label, "is not a number, as the other times are")
        return _checked(table, label, _counted(table, label, unit))
    local, offset = np.full(len(texts), "NaT", "M8[us]"), np.full(len(texts), _NO_OFFSET)
    if iso := _iso(texts[filled]):
        local[filled], offset[filled] = iso
    else:
        parts = {text: _parts(text) for text in texts[filled].tolist()}
        order = _day_first(table, label, parts) if day_first is None else day_first
        if day_first is False and any(re.match(r"\d\d?\. ?\d\d?\.", text) for text in parts):
            table.file.note(
                "flagged", f"the dates with dots in {label} are read day first, whatever --month-first says."
            )
        local[filled], offset[filled] = _each(table, label, list(parts), lambda text: _moment(parts[text], order), "M")
    is_one = len(np.unique(offset)) == 1
    offsets = np.broadcast_to(offset[0], len(codes)) if is_one else looked_up(offset, codes)
    reading = Reading(looked_up(local, codes), offsets)
    return _checked(table, label, reading) if ((local < _EARLIEST) | (local >= _LATEST)).any() else reading


def _mostly(found: Mask) -> bool:
    """True of all but a few, if there are any that are not."""
    return bool(found.all()) or (are_few(int((~found).sum()), len(found)) and len(found) > 2)


def _checked(table: Table, label: str, reading: Reading) -> Reading:
    table.reject(
        (reading.local < _EARLIEST) | (reading.local >= _LATEST), label, "is not between the years 1800 and 2200"
    )
    return reading


def _iso(texts: "pd.Series[str]") -> Reading | None:
    """ISO 8601 is parsed all at once, if every time names its zone or none does."""
    for zone, offset in ((None, _NO_OFFSET), ("UTC", np.timedelta64(0, "us"))):
        with suppress(pa.ArrowInvalid):
            return Reading(pa.array(texts).cast(pa.timestamp("us", zone)).to_numpy(zero_copy_only=False), offset)
    return None


def _each(table: Table, label: str, texts: list[str], parse: Callable[[str], tuple[Any, Any]], kind: str) -> Reading:
    parsed, problems = [], {}
    for text in texts:
        try:
            parsed.append(parse(text))
        except (ValueError, OverflowError) as error:
            problems[text] = f"is not a time: {error}"
    if problems:
        bad = (written := table.text(label)).isin(problems)
        problem = problems[written[bad].iloc[0]]
        if _SECONDS_OF_THE_DAY in problem and bad.mean() > 0.05:  # Then 43200 is no 04:32 either.
            table.refuse(bad, label, problem)
        table.reject(bad, label, problem)
    local, offset = ([pair[side] for pair in parsed] for side in (0, 1))
    return Reading(np.array(local, f"{kind}8[us]"), np.array(offset, "m8[us]"))


def _counted(table: Table, label: str, unit: str) -> Reading:
    """Days since a spreadsheet's or the Julian zero, or seconds since 1970."""
    values = numbers.numbers(table, label).to_numpy()
    usual = float(np.nanmedian(values))
    if unit not in _ZEROS:
        unit = "unix" if usual > 1e8 else "mjd" if usual >= _MJD_OF_2000 else "excel"
        if not (1e8 < usual < 1e19 or 20_000 < np.nanmax(values) < 80_000):
            table.refuse(np.isfinite(values), label, "is not a time: write it like 2024-02-04T12:00Z, or give --unit")
        said = {"unix": "time since 1970", "mjd": "Modified Julian Dates", "excel": "a spreadsheet's day numbers"}[unit]
        table.file.note("assumed", f"{label} is taken as {said}. --unit can say unix, excel or mjd.")
    # Days are kept to the second, and Unix time, which may count thousandths and less, to the millisecond.
    per_second = 1000 ** max(int(np.log10(max(usual, 1) / 1e8) // 3), 0) if unit == "unix" else 1 / 86_400
    seconds = np.clip(values / per_second, -1e11, 1e11).round(3 if unit == "unix" else 0)
    elapsed = (np.nan_to_num(seconds) * 1000).round().astype("int64").astype("m8[ms]")
    local = np.where(np.isnan(values), np.datetime64("NaT", "us"), np.datetime64(_ZEROS[unit], "us") + elapsed)
    return Reading(local, np.full(len(local), 0 if unit == "unix" else _NO_OFFSET, "m8[us]"))


def _plain(text: str) -> str:
    text = text[:80]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = re.sub(r"[日일分분秒초]", " ", re.sub(r"[時时시] ?(?=\d)", ":", re.sub(r"[年년月월] ?", "-", text)))
        text = "".join(
            c for c in unicodedata.normalize("NFD", re.sub("[時时시]", "", text)) if not unicodedata.combining(c)
        )
    return " ".join(text.replace("−", "-").upper().split())


def _parts(text: str) -> dict[str, Any]:
    text = re.sub(r"^(\d{8})(\d{2}|\d{4}|\d{6})(Z?)$", r"\1T\2\3", re.sub(r"^(\d{8,14})\.0$", r"\1", _plain(text)))
    text = re.sub(r"^(\d{8})(\d\d:\d\d)", r"\1T\2", text)
    return next((match.groupdict() for spelling in _SPELLINGS if (match := spelling.fullmatch(text))), {})


def is_moment(text: str) -> bool:
    """Whether it is unmistakably a date, which a bare number never is."""
    return not text.isdigit() and bool(_parts(text))


def has_time_of_day(text: str) -> bool:
    """Whether it is a date with a time other than midnight, which is how spreadsheets write a bare date."""
    parts = _parts(text)
    return (
        bool(re.search("[1-9]", f"{parts.get('clock')}{parts.get('seconds')}")) and _plain(text)[-11:] != "12:00:00 AM"
    )


def _day_first(table: Table, label: str, parts: dict[str, dict[str, Any]]) -> bool:
    """01/02/2024 is read only where another row, or the user, settles the order."""
    open_dates = {text: (int(p["first"]), int(p["second"])) for text, p in parts.items() if "first" in p}
    days_first, days_second = (
        sum(date[side] > 12 >= date[1 - side] for date in open_dates.values()) for side in (0, 1)
    )
    if days_first or days_second:
        return days_first >= days_second
    unsure = [text for text, (first, second) in open_dates.items() if first != second]
    if unsure:
        table.refuse(table.text(label).isin(unsure), label, "is ambiguous: give --day-first or --month-first")
    return False


def full_year(year: Any) -> Any:
    """Two digits stand for 1970 to 2069."""
    return year + (year < 100) * 1900 + (year < 70) * 100


def _moment(part: dict[str, Any], day_first: bool) -> tuple[datetime, timedelta | None]:
    if not part:
        raise ValueError("write it like 2024-02-04T12:00Z")
    year = full_year(int(part["year"])) if len(part["year"]) == 2 else int(part["year"])
    if "doy" in part:
        date = datetime(year, 1, 1) + timedelta(days=int(part["doy"]) - 1)
        if date.year != year or int(part.get("seconds", 0)) > 86_400:
            raise ValueError("there is no such day or second of the year")
        date += timedelta(seconds=int(part.get("seconds", 0)))
    elif "first" in part:
        day, month = (part["first"], part["second"]) if day_first else (part["second"], part["first"])
        date = datetime(year, int(month), int(day))
    else:
        date = datetime(year, _MONTHS.get(part["month"]) or int(part["month"]), int(part["day"]))
    clock, offset = _clock(part)
    return date + clock, offset


def _clock(part: dict[str, Any], packed: int = 0) -> tuple[timedelta, timedelta | None]:
    """`packed` is how many digits a time written without colons has, before it lost its leading zeros."""
    clock = (part["clock"] or "0").replace("H", ":")
    if clock.isdigit():
        clock = ":".join(re.findall(r"\d\d", clock.zfill(max(packed, len(clock) + len(clock) % 2))))
    elif ":" not in clock:
        clock = clock.replace(".", ":")
    elif clock.count(":") < 2 and not clock.replace(":", "").isdigit():
        raise ValueError("write the time of day like 12:30:00")
    hours, minutes, seconds = (float(field) for field in [*clock.replace(",", ".").split(":"), "0", "0"][:3])
    if part["half"] and hours <= 12:
        hours = hours % 12 + (12 if part["half"].startswith("P") else 0)
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if minutes >= 60 or seconds >= 61 or time > timedelta(days=1):  # 24:00 is how some services end a day.
        raise ValueError("there is no such time of day")
    return time, offset_of(part["zone"]) if part["zone"] else None


def times_of_day(table: Table, label: str, unit: str = "") -> Reading:
    """12:30, 1230 or 12, or a number of seconds, hours or days. NaT for a blank."""
    texts, codes = table.distinct(label)
    filled = ~numbers.is_blank(texts).to_numpy()
    texts = (
        texts.str.replace(r"^(\d+)\.0+$", r"\1", regex=True) if texts[filled].str.fullmatch(r"\d+\.0+").all() else texts
    )
    if unit in ("s", "h", "excel") or texts.str.fullmatch(r"\d*[.,]\d+").any():
        values = numbers.numbers(table, label).to_numpy()
        if unit not in ("s", "h", "excel"):
            if not np.nanmax(values, initial=0) < 1:
                table.refuse(
                    values % 1 != 0, label, "may be hours, or hours and minutes: write 12:30, or give --unit time=h"
                )
            table.file.note("assumed", f"{label} is taken as a fraction of the day.")
        seconds = np.clip(values, -1, 1e6) * {"s": 1, "h": 3600}.get(unit, 86_400)
        table.reject((seconds < 0) | (seconds > 86_400), label, "is not a time within the day")
        elapsed = pd.to_timedelta(seconds.round(3 if unit == "s" else 0), unit="s").round("ms").to_numpy("m8[us]")
        return Reading(elapsed, np.full(len(values), _NO_OFFSET))
    digits = texts[filled].str.extract(r"^(\d+)(?: ?[A-Za-z]*)$")[0].str.len().max()
    packed = 0 if not digits > 2 else 4 if digits <= 4 else 6

    def parse(text: str) -> tuple[timedelta, timedelta | None]:
        if not (match := re.fullmatch(_CLOCK, _plain(text.zfill(packed) if text.isdigit() else text))):
            raise ValueError("write the time of day like 12:30")
        try:
            return _clock(match.groupdict(), packed)
        except ValueError as error:
            raise ValueError(f"{error}{_SECONDS_OF_THE_DAY * text.isdigit()}") from None

    table = table.replacing({label: table.spread(texts, codes)})
    clock, offset = np.full(len(texts), _NO_OFFSET), np.full(len(texts), _NO_OFFSET)
    clock[filled], offset[filled] = _each(table, label, texts[filled].tolist(), parse, "m")
    return Reading(clock[codes], offset[codes])
