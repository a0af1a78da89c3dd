"""Recognising a weather model's file by its content."""

from compute.formats.contents import Contents
from compute.formats.models import grib, netcdf
from compute.formats.models.netcdf_file import SIGNATURES
from compute.formats.models.on_disk import OnDisk
from compute.formats.notes import File
from compute.formats.sources import Source


def read(source: Source, start: bytes) -> tuple[File, Contents] | None:
    """None for any other file, such as NetCDF of stations."""
    file = File(source.name)
    if grib.is_grib(start):
        return file, Contents("GRIB weather model", model=grib.read(file, OnDisk(source)))
    if start.startswith(SIGNATURES) and (found := netcdf.read(file, OnDisk(source))):
        return file, Contents(found[0], model=found[1])
    return None
