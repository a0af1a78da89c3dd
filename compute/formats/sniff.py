"""The one way in: recognise a file by its content, and read it."""

from dataclasses import replace
from pathlib import Path

from compute.formats import kma, sinex_tro, station_list, tidy
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import read_text

# The most particular first. Each returns None for a file that is not its kind.
_READERS = (sinex_tro.read, kma.read_reports, kma.read_stations, tidy.read, station_list.read)


def read_file(path: Path, options: ReadOptions | None = None) -> Contents:
    options = options or ReadOptions()
    file = read_text(path, options.encoding)
    for read in _READERS:
        if contents := read(file, options):
            return replace(contents, warnings=file.warnings)
    first = file.text.lstrip().split("\n", 1)[0][:80]
    raise file.error(
        "this is not SINEX_TRO, a KMA export, or a table with the columns station, time, lat, lon, height; "
        f"it starts {first!r}"
    )
