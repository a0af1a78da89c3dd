"""From a path to text: the one place that unpacks and decodes."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import charset_normalizer

from compute.errors import BadFileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x9d": "packed with Unix compress; unpack it",
    b"PAR1": "Parquet; save it as CSV",
    b"\x89HDF": "NetCDF or HDF5; save it as CSV",
    b"CDF\x01": "NetCDF; save it as CSV",
}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_KOREAN_FOR_STATION = "지점".encode("cp949")


@dataclass(frozen=True)
class TextFile:
    """Lines end in \\n alone. Readers add what they assumed or skipped to `warnings`."""

    name: str
    text: str
    warnings: list[str] = field(default_factory=list)

    def error(self, problem: str, line: int | None = None) -> BadFileError:
        return BadFileError(f"{self.name}{f', line {line}' if line else ''}: {problem}")

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    def note(self, _: str, message: str, __: Iterable[int] = ()) -> None:
        self.warn(message)

    @property
    def head(self) -> str:
        return self.text[:1_000_000]

    def lines(self, blank: bool = False) -> Iterator[tuple[int, str]]:
        return (line for line in enumerate(self.text.split("\n"), 1) if blank or line[1].strip())

    def line_of(self, match: re.Match[str]) -> int:
        return match.string.count("\n", 0, match.start()) + 1

    def check_last_line(self) -> None:
        *_, before, last = ["", "", *self.text.rsplit("\n", 2)]
        if last.strip() and len(last.rstrip()) < len(before.rstrip()) and len(last.split()) == len(before.split()) > 2:
            raise self.error("the line is incomplete; the file seems to be cut off", self.text.count("\n") + 1)


File = TextFile


def read_bytes(path: Path) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BadFileError(f"{path}: {error.strerror}") from None
    try:
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        raise BadFileError(f"{path.name}: the gzip file is damaged or cut off ({error})") from None


def decode(path: Path, data: bytes, encoding: str | None = None) -> TextFile:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise BadFileError(f"{path.name}: this is {kind}")

    certain = encoding or _evident_encoding(data)
    chosen = certain or _likely_code_page(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise BadFileError(f"--encoding: {chosen!r} is not a known encoding") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadFileError(f"{path.name}, line {line}: this is not {chosen}; mend it, or give --encoding") from None
    # \x1a is the end-of-file mark of DOS programs.
    file = TextFile(
        path.name,
        text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"),
    )
    if "\0" in file.text:
        raise file.error("this is not a text file")
    if not file.text.strip():
        raise file.error("the file is empty")
    if not certain:
        example = next((word for word in re.findall(r"\w+", file.text) if not word.isascii()), "it")
        file.warn(f"not UTF-8, so read as {chosen}. If {example!r} is misspelt, give --encoding.")
    return file


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    mended = data.decode("utf-8", "replace")
    faults = mended.count("\ufffd")
    # UTF-8 with a stray byte is still UTF-8: read as a code page, all its other letters would be garbled.
    if not faults or len(_NOT_ASCII.findall(mended)) > 4 * faults:
        return "utf-8"
    return "cp949" if _KOREAN_FOR_STATION in head else None


def _likely_code_page(data: bytes) -> str:
    """A few names are thin evidence, so accents scattered among plain letters are taken as Western."""
    lines = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", lines):
        return "cp1252"
    best = charset_normalizer.from_bytes(lines).best()
    return best.encoding if best else "latin-1"
