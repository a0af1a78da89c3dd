"""The entry point for reading any file: recognises its format by content, and calls that format's reader."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from compute.atmosphere.own_terrain import OwnTerrain
from compute.errors import BadFileError, UnknownFormatError
from compute.formats.contents import Contents, ReadOptions
from compute.formats.gnss import (
    bernese,
    cost716,
    gipsyx,
    nevada,
    pride,
    rinex_met,
    rtklib,
    sinex_tro,
    sp3,
    suominet,
    vmf,
    yuma,
)
from compute.formats.models import reader as models
from compute.formats.notes import File
from compute.formats.soundings import igra, wyoming
from compute.formats.sources import Source, read_one
from compute.formats.tables import sheets, workbook
from compute.formats.tables.delimited import Delimited
from compute.formats.text import TextFile

# Each returns None for a file that is not its kind. What none of them takes may be a table.
_READERS = (
    *(sinex_tro.read, cost716.read, rinex_met.read, pride.read, gipsyx.read, nevada.read),
    *(bernese.read_troposphere, bernese.read_coordinates, sp3.read, yuma.read),
    *(igra.read, wyoming.read, rtklib.read, vmf.read, vmf.read_sites, suominet.read),
)
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OTHERS = {
    (0, b"%PDF"): "a PDF",
    (0, b"BUFR"): "BUFR, which cannot be read; decode it to a table",
    (0, b"7z\xbc\xaf"): "a 7-Zip archive; unpack it",
    (0, b"Rar!"): "a RAR archive; unpack it",
    (257, b"ustar"): "a tar archive; unpack it",
}


def read_source(
    source: Source, options: ReadOptions, progress: Callable[[float], None] | None = None
) -> tuple[File, Contents]:
    """`File.notes` has what was assumed and skipped."""
    start = source.start()
    for (place, mark), kind in _OTHERS.items():
        if start.startswith(mark, place):
            raise UnknownFormatError(f"{source.name}: this is {kind}")
    if start.startswith(_TIFF):
        try:
            OwnTerrain.of(data := source.read())
        except ValueError as error:
            raise BadFileError(f"{source.name}: {error}") from None
        return File(source.name), Contents("GeoTIFF terrain", terrain=data)
    if model := models.read(source, start):
        return model
    if found := sheets.open_binary(source):
        return found[0].file, workbook.read_sheets(found, options)
    file = TextFile(source, options.encoding, progress, options.growing)
    for read in _READERS:
        if contents := read(file, options):
            return file, contents
    return file, workbook.read_sheets([Delimited(file)], options)


def read_frame(frame: pd.DataFrame, options: ReadOptions) -> tuple[File, Contents]:
    sheet = sheets.of_frame(frame)
    return sheet.file, workbook.read_sheets([sheet], options)


def read_file(path: Path, options: ReadOptions | None = None) -> Contents:
    """The contents of a file that holds just one, packed or not."""
    return read_one(path, lambda source: read_source(source, options or ReadOptions())[1])
