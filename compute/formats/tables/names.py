"""Parsing a column's name: the variable that it holds, its unit, and for a time, its zone."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from compute.formats.columns import COLUMNS
from compute.formats.tables import units
from compute.formats.tables.vocabulary import FILLERS, LOCAL_WORDS, NAMES, SIGMA_WORDS
from compute.formats.zones import ABBREVIATIONS
from compute.variables import KNOWN

# Ranks, after those of the vocabulary.
LAST_RESORT = 99
STRANGE_UNIT = 100

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_ZONE = re.compile(
    rf"(?<![A-Z])(?:(?:UTC|GMT) ?[+-] ?\d\d?(?::?\d\d)?|UTC|GMT|GPST?|{'|'.join(ABBREVIATIONS)})(?![A-Z])", re.I
)
_ABOVE_SEA = re.compile(r"asl|msl|sea(?:level)?$|sealevel|ortho|geopot|msnm|mslm|mnpm|mu(?:ber)?(?:nn|nhn|m$)")
_ELLIPSOIDAL = re.compile(r"ellips|wgs84|ell$")
_SIDE = re.compile(r"^(?:north|south|east|west|nordl|sudl|ostl|westl|[nsew](?=l))(?:ern|iche)?|(?:deg)?[nsewo]$")
_HEIGHT = re.compile(
    r"(?:station|geopotential|orthometric|ellipsoid(?:al)?)?(?:height|hgt|altitude|alt|elevation|elev|h)"
)


class Meaning(NamedTuple):
    ours: str
    rank: float  # The lower, the surer.
    unit: str = ""  # As written, and perhaps none that we know.
    weak: bool = False


def words(name: str) -> list[str]:
    """Without case, accents or punctuation."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+|%", unicodedata.normalize("NFC", bare))


def squashed(name: str) -> str:
    return "".join(words(name))


def bare(name: str) -> str:
    """Squashed, less whatever is in brackets."""
    return squashed(_BRACKETS.sub(" ", unicodedata.normalize("NFKC", name)))


def bracketed(name: str) -> list[str]:
    return [text.strip() for text in _BRACKETS.findall(name)]


def without_unit(name: str) -> str:
    return _BRACKETS.sub(lambda found: "" if units.is_unit(found[1]) else found[0], name).strip()


def _known() -> dict[str, Meaning]:
    known = {squashed(ours): Meaning(ours, 0) for ours in KNOWN}
    for ours, spellings in NAMES.items():
        for rank, spelling in enumerate(spellings.split()):
            name, _, unit = spelling.rstrip("?").partition(":")
            if (key := squashed(name)) not in known or known[key].ours == ours:
                known[key] = Meaning(ours, rank, unit, spelling.endswith("?"))
    return known


_KNOWN = _known()


@lru_cache(maxsize=8192)
def meaning(name: str) -> Meaning | None:
    if len(name) > 120:
        return None
    for stem, unit, doubt, in_brackets in _readings(unicodedata.normalize("NFKC", name)):
        if not (found := _stem_meaning(stem)):
            continue
        is_variable = found.ours in KNOWN
        suits = bool(unit and units.unit_named(COLUMNS[found.ours].stored_in, unit))
        if unit and not suits:
            # `ztd_km` is a delay in the wrong unit, but `ztd_model` is something else.
            if not in_brackets and not (is_variable and units.is_unit(unit) and not found.weak):
                continue
            doubt += STRANGE_UNIT * is_variable
        weak = found.weak and not (suits and is_variable)
        return _with_datum(name, Meaning(found.ours, found.rank + doubt, unit or found.unit, weak))
    return _with_datum(name, None)


