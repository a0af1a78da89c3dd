"""Reading the station, position, zone or time from the lines above a table's header."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from compute.formats.tables import names, numbers, timestamps, units
from compute.formats.tables.header import is_data
from compute.formats.tables.table import Row
from compute.formats.zones import offset_named, zone_or_none

_WANTED = ("station", "name", "lat", "lon", "height", "altitude", "zone", "time", "date")
_KEY = r"[^\W\d][^:=,;|\t]{0,40}?"
_PAIR = re.compile(
    rf"(?:^|(?<=[,;|\t])|(?<=  ))[\s#%*]*({_KEY})\s*[:=]\s*([^;|\t]*?)(?=\s*(?:$|[;|\t]|(?:,|  )\s*{_KEY}[:=]))"
)
_BEFORE_COORDINATE = re.compile(r"(?i) (?=(?:lat|lon|alt|elev|height)\w* ?[:=])(?<!station )(?<!site )")
_COMPASS = re.compile(r"\b(\d\d?\.\d+ ?°? ?[NS])\b[,; /]+(\d{1,3}\.\d+ ?°? ?[EW])\b(?:[,; /]+(\d+(?:\.\d+)? ?m)\b)?")
_COORDINATE = re.compile(
    r"\b(lat(?:itude)?|lon(?:g|gitude)?|alt(?:itude)?|elev(?:ation)?|height)\b\.?\s*[:=]?\s*"
    r"([-+−]?\d+(?:[.,]\d+)?(?: ?°? ?(?:[NSEW]|north|south|east|west)\b| ?(?:k?m|ft|feet)\b)?)",
    re.I,
)
_TITLE = re.compile(r"[\s#%*]*(\w{4,}) ([A-Z0-9][A-Z0-9_-]+)(?:$| ?[(,;]| [Ll]at)")  # Station POTS


def facts_in(rows: Sequence[Row], separator: str) -> dict[str, str]:
    return facts_and_lines(rows, separator)[0]


def facts_and_lines(rows: Sequence[Row], separator: str) -> tuple[dict[str, str], set[int]]:
    """Positions are plain numbers, in degrees and metres. A position that is given two ways is left out."""
    found: dict[str, list[tuple[float, str]]] = {}
    used: set[int] = set()
    for lines, key, value in _pairs(rows, separator):
        meaning = _meaning(key)
        if meaning and meaning.ours in _WANTED and (value := _understood(key, meaning, value.strip(" \"'"))):
            found.setdefault(meaning.ours, []).append((meaning.rank, value))
            used.update(lines)
    facts = {ours: min(values, key=lambda value: value[0])[1] for ours, values in found.items()}
    if numbered := re.fullmatch(r"(\d{3,}) \W*(\w.*?)\)?", facts.get("station", "")):  # 10382 Berlin-Tegel
        facts = {"name": numbered[2]} | facts | {"station": numbered[1]}
    for ours in ("lat", "lon"):
        if len({round(float(value), 1) for _, value in found.get(ours, [])}) > 1:
            del facts[ours]
    return facts, used


def _pairs(rows: Sequence[Row], separator: str) -> Iterator[tuple[tuple[int, ...], str, str]]:
    """Names above their values, a name beside its value, and `name: value` in running text; each with its lines."""
    rows = [(line, [cell[:300] for cell in cells[:50]]) for line, cells in rows]
    tabled: set[int] = set()
    for (first, upper), (second, lower) in pairwise(rows):
        named = sum(names.meaning(cell) is not None for cell in upper) > 1 and not any(map(is_data, upper))
        if named and len(upper) == len(lower) and any(map(is_data, lower)) and not names.meaning(lower[0]):
            tabled |= {first, second}
            yield from (((first, second), key, value) for key, value in zip(upper, lower, strict=True))
    for line, cells in rows:
        if line not in tabled:
            yield from (((line,), key, value) for key, value in _pairs_on_a_line([*filter(None, cells)], separator))


def _pairs_on_a_line(cells: list[str], separator: str) -> Iterator[tuple[str, str]]:
    line = (" " if separator == " " else ", " if separator == "," else ";").join(cells)
    line = re.sub(r"(?<=\d), (?=\d+\b(?![.:]))", ",", line)  # A decimal comma, which the separator split.
    if separator != " " and len(cells) > 1 and not re.search(r"[:=].*\w", cells[0]):
        pairs = list(zip(cells[::2], cells[1::2], strict=False))
    else:
        pairs = _PAIR.findall(_BEFORE_COORDINATE.sub(";", line))
    yield from ((key, value) for key, value in pairs if not _COORDINATE.match(value))
    if (titled := _TITLE.match(line)) and names.ours_of(titled[1]) == "station" and not names.meaning(titled[2]):
        yield titled[1], titled[2]
    if compass := _COMPASS.search(line):
        pairs += (position := list(zip(("lat", "lon", "altitude"), compass.groups(""), strict=True)))
        yield from position[: 2 if _COORDINATE.search(line) else 3]
    taken = {found.ours for key, value in pairs if (found := _meaning(key)) and _understood(key, found, value)}
    yield from (pair for pair in _COORDINATE.findall(line) if names.ours_of(pair[0]) not in taken)


def _meaning(key: str) -> names.Meaning | None:
    return names.meaning(key.strip(" #%*:=")) or names.meaning(re.sub(r"(?i)^\W*(station|site) ", "", key))


def _understood(key: str, meaning: names.Meaning, value: str) -> str:
    if meaning.ours in ("lat", "lon"):
        angle = numbers.sexagesimal(re.sub(r"(?i) ?deg(rees)?$", "", value))
        if angle is None or (side := names.side_in(key)) == "o":
            return ""
        return repr(-abs(angle) if side else angle)
    if meaning.ours in ("time", "date"):
        return value if timestamps.is_moment(value) or re.fullmatch(r"\d\d?:\d\d(:\d\d)? ?\S*", value) else ""
    if meaning.ours in ("height", "altitude"):
        if not (height := re.match(r"([-+]?\d+(?:[.,]\d+)?) *([^\W\d]*)", value)):
            return ""
        unit = units.unit_named("m", height[2]) or units.unit_named("m", meaning.unit)
        return repr(float(height[1].replace(",", ".")) * (unit.factor if unit else 1))
    if meaning.ours == "zone":
        value = offset_named(value) if meaning.unit == "s" else value
        return value if zone_or_none(value) else names.zone_in(value) or "local" * bool(value)
    return value
