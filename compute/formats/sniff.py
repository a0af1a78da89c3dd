"""The one way in: recognise a file by its content, and read it."""

from dataclasses import replace
from pathlib import Path

from compute.atmosphere.own_terrain import OwnTerrain
from compute.errors import BadFileError
from compute.formats import kma, raider, station_list, tidy
from compute.formats.contents import Contents, ReadOptions
from compute.formats.gnss import bernese, sinex_tro, sp3, yuma
from compute.formats.soundings import igra, wyoming
from compute.formats.text import decode, read_bytes

# The most particular first. Each returns None for a file that is not its kind.
_READERS = (
    *(sinex_tro.read, bernese.read_troposphere, bernese.read_coordinates, sp3.read, yuma.read),
    *(igra.read, wyoming.read_text, wyoming.read_csv),
    *(kma.read_reports, kma.read_stations, raider.read, tidy.read, station_list.read),
)
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_file(path: Path, options: ReadOptions | None = None) -> Contents:
    options = options or ReadOptions()
    data = read_bytes(path)
    if data.startswith(_TIFF):
        try:
            OwnTerrain.of(data)
        except ValueError as error:
            raise BadFileError(f"{path.name}: {error}") from None
        return Contents("GeoTIFF terrain", terrain=data)
    file = decode(path, data, options.encoding)
    for read in _READERS:
        if contents := read(file, options):
            return replace(contents, warnings=file.warnings)
    first = file.text.lstrip().split("\n", 1)[0][:80]
    raise file.error(
        "this is not SINEX_TRO, a KMA or RAiDER export, or a table with the columns station, time, lat, lon, height; "
        f"it starts {first!r}"
    )