def _readings(name: str) -> Iterator[tuple[str, str, float, bool]]:
    """Ways to split a name, the plainest first: stem, unit, added doubt, and whether brackets held the unit."""
    unit = next((text for text in bracketed(name) if units.is_unit(text)), "")
    outside = _BRACKETS.sub(" ", name)
    if remarks := [text for text in bracketed(name) if text != unit]:
        yield squashed(outside + " ".join(remarks)), unit, 0.25, True
    plain = [word for word in words(_ZONE.sub(" ", outside)) if word not in FILLERS | LOCAL_WORDS]
    for parts, doubt in ((words(outside), 0.0), (plain, 0.5)):
        # A remark in place of a unit, as in "Temperature (max)", may change what the column is.
        yield "".join(parts), unit or next(iter(remarks), ""), doubt + 0.25 * bool(remarks), True
        for count in range(1, min(len(parts), 4)):
            yield "".join(parts[:-count]), "".join(parts[-count:]), doubt, False
    if not plain and _ZONE.search(name):
        yield "time", "", LAST_RESORT, True


def _stem_meaning(stem: str) -> Meaning | None:
    if stem in _KNOWN:
        return _KNOWN[stem]
    if (sided := _KNOWN.get(_SIDE.sub("", stem))) and sided.ours in ("lat", "lon"):  # West longitude
        return sided
    if stem in SIGMA_WORDS:
        return Meaning("sigma", 1)
    for word in SIGMA_WORDS:
        of = _KNOWN.get(stem.removeprefix(word)) or _KNOWN.get(stem.removesuffix(word))
        if of and not of.weak and of.ours in (*KNOWN, "swd", "std"):
            return Meaning(f"{of.ours}_sigma" if of.ours in KNOWN else "sigma", of.rank + (word != "sigma"))
    return None


def _with_datum(name: str, found: Meaning | None) -> Meaning | None:
    """`Height (m a.s.l.)` is an altitude, and `altitude_ellipsoid` is a height."""
    whole = squashed(name)
    if (found and found.ours not in ("height", "altitude")) or not (start := _HEIGHT.match(whole)):
        return found
    said = whole if found or len(start[0]) > 1 else whole[1:] * (len(whole) < 8)
    unit = next((word for word in words(name)[1:] if units.unit_named("m", word)), "")
    if _ELLIPSOIDAL.search(said):
        return Meaning("height", 1, unit)
    return Meaning("altitude", 1, unit) if _ABOVE_SEA.search(said) else found


def ours_of(name: str) -> str:
    return found.ours if (found := meaning(name)) else ""


def unit_in(name: str, stored: str) -> str:
    """Any unit for `stored` that a name has in brackets or at its end."""
    parts = words(name)
    endings = ["".join(parts[-count:]) for count in (1, 2) if len(parts) > count]
    return next((text for text in [*_BRACKETS.findall(name), *endings] if units.unit_named(stored, text)), "")


def plain(name: str) -> str:
    """`ZTD (mm)` as `ztd_mm`."""
    return "_".join(words(name)) or name


def datum_in(name: str) -> str:
    """ "ellipsoid" or "sea-level" if a height's name says which, else ""."""
    return "ellipsoid" if _ELLIPSOIDAL.search(squashed(name)) else "sea-level" * bool(_ABOVE_SEA.search(squashed(name)))


def side_in(name: str) -> str:
    """ "west" or "south" for a coordinate that is counted that way, "o" for that ambiguous letter, else ""."""
    spaced = re.sub(r"(?i:deg(?:ree)?)(?=[SWO]\b)|(?i:^lon(?:g|gitude)?|^lat(?:itude)?)(?=[SWO]$)", " ", name)
    if re.search(r"(?i)neg|[-−<] ?(?:=|for|if|is|0|[ws]\b|west|south)|[ws] ?[=:]? ?[-−] ?[,)\]/]", spaced):
        return ""  # It explains the usual signs.
    said = [re.sub(r"(?:ern|l|liche)$", "", word) for word in words(spaced.replace(".", ""))] + words(spaced)
    named = (units.unit_named("deg", word) for word in said if not re.match(r"d|gra|rad", word))
    sides = {unit.name for unit in named if unit} | ({"o"} & {*said})
    return sides.pop() if len(sides) == 1 and sides != {"deg"} else ""


def zone_in(name: str) -> str:
    """The zone that a text names, "local" for one that it only hints at, or ""."""
    if found := _ZONE.search(name):
        return found[0].replace(" ", "")
    return "local" if LOCAL_WORDS & {*words(name)} else ""
