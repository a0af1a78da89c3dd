"""From a path to text: the one place that unpacks and decodes."""

import codecs
import gzip
import zlib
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


def read_text(path: Path, encoding: str | None = None) -> TextFile:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise BadFileError(f"{path}: {error.strerror}") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise BadFileError(f"{path.name}: the gzip file is damaged or cut off ({error})") from None
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise BadFileError(f"{path.name}: this is {kind}")

    certain = encoding or _evident_encoding(data)
    chosen = certain or _likely_code_page(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise BadFileError(f"--encoding: {chosen!r} is not a known encoding") from None
    except UnicodeError:
        raise BadFileError(f"{path.name}: this is not {chosen} text; name its encoding with --encoding") from None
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
        file.warn(f"not UTF-8, so read as {chosen}. If names look wrong, give --encoding.")
    return file


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp949" if _KOREAN_FOR_STATION in head else None
    return "utf-8"


def _likely_code_page(data: bytes) -> str:
    """Judged from the lines that are not ASCII. A few names are thin evidence, so Western wins ties."""
    matches = charset_normalizer.from_bytes(b"\n".join([s for s in data.splitlines() if not s.isascii()][:500]))
    best = matches.best()
    if best is None:
        return "latin-1"
    western = any("cp1252" in match.could_be_from_charset and match.chaos <= best.chaos + 0.02 for match in matches)
    return "cp1252" if western else best.encoding
