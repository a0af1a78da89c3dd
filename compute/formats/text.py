"""Decoding a file's bytes to lines of text, in pieces, so that it may be of any size."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from compute.errors import BadFileError, UnknownFormatError
from compute.formats import encoding, limits
from compute.formats.notes import File
from compute.formats.sources import Source

HEAD = 2**18  # Bytes in the first piece, by which a format is recognised.
_EVIDENCE = 100_000  # Bytes of lines that are not ASCII, which is plenty to tell an encoding by.
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_COLOUR = re.compile(rb"\x1b\[[\d;]*m")
_FENCE = re.compile(r"\A\s*```\w*\n(.*\n)```\s*\Z", re.S)


class TextFile(File):
    """Lines end in \\n alone. `head` is its first lines, and all of them if the file is small.

    Of a `growing` file only the whole lines are read, and its format's end need not have come.
    """

    def __init__(
        self,
        source: Source,
        stated: str | None = None,
        progress: Callable[[float], None] | None = None,
        growing: bool = False,
    ) -> None:
        super().__init__(source.name)
        self._source, self._progress = source, progress
        self.growing = growing and not source.packed
        self.open_line = 0  # The last line's number, if it has no end. Known once `lines` has given them all.
        start = source.start(4096)
        marked = encoding.marked(start)
        if (
            not (marked or stated or "").lower().startswith("utf")
            and len(_CONTROL.findall(start)) > 2 + len(start) / 50
        ):
            raise UnknownFormatError(f"{self.name}: this is not a text file")
        ending = source.stop_at_whole_lines() if self.growing else None
        self.most_lines, unusual = self._survey()
        self.is_small = source.size <= HEAD
        self.encoding, doubt = (marked or stated, "") if marked or stated else encoding.detect(unusual)
        self._is_ascii = not (marked or stated or unusual)
        self._whole: bytes | None = None
        if self.is_small:
            self._whole = _FENCE.sub(r"\n\1", b"".join(self.pieces()).decode()).encode()
        self.head = next(self.pieces(), b"").decode()
        if not self.head.strip() and self.is_small:
            raise UnknownFormatError(f"{self.name}: the file is empty")
        if doubt:
            self.note("assumed", doubt)
        if ending and ending.is_cut and re.search(rb"\d", ending.unended):
            self.note("skipped", "the last line looks unfinished, and is left until a line break ends it.")

    def _survey(self) -> tuple[int, bytes]:
        """Refuses a file of too many lines before any is parsed, and gathers those that are not ASCII."""
        count, unusual, rest = 0, b"", b""
        for block in chain(self._source.blocks(HEAD), [b""]):  # Small blocks stay in the processor's cache.
            count += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n" if b"\n" in block else "\r")))
            if count > limits.ROWS:
                raise self.error(f"it has more than the limit of {limits.ROWS:,} lines; split it")
            if len(unusual) < _EVIDENCE and not (block.isascii() and rest.isascii()):
                *lines, rest = (rest + block).replace(b"\r", b"\n").split(b"\n") + [b""] * (not block)
                for line in lines:
                    if len(unusual) < _EVIDENCE and not line.isascii():
                        unusual += line + b"\n"
                rest = rest[-limits.LINE_CHARACTERS :]
            else:
                rest = b""
        return count + 1, unusual

    def pieces(self) -> Iterator[bytes]:
        """The text in UTF-8, cut only at the ends of lines. The first piece is small."""
        if self._whole is not None:
            yield self._whole
            return
        rest = b""
        for data, read, is_last in self._recoded():
            # A \r at the very end may have its \n in the next block.
            end = len(data) if is_last else data.rfind(b"\n") + 1 or data.rstrip(b"\r").rfind(b"\r") + 1
            if end or is_last:
                text, rest = b"".join([rest, memoryview(data)[:end]]), data[end:]
            else:
                text, rest = b"", rest + data
            text = _tidied(text)
            if _has_long_line(text) or _has_long_line(rest):
                raise UnknownFormatError(
                    f"{self.name}: a line is over the limit of {limits.LINE_CHARACTERS:,} characters"
                )
            if text:
                yield text
            if self._progress and read > HEAD:
                self._progress(read / self._source.size)

    def _recoded(self) -> Iterator[tuple[bytes, int, bool]]:
        """Each block in UTF-8, how much of the file has been read, and whether that is all. ASCII is left as it is."""
        assert self.encoding
        decoder, read = codecs.getincrementaldecoder(self.encoding)(), 0
        for block in chain(self._blocks(), [b""]):
            data = block
            if not (self._is_ascii and block.isascii()):
                try:
                    # Byte-order marks remain where files were joined, and web pages give spaces that do not break.
                    data = decoder.decode(block, not block).replace("\ufeff", "").replace("\xa0", " ").encode()
                except UnicodeError as error:
                    raise self._undecodable(read + getattr(error, "start", 0)) from None
            read += len(block)
            yield data, read, not block

    def _blocks(self) -> Iterator[bytes]:
        blocks = self._source.blocks()
        first = next(blocks, b"")
        yield from filter(None, (first[:HEAD], first[HEAD:]))
        yield from blocks

    def _undecodable(self, position: int) -> BadFileError:
        line = 1
        for block in self._source.blocks():
            line, position = line + block.count(b"\n", 0, max(position, 0)), position - len(block)
        return self.error(f"this is not {self.encoding}; mend it, or give --encoding", line)

    def lines(self, blank: bool = False) -> Iterator[tuple[int, str]]:
        """Each with its number."""
        number = 0
        for piece in self.pieces():
            for line in piece.decode().removesuffix("\n").split("\n"):
                number += 1
                if blank or line.strip():
                    yield number, line
            self.open_line = 0 if self.growing or piece.endswith(b"\n") else number

    def line_of(self, match: re.Match[str]) -> int:
        """Of something found in `head`."""
        return self.head.count("\n", 0, match.start()) + 1

    def check_ending(self, rows: list[tuple[int, str]]) -> None:
        """In a format of fixed widths, a last line that is short and has no end was cut inside a number."""
        if (
            len(rows) > 1
            and rows[-1][0] == self.open_line
            and len(rows[-1][1].rstrip()) < min(len(r.rstrip()) for _, r in rows[-9:-1])
        ):
            raise self.cut_off("the line is incomplete", self.open_line)

    def cut_off(self, problem: str, line: int | None = None) -> BadFileError:
        return self.error(f"{problem}; the file seems to be cut off", line)


def _has_long_line(text: bytes) -> bool:
    """Strides by the limit, so ordinary text is hardly looked at."""
    start, most = 0, limits.LINE_CHARACTERS
    while len(text) - start > most:
        if (end := text.rfind(b"\n", start, start + most + 1)) < 0:
            end = found if (found := text.find(b"\n", start)) >= 0 else len(text)
            if len(text[start:end].decode().rstrip("\r")) > most:
                return True
        start = end + 1
    return False


def _tidied(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    for mark in (b"\0", b"\x1a"):  # NULs pad fixed fields, and the other ends a DOS file.
        text = text.replace(mark, b"") if mark in text else text
    return _COLOUR.sub(b"", text) if b"\x1b" in text else text  # Copied from a terminal.
