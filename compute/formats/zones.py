"""Parsing time zones and UTC offsets, as users and files name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from compute.errors import BadParameterError

OFFSET = r"(?:(?:UTC|GMT) ?)?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT"
# Hours east, for the abbreviations that mean one thing the world over. CST, IST and BST do not.
ABBREVIATIONS = {
    **{"UT": 0, "TU": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"MSK": 3, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"BRT": -3, "EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7},
}


class _GpsTime(tzinfo):
    """Stands for GPS time where a zone is asked for. `compute.gps_time` converts it."""

    def utcoffset(self, _: datetime | None) -> timedelta:
        raise NotImplementedError("GPS time is no fixed offset from UTC")

    dst = utcoffset

    def tzname(self, _: datetime | None) -> str:
        return "GPS"

    def __str__(self) -> str:
        return "GPS time"


GPS_TIME = _GpsTime()


def zone_named(name: str) -> tzinfo:
    """An IANA name such as Asia/Seoul, an offset such as +09:00, or GPS."""
    if name in ("CET", "EET", "WET"):  # As IANA has them, with summer time. In a file they mean the standard offset.
        return ZoneInfo(name)
    if zone := zone_or_none(name):
        return zone
    raise BadParameterError("timezone", f"{name!r} is neither a zone like Asia/Seoul nor an offset like +09:00")


def zone_or_none(name: str) -> tzinfo | None:
    upper = name.strip().upper()
    try:
        if upper in ("GPS", "GPST"):
            return GPS_TIME
        if re.fullmatch(r"\d\d?", upper):  # Hours east, from a spreadsheet that drops the plus.
            upper = f"+{upper}"
        if re.fullmatch(OFFSET, upper) or upper in ABBREVIATIONS:
            return timezone(offset_of(upper)) if offset_of(upper) else UTC
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        return None


def offset_named(seconds: str) -> str:
    """`3600` as `+01:00`. Anything but a number of seconds stays as it is."""
    if not re.fullmatch(r"[-+]?\d{1,5}(\.0*)?", seconds):
        return seconds
    minutes = round(float(seconds) / 60)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"


def offset_of(text: str) -> timedelta:
    """Of an `OFFSET` or one of the `ABBREVIATIONS`."""
    if offset := re.search(r"([+-])(\d\d??):?(\d\d)?$", re.sub(r"([+-])(\d\d)$", r"\1\2:00", text)):
        if int(offset[2]) > 14 or int(offset[3] or 0) > 59:
            raise ValueError(f"no zone is at {text}")
        return timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)) * (-1 if offset[1] == "-" else 1)
    return timedelta(hours=ABBREVIATIONS.get(text, 0))
