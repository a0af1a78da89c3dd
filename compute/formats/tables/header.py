"""Finding the header among titles, metadata and rows of units."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import takewhile
from statistics import mode

from compute.errors import UnknownFormatError
from compute.formats import limits
from compute.formats.notes import File
from compute.formats.tables import names, timestamps
from compute.formats.tables.table import Header, Row
from compute.formats.tables.units import is_unit
from compute.variables import KNOWN

TOP = 260  # Lines to look at. The header is among the first 250.
_DATA = re.compile(r"[-+−(]?[.,]?\d[\d.,:/\s+−TZEe)-]*(?:[A-Za-z]{3}[-/ ]\d.*|[AP]M|UTC)?")
_DATE_THEN_CLOCK = re.compile(r"(?<![\d.])(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) +(\d\d?:\d\d)")
_ROWS_OF_UNITS = 2


def find_header(file: File, splits: Mapping[str, list[Row]], wanted: Collection[str]) -> Header:
    """`splits` has a file's first rows as each separator would split them.

    The header is the row with most names that we know, of those that are as wide as the rows below them.
    """
    wanted = {names.squashed(name) for name in wanted}
    best: tuple[tuple[int, ...], str, int] | None = None
    for separator, rows in splits.items():
        for place, (_, cells) in enumerate(rows):
            filled = [cell for cell in _uncommented(cells) if cell]
            is_wide = _names_times_or_stations(filled)
            if len(filled) < 2 or (sum(map(is_data, filled)) * 2 >= len(filled) and not is_wide):
                continue
            known = {found.ours for cell in filled[:200] if (found := names.meaning(cell))}
            score = len(known) + 2 * len(wanted & {*map(names.squashed, filled[:200])})
            fits = _fits(cells, rows[place + 1 :], separator, "name" in known)
            # A row of data may be mostly text too, but a header has no numbers in it unless it has known names.
            if (score > 1 or is_wide or not any(map(is_data, filled))) and (fits or score > 1):
                is_series = bool(known & {"time", "date", "year"} and known & KNOWN.keys())
                rank = (fits and score > 1, is_series, score if score > 1 else 0, separator != " ", len(filled))
                best = (rank, separator, place) if best is None or rank > best[0] else best
    header = _header(splits[best[1]], *best[1:]) if best else _numbered(file, splits)
    if len(header.names) > limits.COLUMNS:
        raise file.error(f"it has more than the limit of {limits.COLUMNS:,} columns", header.line)
    return header


def is_data(cell: str) -> bool:
    return len(cell) < 60 and bool(_DATA.fullmatch(cell))


def _names_times_or_stations(cells: list[str]) -> bool:
    """Whether a row that looks like data heads a table with a column for each time, or for each numbered station."""
    keys = list(takewhile(lambda cell: not is_data(cell), cells))
    heads, known = cells[len(keys) :], {*map(names.ours_of, keys)}
    if len(heads) < 2 or len({*heads}) < len(heads):
        return False
    if all(map(timestamps.is_moment, heads[:5] + heads[-5:])):
        return True
    return bool(known & {"time", "date", "day", "hour"}) and all(re.fullmatch(r"\d+(:\d\d)*", head) for head in heads)


def is_header(cells: list[str]) -> bool:
    """Whether a row among others is plainly the header of a table that can be imported."""
    filled = [cell for cell in _uncommented(cells) if cell]
    if len(filled) < 2 or any(map(is_data, filled)) or any(cell.endswith((":", "=")) for cell in filled):
        return False
    meanings = [names.ours_of(cell) for cell in filled[:200]]
    known = {*meanings} - {""}
    is_keyed = bool(known & {"time", "date", "year", "week"}) or {"station", "lat", "lon"} <= known
    return is_keyed and (len(known) > 1 or any("(" in cell for cell in filled)) and meanings.count("") < 10 * len(known)


def is_comment(cells: list[str], width: int) -> bool:
    """A station may be called #1, so a row that is as full as the others is data."""
    first = next(iter(cells), "")
    return first.startswith(("#", "%", "//")) and (len(cells) != width or not any(cells[width // 2 + 1 :]))


def is_empty(cells: list[str]) -> bool:
    """Blank, or a rule drawn across the table."""
    joined = "".join(cells)
    return not joined.strip() or (len(joined) > 2 and not joined.strip("-=_+:| "))


def keep_times_whole(line: str) -> str:
    """For a line that spaces separate, under a header that has one name for the date and the time."""
    return _DATE_THEN_CLOCK.sub(r"\1T\2", line)


def _uncommented(cells: list[str]) -> list[str]:
    return [cells[0].lstrip("#%* "), *cells[1:]] if cells else []


def names_in(cells: list[str], separator: str) -> list[str]:
    cells = [" ".join(cell.split()) for cell in _uncommented(cells)]
    if separator != " ":
        return cells
    joined: list[str] = []
    for cell in filter(None, cells):  # A unit that stands apart belongs to the name before it.
        joined += [f"{joined.pop()} {cell}" if joined and cell.startswith(("(", "[")) else cell]
    return joined


def _fits(cells: list[str], below: list[Row], separator: str, has_name: bool) -> bool:
    width = len(cells := names_in(cells, separator))
    body = [row for _, row in below[-30:] if not is_empty(row) and not is_comment(row, width)]
    if not body or sum(any(map(is_data, row)) for row in body) * 2 < len(body):
        return False
    if separator == " ":
        usual, joined = mode(map(len, body)), mode(len(keep_times_whole(" ".join(row)).split()) for row in body)
        return width in (usual, joined) or (has_name and usual > width)
    return abs(mode(map(len, body)) - width) <= 1 or mode(map(_filled_width, body)) == _filled_width(cells)


def _filled_width(cells: list[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)


def _header(rows: list[Row], separator: str, place: int) -> Header:
    line, cells = rows[place][0], names_in(rows[place][1], separator)
    below = [row for row in rows[place + 1 :] if not is_empty(row[1])]
    extra: list[Row] = []
    for row in below[: min(_ROWS_OF_UNITS, len(below) - 1)]:
        if any(is_data(cell) and cell != "1" for cell in row[1]) or any(re.search(r"\d:\d", cell) for cell in row[1]):
            break
        if _is_title(row[1]):
            break
        extra.append(row)
    units = names_in(extra[0][1], ",") if extra else []
    if separator == " " and len(units := list(filter(None, units))) != len(cells):
        units = []
    body = [row for _, row in below[len(extra) :] if not is_comment(row, len(cells))]
    if separator == " ":
        body = [keep_times_whole(" ".join(row)).split() if len(row) > len(cells) else row for row in body]
    last = extra[-1][0] if extra else line
    fits = _fits(rows[place][1], below, separator, "name" in map(names.ours_of, cells))
    return Header(cells, line, separator, last, [unit.strip("()[] ") for unit in units], rows[:place], body, fits)


def _is_title(cells: list[str]) -> bool:
    """Of the first block of rows, such as `Station: POTS`, where a row of units might stand."""
    first, *others = cells
    is_alone = not any(others) and not is_unit(first) and not re.search(r"(?i)yy|hh|utc", first)
    return is_alone or first.endswith(":") or names.ours_of(first.lstrip("# ")) in ("station", "name")


def _numbered(file: File, splits: Mapping[str, list[Row]]) -> Header:
    """A table with no header, whose columns go by number."""
    for separator, rows in splits.items():
        body = [row for row in rows if not is_empty(row[1]) and not row[1][0].startswith("#")]
        widths = Counter(len(cells) for _, cells in body if any(map(is_data, cells)))
        if widths and (usual := widths.most_common(1)[0])[0] > 2 and usual[1] >= 0.9 * len(body):
            return Header([""] * usual[0], separator=separator, sample=[cells for _, cells in body])
    first = next((" ".join(cells) for rows in splits.values() for _, cells in rows if any(cells)), "")
    raise UnknownFormatError(f"{file.name}: this is no table, and none of the known formats; it starts {first[:60]!r}")
