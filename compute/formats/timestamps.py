"""A table's column as UTC times, in any usual spelling."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from compute.errors import BadParameterError
from compute.formats.contents import ReadOptions
from compute.formats.table import Table
from compute.times import TIME_DTYPE

_OFFSET = r"(?:(?:UTC|GMT) ?)?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT"
_DIGITS = r"\d\d?(?::\d\d){0,2}(?:[.,]\d+)?|\d{4}|\d{6}"
_CLOCK = rf"(?:(?:T|,? |_)(?P<clock>{_DIGITS}) ?(?P<half>[AP]M)? ?(?P<zone>{_OFFSET})?)?"
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_NAME = rf"(?P<month>{'|'.join(_MONTHS)})[A-Z]*\.?"
_SPELLINGS = [
    re.compile(date + _CLOCK)
    for date in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        rf"(?:[A-Z]+,? )?(?P<day>\d\d?)[-/ ]{_NAME}[-/ ](?P<year>\d{{4}}|\d\d)",
        rf"(?:[A-Z]+,? )?{_NAME} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]


def zone_named(name: str) -> tzinfo:
    """An IANA name such as Asia/Seoul, or an offset such as +09:00."""
    try:
        return _fixed_zone(name.upper()) if re.fullmatch(_OFFSET, name.upper()) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise BadParameterError(
            "timezone", f"{name!r} is neither a zone like Asia/Seoul nor an offset like +09:00"
        ) from None


def _fixed_zone(text: str) -> tzinfo:
    offset = re.search(r"([+-])(\d\d?):?(\d\d)?$", text.replace("+", "+0", 1) if re.search(r"\+\d{3}$", text) else text)
    if not offset:
        return UTC
    return timezone(timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)) * (-1 if offset[1] == "-" else 1))


def timestamps(table: Table, column: str, options: ReadOptions, zone: tzinfo = UTC) -> "pd.Series[pd.Timestamp]":
    """A time that names no zone is in that of `options`, else in the format's own `zone`."""
    cells = table.cells[column]
    codes, distinct = pd.factorize(cells)
    parts = [_parts(text) for text in distinct]
    day_first = options.day_first if options.day_first is not None else _day_first(table, column, distinct, parts)
    times = []
    for text, part in zip(distinct, parts, strict=True):
        try:
            times.append(_instant(part, day_first, options.timezone or zone))
        except (ValueError, OverflowError) as error:
            table.refuse(cells == text, column, f"is not a time: {error}")
    return pd.Series(pd.DatetimeIndex(times, dtype=TIME_DTYPE)[codes], index=cells.index)


def _parts(text: str) -> dict[str, Any]:
    text = re.sub(r"^(\d{8})(\d{2}|\d{4}|\d{6})$", r"\1T\2", " ".join(text.upper().split()))
    return next((match.groupdict() for spelling in _SPELLINGS if (match := spelling.fullmatch(text))), {})


def _day_first(table: Table, column: str, distinct: Any, parts: list[dict[str, Any]]) -> bool:
    """01/02/2024 is read only where another row, or the user, settles the order."""
    open_dates = {t: (int(p["first"]), int(p["second"])) for t, p in zip(distinct, parts, strict=True) if "first" in p}
    if any(first > 12 for first, _ in open_dates.values()):
        return True
    if not any(second > 12 for _, second in open_dates.values()):
        unsure = [text for text, (first, second) in open_dates.items() if first != second]
        table.refuse(table.cells[column].isin(unsure), column, "is ambiguous: give --day-first or --month-first")
    return False


def _instant(part: dict[str, Any], day_first: bool, zone: tzinfo) -> datetime:
    if not part:
        raise ValueError("write it like 2024-02-04T12:00Z")
    if "first" in part:
        day, month = (part["first"], part["second"]) if day_first else (part["second"], part["first"])
    else:
        day, month = part["day"], part["month"]
    year = int(part["year"])
    if len(part["year"]) == 2:
        year += 2000 if year < 70 else 1900
    if not 1800 <= year <= 2200:
        raise ValueError(f"the year would be {year}")
    local = datetime(year, int(month) if month.isdigit() else _MONTHS.index(month) + 1, int(day))
    local += _time_of_day(part["clock"] or "0", part["half"])
    zone = _fixed_zone(part["zone"]) if part["zone"] else zone
    if local.replace(tzinfo=zone).utcoffset() != local.replace(tzinfo=zone, fold=1).utcoffset():
        raise ValueError(f"the clocks change then in {zone}; write times with their offset, or in UTC")
    return local.replace(tzinfo=zone).astimezone(UTC)


def _time_of_day(clock: str, half: str | None) -> timedelta:
    if clock.isdigit():
        clock = ":".join(re.findall(r"\d\d?", clock))
    if clock.count(":") < 2 and not clock.replace(":", "").isdigit():
        raise ValueError("write the time of day like 12:30:00")
    hours, minutes, seconds = (float(field) for field in [*clock.replace(",", ".").split(":"), "0", "0"][:3])
    if half:
        hours = hours % 12 + (12 if half == "PM" else 0)
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if minutes >= 60 or seconds >= 61 or time > timedelta(days=1):  # 24:00 is how some services end a day.
        raise ValueError("there is no such time of day")
    return time
