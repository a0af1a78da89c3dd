"""From bytes to text: the one place that decodes. A file of any size is read in pieces."""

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
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_FENCE = re.compile(r"\A\s*```\w*\n(.*\n)```\s*\Z", re.S)


class TextFile(File):
    """Lines end in \\n alone. `head` is its first lines, and all of them if the file is small."""

    def __init__(
        self, source: Source, stated: str | None = None, progress: Callable[[float], None] | None = None
    ) -> None:
        super().__init__(source.name)
        self._source, self._progress = source, progress
        start = source.start(4096)
        marked = encoding.marked(start)
        if (
            not (marked or stated or "").lower().startswith("utf")
            and len(_CONTROL.findall(start)) > 2 + len(start) / 50
        ):
            raise UnknownFormatError(f"{self.name}: this is not a text file")
        self.most_lines, unusual = self._survey()
        self.is_small = source.size <= HEAD
        self.encoding, doubt = (marked or stated, "") if marked or stated else encoding.detect(unusual)
        self._pieces: list[str] | None = None
        if self.is_small:
            self._pieces = [_FENCE.sub(r"\n\1", "".join(self.pieces()))]
        self.head = next(self.pieces(), "")
        if not self.head.strip() and self._pieces:
            raise UnknownFormatError(f"{self.name}: the file is empty")
        if doubt:
            self.note("assumed", doubt)

    def _survey(self) -> tuple[int, bytes]:
        """Refuses a file of too many lines before any is parsed, and gathers those that are not ASCII."""
        count, unusual, rest = 0, b"", b""
        for block in chain(self._source.blocks(), [b""]):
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

    def pieces(self) -> Iterator[str]:
        """The text, cut only at the ends of lines. The first piece is small."""
        if self._pieces is not None:
            yield from self._pieces
            return
        assert self.encoding
        decoder, rest, read = codecs.getincrementaldecoder(self.encoding)(), "", 0
        for block in chain(self._blocks(), [b""]):
            try:
                text = rest + decoder.decode(block, not block)
            except UnicodeError as error:
                raise self._undecodable(read + getattr(error, "start", 0)) from None
            read += len(block)
            # A \r at the very end may have its \n in the next block.
            end = (text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1) if block else len(text)
            text, rest = text[:end], text[end:]
            if len(rest) > limits.LINE_CHARACTERS:
                raise UnknownFormatError(
                    f"{self.name}: a line is over the limit of {limits.LINE_CHARACTERS:,} characters"
                )
            if "\r" in text:
                text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            # Byte-order marks remain where files were joined, NULs pad fixed fields, and \x1a ends a DOS file.
            for mark in "\ufeff\0\x1a":
                text = text.replace(mark, "") if mark in text else text
            if "\xa0" in text or "\x1b" in text:  # Copied from a web page, or from a terminal.
                text = _COLOUR.sub("", text.replace("\xa0", " "))
            if text:
                yield text
            if self._progress and read > HEAD:
                self._progress(read / self._source.size)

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
        """Each with its number. `ends_open` is known once they are all read."""
        number = 0
        for piece in self.pieces():
            self.ends_open = not piece.endswith("\n")
            for line in piece.removesuffix("\n").split("\n"):
                number += 1
                if blank or line.strip():
                    yield number, line

    def line_of(self, match: re.Match[str]) -> int:
        """Of something found in `head`."""
        return self.head.count("\n", 0, match.start()) + 1

    def check_ending(self, rows: list[tuple[int, str]]) -> None:
        """In a format of fixed widths, a last line that is short and has no end was cut inside a number."""
        if (
            self.ends_open
            and len(rows) > 1
            and len(rows[-1][1].rstrip()) < min(len(r.rstrip()) for _, r in rows[-9:-1])
        ):
            raise self.error("the line is incomplete; the file seems to be cut off", rows[-1][0])
