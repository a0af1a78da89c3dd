"""Finding where one table ends and the next begins, in a file or on a sheet that holds several."""

import numpy as np

from compute.formats.tables import names
from compute.formats.tables.header import is_comment, is_data, is_header, names_in
from compute.formats.tables.numbers import BLANKS
from compute.formats.tables.rows import is_row_of_data, repeats
from compute.formats.tables.table import Header, Table
from compute.formats.tables.units import is_unit


def further_starts(header: Header, table: Table) -> list[int]:
    """The first line of each table but the first, its title included. A header that is merely repeated starts none."""
    text = dict([*header.above, *table.others])
    of_data = [line for line, cells in text.items() if _is_data(cells, header)]
    data = np.union1d(table.cells.index, of_data) if of_data else np.asarray(table.cells.index)
    headers = {line: names_in(cells, header.separator) for line, cells in text.items() if is_header(cells)}
    headers |= {
        line: cells for line, cells in table.others if line not in headers and _names_every_column(cells, header)
    }
    headers = {line: named for line, named in headers.items() if line > header.line or _stands_alone(line, text)}
    headers[header.line] = header.names
    lines = sorted(headers)
    starts: list[int] = []
    last, facts_from = None, None
    for line, following in zip(lines, [*lines[1:], np.inf], strict=True):
        before, after = (int(np.searchsorted(data, each)) for each in (line, following))
        is_timed = bool({*map(names.ours_of, headers[line])} & {"time", "date", "year", "week"})
        if after - before < (1 if is_timed or line in (header.line, lines[-1]) else 2):
            facts_from = facts_from or before  # Names above one row of values are facts about the table below.
            continue
        below = text.get(line + 1, [])
        has_other_units = any(map(is_unit, filter(None, below))) and not repeats(below, header)
        named = [name for name in headers[line] if name]
        if last is not None and (named != last or has_other_units or line == header.line or facts_from):
            starts.append(int(data[(facts_from or before) - 1]) + 1)
        last, facts_from = named, None
    return starts


def _is_data(cells: list[str], header: Header) -> bool:
    filled = [cell for cell in cells if cell]
    is_pair = len(filled) == 2 and all(map(is_data, filled)) and not is_comment(cells, len(header.names))
    return is_pair or is_row_of_data(cells, header)


def _names_every_column(cells: list[str], header: Header) -> bool:
    """Of a header in words that we do not know. The rows below it cannot be trusted to keep their order."""
    words = {cell for cell in cells if cell and cell.lower() not in BLANKS and not is_data(cell) and not is_unit(cell)}
    is_text = len(words) == len(cells) == len(header.names) > 2 and header.separator != " "
    return is_text and not repeats(cells, header) and not is_comment(cells, 0) and ":" not in cells[0]


def _stands_alone(line: int, text: dict[int, list[str]]) -> bool:
    """Whether a header above the one that was found has rows of its own, and is not a line of prose."""
    width = len([*filter(None, text[line])])
    return any(abs(len([*filter(None, text.get(line + down, []))]) - width) <= 1 for down in (1, 2))
