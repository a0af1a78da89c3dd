"""What the lines above a header say of the table's one station: its id, its position and its time zone."""

import re
from collections.abc import Iterator
from itertools import pairwise

from compute.formats.tables import names, numbers, units
from compute.formats.tables.header import is_data
from compute.formats.tables.table import Header
from compute.formats.zones import zone_or_none

_WANTED = ("station", "name", "lat", "lon", "height", "altitude", "zone")
_KEY = r"[^\W\d][^:=,;|\t]{0,40}?"
_PAIR = re.compile(
    rf"(?:^|(?<=[,;|\t])|(?<=  ))[\s#%*]*({_KEY})\s*[:=]\s*([^;|\t]*?)(?=\s*(?:$|[;|\t]|(?:,|  )\s*{_KEY}[:=]))"
)
_BEFORE_COORDINATE = re.compile(r"(?i) (?=(?:lat|lon|alt|elev|height)\w* ?[:=])(?<!station )(?<!site )")
_COMPASS = re.compile(r"\b(\d\d?\.\d+ ?°? ?[NS])\b[,; /]+(\d{1,3}\.\d+ ?°? ?[EW])\b(?:[,; /]+(\d+(?:\.\d+)? ?m)\b)?")
_COORDINATE = re.compile(
    r"\b(lat(?:itude)?|lon(?:g|gitude)?|alt(?:itude)?|elev(?:ation)?|height)\b\.?\s*[:=]?\s*"
    r"([-+−]?\d+(?:[.,]\d+)?(?: ?°? ?[NSEW]\b| ?(?:m|ft)\b)?)",
    re.I,
)


def facts_above(header: Header) -> dict[str, str]:
    """Positions are plain numbers, in degrees and metres. A position that is given two ways is left out."""
    found: dict[str, list[tuple[float, str]]] = {}
    for key, value in _pairs(header):
        meaning = _meaning(key)
        if meaning and meaning.ours in _WANTED and (value := _understood(meaning, value.strip(" \"'"))):
            found.setdefault(meaning.ours, []).append((meaning.rank, value))
    facts = {ours: min(values, key=lambda value: value[0])[1] for ours, values in found.items()}
    if numbered := re.fullmatch(r"(\d{3,}) \W*(\w.*?)\)?", facts.get("station", "")):  # 10382 Berlin-Tegel
        facts = {"name": numbered[2]} | facts | {"station": numbered[1]}
    for ours in ("lat", "lon"):
        if len({round(float(value), 1) for _, value in found.get(ours, [])}) > 1:
            del facts[ours]
    for _, cells in header.above:
        remark = re.search(r"(?i)\b(?:times?|timestamps?)\b.{0,20}?\b(?:in|are)\b(.{1,30})", " ".join(cells)[:300])
        if remark and (zone := names.zone_in(remark[1])):
            facts.setdefault("zone", zone)
    return facts


def _pairs(header: Header) -> Iterator[tuple[str, str]]:
    """Names above their values, a name beside its value, and `name: value` in running text."""
    rows = [[cell[:300] for cell in cells[:50]] for _, cells in header.above]
    tabled: set[int] = set()
    for place, (upper, lower) in enumerate(pairwise(rows)):
        named = sum(names.meaning(cell) is not None for cell in upper) > 1 and not any(map(is_data, upper))
        if named and len(upper) == len(lower) and any(map(is_data, lower)) and not names.meaning(lower[0]):
            tabled |= {place, place + 1}
            yield from zip(upper, lower, strict=True)
    for cells in (list(filter(None, row)) for place, row in enumerate(rows) if place not in tabled):
        line = (" " if header.separator == " " else ", " if header.separator == "," else ";").join(cells)
        line = re.sub(r"(?<=\d), (?=\d+\b(?![.:]))", ",", line)  # A decimal comma, which the separator split.
        if header.separator != " " and len(cells) > 1 and not re.search(r"[:=].*\w", cells[0]):
            pairs = list(zip(cells[::2], cells[1::2], strict=False))
        else:
            pairs = _PAIR.findall(_BEFORE_COORDINATE.sub(";", line))
        yield from ((key, value) for key, value in pairs if not _COORDINATE.match(value))
        if compass := _COMPASS.search(line):
            pairs += (position := list(zip(("lat", "lon", "altitude"), compass.groups(""), strict=True)))
            yield from position[: 2 if _COORDINATE.search(line) else 3]
        taken = {found.ours for key, value in pairs if (found := _meaning(key)) and _understood(found, value)}
        yield from (pair for pair in _COORDINATE.findall(line) if names.ours_of(pair[0]) not in taken)


def _meaning(key: str) -> names.Meaning | None:
    return names.meaning(key.strip(" #%*:=")) or names.meaning(re.sub(r"(?i)^\W*(station|site) ", "", key))


def _understood(meaning: names.Meaning, value: str) -> str:
    if meaning.ours in ("lat", "lon"):
        angle = numbers.sexagesimal(re.sub(r"(?i) ?deg(rees)?$", "", value))
        return "" if angle is None else repr(angle)
    if meaning.ours in ("height", "altitude"):
        if not (height := re.match(r"([-+]?\d+(?:[.,]\d+)?) *([A-Za-z]*)", value)):
            return ""
        unit = units.unit_named("m", height[2]) or units.unit_named("m", meaning.unit)
        return repr(float(height[1].replace(",", ".")) * (unit.factor if unit else 1))
    if meaning.ours == "zone":
        return value if zone_or_none(value) else names.zone_in(value) or "local" * bool(value)
    return value
