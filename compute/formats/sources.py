"""From paths to the files that they hold: folders are walked, and packed files are unpacked as they are read.

Nothing is unpacked to disk under its own name, so the names in an archive are only labels.
"""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

import ncompress

from compute.errors import BadFileError
from compute.formats import limits
from compute.formats.growing import Ending, ending_of

T = TypeVar("T")
_BLOCK = 2**23  # Each piece of a table lists its own distinct texts, so small ones repeat much work.
_STREAMED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


class _Allowance:
    """The bytes that may still come out of one file on disk, whatever is nested in it."""

    def __init__(self, name: str, packed: int) -> None:
        self.name, self.files = name, 0
        self.most = self.left = min(max(limits.GROWTH * packed, limits.ALWAYS_UNPACKED_BYTES), limits.FILE_BYTES)

    def check(self, count: int) -> None:
        if count > self.left:
            limit = f"the limit of {limits.size(self.most)} for a file of its size"
            raise BadFileError(f"{self.name}: it unpacks to more than {limit}; unpack it yourself, or split it")


@dataclass(eq=False)
class Source:
    """One file's bytes, which can be read as often as needed until the next source is asked for."""

    name: str
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    allowance: _Allowance
    named: bool  # By the user, and not merely found in a folder or an archive.
    packed: bool = False
    size: int = 0  # As far as it has been read.
    end: int | None = None  # Where `blocks` stops, in a file that may grow meanwhile.

    def blocks(self, size: int = _BLOCK) -> Iterator[bytes]:
        position = 0
        with self._explained(), self.opener() as stream:
            while block := stream.read(size if self.end is None else min(size, self.end - position)):
                position += len(block)
                self.allowance.check(new := max(position - self.size, 0))
                self.allowance.left -= new
                self.size += new
                yield block

    def start(self, size: int = 512) -> bytes:
        with self._explained(), self.opener() as stream:
            return stream.read(size)

    def stop_at_whole_lines(self) -> Ending:
        with self._explained(), self.opener() as stream:
            ending = ending_of(stream)
        self.end = ending.length
        return ending

    def read(self) -> bytes:
        buffer = _Buffer(self)
        for block in self.blocks():
            buffer.write(block)
        return buffer.getvalue()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.strerror and not self.packed:
                raise BadFileError(f"{self.name}: {error.strerror}") from None
            raise BadFileError(f"{self.name}: the packed file is damaged or cut off ({error})") from None


class _Buffer(io.BytesIO):
    def __init__(self, source: Source, unpacking: bool = False) -> None:
        super().__init__()
        self._source, self._unpacking = source, unpacking

    def write(self, data: Any) -> int:
        if self._unpacking:
            self._source.allowance.check(self.tell() + len(data))
        if self.tell() + len(data) > limits.IN_MEMORY_BYTES:
            most = limits.size(limits.IN_MEMORY_BYTES)
            raise BadFileError(f"{self._source.name}: a file of this kind may hold at most {most}; split it")
        return super().write(data)


def files_in(path: Path) -> list[tuple[Path, str, bool]]:
    """A file, or all those below a folder by name; each with its label, and whether the user named it."""
    if not path.is_dir():
        return [(path, path.name, True)]

    def refuse(error: OSError) -> None:
        raise BadFileError(f"{error.filename}: {error.strerror}")

    found = []
    for root, folders, names in os.walk(path, onerror=refuse):
        is_dataset = {"manifests", "parts"} <= {*folders}
        folders[:] = [] if is_dataset else [name for name in folders if not _hidden(name)]
        found += [file for name in names if not _hidden(name) and (file := Path(root, name)).is_file()]
        if len(found) > limits.FILES:
            raise BadFileError(f"{path}: the folder holds more than the limit of {limits.FILES:,} files")
    if not found:
        raise BadFileError(f"{path}: the folder holds no files")
    return [(file, file.relative_to(path).as_posix(), False) for file in sorted(found)]


def _hidden(name: str) -> bool:
    """What systems and office programs leave beside a user's files."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def sources_in(path: Path, name: str, named: bool = True) -> Iterator[Source]:
    """The file itself, or what is packed in it."""
    name = name.encode(errors="replace").decode()  # A name need not be valid text.
    try:
        size, is_regular = path.stat().st_size, path.is_file()
    except OSError as error:
        raise BadFileError(f"{path}: {error.strerror}") from None
    if size > limits.FILE_BYTES:
        raise BadFileError(
            f"{name}: {limits.size(size)} is over the limit of {limits.size(limits.FILE_BYTES)}; split it"
        )
    source = Source(name, lambda: path.open("rb"), _Allowance(name, size if is_regular else limits.FILE_BYTES), named)
    return _unpacked(source if is_regular else _held(source, source.read()), 0)  # A pipe can be read only once.


def read_one(path: Path, read: Callable[[Source], T]) -> T:
    """Of a file that holds just one, packed or not."""
    found = [read(source) for source in sources_in(path, path.name)]
    if len(found) > 1:
        raise BadFileError(f"{path.name}: it holds {len(found)} files, where one is expected")
    return found[0]


def _held(source: Source, data: bytes) -> Source:
    return replace(source, opener=partial(io.BytesIO, data))


def _unpacked(source: Source, depth: int) -> Iterator[Source]:
    if depth > limits.NESTING:
        raise BadFileError(f"{source.name}: it is packed more than the limit of {limits.NESTING} times over")
    start = source.start()
    if unpack := next((unpack for mark, unpack in _STREAMED.items() if start.startswith(mark)), None):
        yield from _unpacked(replace(source, opener=partial(_through, source, unpack), packed=True, size=0), depth + 1)
    elif start.startswith(b"\x1f\x9d"):
        packed, buffer = replace(source, packed=True), _Buffer(source, unpacking=True)
        with packed._explained():
            ncompress.decompress(source.read(), buffer)
        yield from _unpacked(replace(_held(packed, buffer.getvalue()), size=0), depth + 1)
    elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield from _members(replace(_held(source, source.read()) if source.packed else source, packed=True), depth)
    else:
        yield source


@contextmanager
def _through(source: Source, unpack: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with source.opener() as packed, unpack(packed) as stream:
        yield stream


def _members(source: Source, depth: int) -> Iterator[Source]:
    with source._explained(), source.opener() as stream, zipfile.ZipFile(stream) as archive:
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        source.allowance.check(sum(member.file_size for member in members))
        source.allowance.files += len(members)
        if source.allowance.files > limits.FILES:
            raise BadFileError(f"{source.name}: it holds more than the limit of {limits.FILES:,} files")
        if any(member.flag_bits & 1 for member in members):
            raise BadFileError(f"{source.name}: it is locked with a password; unpack it yourself")
        if _WORKBOOK_PARTS & {member.filename for member in members}:
            yield source
            return
        members = [m for m in members if not any(_hidden(p) for p in m.filename.split("/") if p.strip("."))]
        if not members:
            raise BadFileError(f"{source.name}: the archive holds no files")
        for member in sorted(members, key=lambda member: member.filename):
            name, opener = f"{source.name}/{member.filename}", partial(archive.open, member)
            yield from _unpacked(
                Source(name, opener, source.allowance, source.named and len(members) == 1, True), depth + 1
            )
