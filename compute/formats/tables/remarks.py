"""Parsing a table's title, footer or notes for statements such as `Heights in feet` or `Times are UTC+1`."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from compute.formats.columns import COLUMNS
from compute.formats.tables import names, units
from compute.formats.tables.table import Row
from compute.formats.zones import ABBREVIATIONS, zone_or_none

_MOST_LINES = 2000
_TIME_WORD = re.compile(
    r"(?i)\b(?:time|date|hour|clock|epoch|zone|heure|horaire|hor[ae]|horári|or[ae]\b|orari|fuso|fuseau|tijd|tid|czas|врем)"
    r"|zeit|[时時][间間刻]|时区|시간|시각"
)
_OFFSET = r"(?:UTC|GMT) ?[-+] ?\d\d?(?::?\d\d)?"
_ZONE = re.compile(
    rf"(?<![A-Za-z])(?:(?i:{_OFFSET}|UTC|GMT)|GPST|{'|'.join(ABBREVIATIONS)}|[A-Z][a-z]+/[A-Z][\w/]+)(?![A-Za-z])"
)
_ORDINARY_WORDS = ("WET", "WEST", "EST", "TU", "UT", "CET")  # Zones only where time is spoken of.
_ZONES_IN_WORDS = {
    r"gps[- ]?(?:time(?![- ]?series)|zeit(?!reihe))|(?:times?|zeit\w*):? (?:(?:is|are|in) )*gps\b|temps gps": "GPS",
    r"central european summer|mitteleuropäische\w* sommer": "+02:00",
    r"central european (?:standard )?time|mitteleuropäische\w* (?:winter|normal)?zeit": "+01:00",
    r"universal time|weltzeit|temps universel|tiempo universal|greenwich mean|\bzulu\b": "UTC",
    r"beijing time|北京时": "+08:00",
    r"(?:japan|korea)\w* standard time|日本(?:標準)?時|한국 ?(?:표준)?시": "+09:00",
    r"moscow time|московск\w+ врем|врем\w+ московск": "+03:00",
    **{f"{name} standard time": f"-0{hours}:00" for name, hours in (("eastern", 5), ("mountain", 7), ("pacific", 8))},
}
_LOCAL = re.compile(
    r"(?i:\b(?:local|standard|daylight|saving|savings|summer|winter|civil|eastern|central|mountain|pacific) times?\b"
    r"|times?:? (?:(?:is|are|in|given) )*local|(?:orts|lokal|sommer|winter)zeit|lokale (?:uhr)?(?:zeit|tijd)"
    r"|(?:heure|hora|ora|horário)s? (?:local|légale|oficial|legale)|местн\w+ врем|врем\w+ местн|czas lokaln"
    r"|当地时|地方[时時]|現地時|현지 ?시)|\b(?:LST|LDT|CST|CDT|IST|BST|PST)\b"
)
_ABOVE_SEA = re.compile(
    r"(?i)above (?:mean )?sea|\b(?:a\.? ?m?\.? ?s\.? ?l|m\.?s\.?n\.?m|s\.?l\.?m|n\.?p\.?m)\b|orthometri|ü(?:ber|\.) ?"
    r"(?:dem )?(?:NN|NHN|Meer)|niveau de la mer|nivel del mar|nível do mar|livello del mare|уровнем моря|海拔"
)
_WESTWARD = re.compile(
    r"(?i)\b(?:lon|läng)\w*\W+(?:(?:is|are|in|en|given|counted|degrees?|deg|positive)\W+)*(?:w|west|ouest|oeste)\b"
    r"(?!\W+(?:is |are )?neg)|\bwest(?:ern|ward)?\W+(?:longitudes?\W+)?(?:(?:is|are)\W+)?positive"
    r"|positive\W+(?:to the )?west"
)
_TOKEN = re.compile(r"0[.,]0*1(?!\d)|1/10\b|\d+(?:[.,]\d+)?|kg/m2|m/s|km/h|%|°?[^\W\d_]+")
_SUBJECTS = {"delay": ("ztd", "zwd", "zhd"), "hauteur": ("height",), "高度": ("height",), "altitudini": ("height",)}
_SHARED = {
    "height": ("height", "altitude"),
    "altitude": ("height", "altitude"),
    "temperature": ("temperature", "dewpoint"),
    "pressure": ("pressure", "sea_level_pressure", "altimeter"),
    "ztd": ("ztd",),
    "sigma": ("ztd_sigma", "zwd_sigma", "pwv_sigma"),
}
_NEEDS_NO_SUBJECT = {"F": "temperature", "inHg": "pressure", "mmHg": "pressure"}
_WORDS_BETWEEN = 3  # Heights are given in feet.
_SCALED = re.compile(r"(?i)\btenths\b|zehntel|dixième|décimas|\b1/10\b(?!/)|(?:[×*]|\bx) ?10+\b|scale factor|multipl")


class Statement(NamedTuple):
    value: str  # A zone, a unit or a datum. Empty where a remark bears on the matter, but does not settle it.
    text: str


def text_of(cells: list[str]) -> str:
    return " ".join(filter(None, cells[:50])).lstrip("#%* ")[:300]


def statements(rows: Iterable[Row]) -> dict[str, Statement]:
    """By what they are about: "zone", "datum", "scale", or the one of our columns whose unit they give."""
    found: dict[str, list[Statement]] = {}
    for text in list(dict.fromkeys(text_of(cells) for _, cells in rows))[:_MOST_LINES]:
        plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("−", "-"))
        for subject, value in (*_zones(plain), *_units(plain), *_conventions(plain)):
            found.setdefault(subject, []).append(Statement(value, text))
    return {subject: _agreed(said) for subject, said in found.items()}


def _agreed(said: list[Statement]) -> Statement:
    plain = [statement for statement in said if statement.value] or said
    plain = [statement for statement in plain if statement.value != "local"] or plain
    if len({statement.value for statement in plain}) == 1:
        return plain[0]
    return Statement("", " … ".join(dict.fromkeys(statement.text for statement in plain)))


def _zones(text: str) -> Iterator[tuple[str, str]]:
    is_about_time = bool(_TIME_WORD.search(text))
    named = [zone for words, zone in _ZONES_IN_WORDS.items() if re.search(words, text, re.I)]
    for found in _ZONE.finditer(text):
        if not zone_or_none(zone := found[0].replace(" ", "")) or (zone in _ORDINARY_WORDS and text.isupper()):
            continue
        if re.search(r"\d:\d\d(?: ?[AP]M)? ?\(?$", text[: found.start()]):  # Perhaps only when the file was made.
            yield from [("zone", "")] * (zone.upper() not in ("UTC", "GMT"))
        elif is_about_time or zone not in _ORDINARY_WORDS[:-1]:
            named.append(zone)
    # "CET (UTC+1)" names one zone twice.
    yield from {str(zone_or_none(zone)): ("zone", zone) for zone in named}.values()
    if _LOCAL.search(text):
        yield "zone", "local"


def _units(text: str) -> Iterator[tuple[str, str]]:
    tokens = _TOKEN.findall(text)
    subjects = [_subjects(tokens, place) for place in range(len(tokens))]
    for place, token in enumerate(tokens):
        if token[0].isdigit() or token.lower() == "in" or (place and _is_quantity(tokens[place - 1])):
            continue  # `1045 m` is a height, and says nothing of a column.
        start = next((start for start in range(max(place - 4, 0), place) if _is_scale(tokens[start])), place)
        written = " ".join(tokens[start : place + 1])
        meant = [ours for ours in _spoken_of(subjects, start) if units.unit_named(COLUMNS[ours].stored_in, written)]
        if not meant and (unit := units.unit_named("k", token) or units.unit_named("hpa", token)) and len(token) > 1:
            meant = list(_SHARED.get(_NEEDS_NO_SUBJECT.get(unit.name, ""), ()))
            written = token
        for ours in meant:
            if (unit := units.unit_named(COLUMNS[ours].stored_in, written)) and COLUMNS[ours].stored_in != "deg":
                yield ours, unit.name
        if not meant and (unit := units.unit_named("m", token)) and unit.name == "ft":
            yield from ((ours, "") for ours in _SHARED["height"])


def _is_scale(token: str) -> bool:
    return bool(re.fullmatch(r"(?i)0[.,]0*1|1/10|tenths|zehntel|dixièmes|décimas", token))


def _is_quantity(token: str) -> bool:
    return token[0].isdigit() and not _is_scale(token)


def _spoken_of(subjects: list[tuple[str, ...]], place: int) -> list[str]:
    """The nearest subject before a unit, and any that is listed with it."""
    before = [at for at in range(place - 1, max(place - 2 - _WORDS_BETWEEN, -1), -1) if subjects[at]][:1]
    while before and (earlier := [at for at in (before[-1] - 1, before[-1] - 2) if at >= 0 and subjects[at]]):
        before.append(earlier[0])
    return [ours for at in before for ours in subjects[at]]


def _subjects(tokens: list[str], place: int) -> tuple[str, ...]:
    """Our columns that the words up to `place` name, in the singular or the plural."""
    for start in range(max(place - 2, 0), place + 1):
        word = names.squashed("".join(tokens[start : place + 1])).removesuffix("angaben")
        for stem in (word, word[:-1], word[:-2]) if len(word) > 4 else (word,):
            found = names.meaning(stem) if stem and not units.is_unit(stem) else None
            if found and not found.unit and not found.weak and COLUMNS[found.ours].group != "time":
                return _SHARED.get(found.ours, (found.ours,))
            if stem in _SUBJECTS:
                return tuple(ours for subject in _SUBJECTS[stem] for ours in _SHARED.get(subject, (subject,)))
    return ()


def _conventions(text: str) -> Iterator[tuple[str, str]]:
    tokens = _TOKEN.findall(text)
    if any("height" in _subjects(tokens, place) for place in range(len(tokens))):
        yield from [("datum", "sea-level")] * bool(_ABOVE_SEA.search(text))
        yield from [("datum", "ellipsoid")] * bool(re.search(r"(?i)el+ip[st]|elliss|эллипс", text))
    yield from [("lon", "west")] * bool(_WESTWARD.search(text))
    yield from [("scale", "")] * bool(_SCALED.search(text) and not any(" " in unit for _, unit in _units(text)))
