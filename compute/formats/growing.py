"""Finding the last complete line of a text file that is still being written."""

import os
import re
from typing import IO, NamedTuple

from compute.formats import encoding

_TAIL = 2**16
_SEPARATOR = re.compile(rb"[,;\t|]")
_COMPARED = 60  # Lines above the last.


class Ending(NamedTuple):
    length: int  # The bytes that can be read now.
    unended: bytes = b""  # The last line, if it has no line end.
    is_cut: bool = False  # That line is shorter than its like, so `length` leaves it out.


def ending_of(stream: IO[bytes]) -> Ending:
    """Many editors leave a finished file without a last line end, so such a line is judged by those above it."""
    marked = encoding.marked(stream.read(4096)) or ""
    width = 4 if "32" in marked else 2 if "16" in marked else 1
    size = stream.seek(0, os.SEEK_END)
    start = stream.seek(max(size - _TAIL, 0))
    tail = stream.read(size - start)
    *above, last = re.split(rb"[\r\n]+", tail.replace(b"\0", b"").replace(b"\x1a", b""))
    if not last.strip():
        return Ending(size - size % width)
    if not above or _looks_whole(last, above[-_COMPARED:]):
        return Ending(size, last)
    end = start + max(tail.rfind(b"\n"), tail.rfind(b"\r")) + 1
    return Ending(end + -end % width, last, is_cut=True)


def _looks_whole(line: bytes, above: list[bytes]) -> bool:
    """It is laid out like some line above, and its last field is as complete: `24` is not, below `2412.3`."""
    last = _fields(line)[-1]
    if not re.search(rb"\d", line) or re.fullmatch(rb"[-+]?\d*\.|[-+]", last):
        return False
    others = [_fields(other)[-1] for other in above if other.strip() and _layout(other) == _layout(line)]
    if not others:  # A first row. Between spaces, programs write numbers with decimals.
        return len(_fields(line)) == len(_fields(above[-1])) and bool(_SEPARATOR.search(line) or b"." in last)
    if re.match(rb'"?[^-+\d."]', last):  # Names come in any length.
        return last in others or not any(other.startswith(last) for other in others)
    return any(_completeness(last) >= _completeness(other) for other in others)


def _fields(line: bytes) -> list[bytes]:
    return [field.strip() for field in _SEPARATOR.split(line)] if _SEPARATOR.search(line) else line.split()


def _layout(line: bytes) -> tuple[int, bool]:
    """How many fields it has, and whether it starts as a row of data does, with a time or a position."""
    fields = _fields(line)
    return len(fields), any(re.match(rb'"?[-+]?\d', field) for field in fields[:-1][:3])


def _completeness(field: bytes) -> tuple[int, int]:
    """Its decimals, or else its length."""
    decimals = re.fullmatch(rb"[-+]?\d*\.(\d.*)", field)
    return (len(decimals[1]), 0) if decimals else (0, len(field))
