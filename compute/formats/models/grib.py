"""GRIB 1 and 2, decoded by ecCodes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache, partial
from typing import Any

import numpy as np

from compute.arrays import Array
from compute.atmosphere.constants import STANDARD_GRAVITY
from compute.errors import listing
from compute.formats.models.fields import Field, ModelFile, Producer, Quantity, Vertical, gives_no_delay
from compute.formats.models.grib_grids import GribGrid, Keys, grid_of
from compute.formats.models.on_disk import OnDisk
from compute.formats.notes import File
from compute.spatial.model_grid import Window

Pieces = tuple[tuple[int, int], ...]  # The offset and length of a message, or of the sections that make up one field.
# GRIB 2's discipline, category and number, which unlike ecCodes' short names do not vary with the producer.
_BY_NUMBER = {
    **{(0, 0, 0): "t", (0, 1, 0): "q", (0, 1, 1): "r", (0, 1, 3): "tcwv", (0, 1, 64): "tcwv", (0, 1, 51): "tcw"},
    **{(0, 3, 0): "pres", (0, 3, 4): "z", (0, 3, 5): "gh", (0, 3, 6): "h", (0, 3, 25): "lnsp", (2, 0, 7): "h"},
}
_ALIASES = {"2t": "t", "sp": "pres", "orog": "h", "pwat": "tcwv"}
_ON_LEVELS: dict[str, Quantity] = {
    **{"t": "temperature", "q": "specific humidity", "r": "relative humidity"},
    **{"z": "height", "gh": "height", "pres": "pressure"},
}
_AT_SURFACE: dict[str, Quantity] = {"z": "height", "gh": "height", "h": "height", "pres": "pressure"}
_WHOLE_COLUMN = ("surface", "atmosphere", "entireAtmosphere", "atmosphereSingleLayer", "unknown")
_FACTORS = {"z": 1 / STANDARD_GRAVITY, "pres": 0.01}
_NCEP = {81: "GFS", 82: "GFS", 96: "GFS", 107: "GEFS", 84: "NAM", 83: "HRRR", 105: "RAP", 98: "CFS", 140: "NARR"}
_ECMWF = {"ea": "ERA5", "ei": "ERA-Interim", "od": "IFS", "ai": "AIFS"}
_MISSING = 1e20


def is_grib(start: bytes) -> bool:
    """A bulletin's short heading may come first."""
    return bool(re.match(rb"(?s)[^\0]{0,120}GRIB(...\x01\0|...\x02\0)", start) or start.startswith(b"GRIB\0"))


@cache
def _eccodes() -> Any:
    """It is slow to import. The others come first, so that they bind to their own libraries and not to its wheels'."""
    import pyproj  # noqa: F401, I001
    import rasterio  # noqa: F401
    import netCDF4  # noqa: F401
    import eccodes

    return eccodes


@contextmanager
def _explained(file: File) -> Iterator[Any]:
    try:
        eccodes = _eccodes()
    except (ImportError, RuntimeError, OSError) as error:
        raise file.error(f"GRIB is read with the eccodes package, which cannot be loaded ({error})") from None
    try:
        yield eccodes
    except (eccodes.CodesInternalError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise file.error(f"the GRIB file is damaged or cut off ({error}); download it again") from None
    except OSError as error:
        raise file.error(error.strerror or str(error)) from None


def _fields_in(disk: OnDisk, eccodes: Any) -> Iterator[Pieces]:
    with disk.path.open("rb") as stream:
        messages = []
        while (handle := eccodes.codes_grib_new_from_file(stream)) is not None:
            messages.append((int(eccodes.codes_get(handle, "offset")), eccodes.codes_get_message_size(handle)))
            eccodes.codes_release(handle)
    with disk.path.open("rb") as stream:
        stream.seek(sum(messages[-1]) if messages else 0)
        if not messages or stream.read(2) == b"GR":  # A download by byte ranges often ends in one stray "G".
            raise ValueError("its last message is incomplete")
        for offset, length in messages:
            stream.seek(offset)
            is_first_edition = stream.read(8)[7] == 1
            yield from [((offset, length),)] if is_first_edition else _split(stream, offset, length)


def _split(stream: Any, offset: int, length: int) -> Iterator[Pieces]:
    """A GRIB 2 message may hold several fields, each of which repeats only the sections that differ."""
    sections, place = {0: (offset, 16)}, offset + 16
    bitmap = (0, 0)
    while place < offset + length - 4:
        stream.seek(place)
        head = stream.read(6)
        if (size := int.from_bytes(head[:4])) < 5 or place + size > offset + length:
            raise ValueError("a section has an impossible length")
        bitmap = (place, size) if head[4:] == b"\x06\x00" else bitmap
        sections[head[4]] = bitmap if head[4:] == b"\x06\xfe" else (place, size)
        place += size
        if head[4] == 7:
            yield (*(sections[number] for number in sorted(sections)), (offset + length - 4, 4))


@contextmanager
def _message(disk: OnDisk, pieces: Pieces) -> Iterator[Any]:
    data = bytearray()
    with disk.path.open("rb") as stream:
        for offset, length in pieces:
            stream.seek(offset)
            data += stream.read(length)
    if len(pieces) > 1:
        data[8:16] = len(data).to_bytes(8)
    handle = _eccodes().codes_new_from_message(bytes(data))
    try:
        yield handle
    finally:
        _eccodes().codes_release(handle)


def _key(handle: Any, name: str, default: Any = None, kind: type | None = None) -> Any:
    eccodes = _eccodes()
    if default is not None and not eccodes.codes_is_defined(handle, name):
        return default
    return eccodes.codes_get(handle, name, kind)


def read(file: File, disk: OnDisk) -> ModelFile:
    members: dict[int, list[Field]] = {}
    grids: dict[str, GribGrid | None] = {}
    others, unread = [], []
    with _explained(file) as eccodes:
        for pieces in list(_fields_in(disk, eccodes)):
            with _message(disk, pieces) as handle:
                get, array = partial(_key, handle), partial(eccodes.codes_get_array, handle)
                name = _name(get)
                if (meaning := _meaning(name, get)) is None:
                    others.append(get("name", "unknown").lower())
                    continue
                if (digest := get("md5GridSection")) not in grids:
                    grids[digest] = grid_of(file, get, array)
                if (grid := grids[digest]) is None:
                    unread.append(get("gridType"))
                    continue
                quantity, vertical, level = meaning
                field = Field(
                    quantity,
                    vertical,
                    (level,),
                    _time(get("validityDate"), get("validityTime")),
                    _time(get("dataDate"), get("dataTime")),
                    grid.arrangement.grid,
                    _producer(get),
                    partial(_load, file, disk, pieces, grid, name),
                    tuple(array("pv").tolist()) if vertical == "model" and get("NV", 0) else (),
                )
                # Total column water includes clouds, so the vapour alone comes later and wins.
                own = members.setdefault(get("perturbationNumber", -1), [])
                own.insert(0 if name == "tcw" else len(own), field)
    if unread:
        kind = {"sh": "spherical harmonics", "unstructured_grid": "a triangular grid"}.get(unread[0], unread[0])
        problem = f"it has fields on {kind}, which cannot be read. Download them on a regular latitude-longitude grid"
        if not members:
            raise file.error(problem)
        file.note("skipped", f"{problem}.")
    if not members:
        raise gives_no_delay(file, listing(dict.fromkeys(others), 5))
    common = members.pop(-1, [])
    if len(members) > 1:
        file.note("assumed", f"of its {len(members)} ensemble members, number {min(members)} is taken.")
    return ModelFile(common + members.get(min(members, default=0), []))


def _name(get: Keys) -> str:
    short = get("shortName", "")
    numbers = tuple(get(key, -1, int) for key in ("discipline", "parameterCategory", "parameterNumber"))
    return _BY_NUMBER.get(numbers) or _ALIASES.get(short) or short


def _meaning(name: str, get: Keys) -> tuple[Quantity, Vertical, float] | None:
    """None for all that gives no delay, such as winds, layers, averages and an ensemble's spread."""
    kind, level = get("typeOfLevel", ""), get("level", 0.0, float)
    is_spread = get("derivedForecast", 0, int) not in (0, 1, 6) or get("marsType", "") == "es"
    if get("stepType", "instant") != "instant" or is_spread:
        return None
    if name in ("tcwv", "tcw"):
        return ("water", "surface", 0) if kind in _WHOLE_COLUMN else None
    if name == "lnsp":
        return "pressure", "surface", 0
    if name == "t" and ((kind, level) == ("heightAboveGround", 2) or get("shortName") == "2t"):
        return "temperature", "surface", 0
    if kind == "surface" and name in _AT_SURFACE:
        return _AT_SURFACE[name], "surface", 0
    if kind in ("isobaricInhPa", "isobaricInPa") and name in _ON_LEVELS and name != "pres":
        if get("edition") == 2:  # ecCodes rounds 1013.2 hPa, which HRRR has.
            level = get("scaledValueOfFirstFixedSurface") / 10 ** get("scaleFactorOfFirstFixedSurface")
        return _ON_LEVELS[name], "pressure", level / 100 if get("edition") == 2 or kind == "isobaricInPa" else level
    return (_ON_LEVELS[name], "model", level) if kind == "hybrid" and name in _ON_LEVELS else None


def _time(date: int, clock: int) -> datetime:
    return datetime(date // 10000, date // 100 % 100, date % 100, clock // 100, clock % 100, tzinfo=UTC)


def _producer(get: Keys) -> Producer:
    centre = get("centre", "", str)
    if centre == "ecmf":
        return Producer(_ECMWF.get(get("marsClass", ""), "ECMWF"), "ecmwf")
    if centre == "kwbc":
        name = _NCEP.get(get("generatingProcessIdentifier", 0), "NCEP")
        return Producer(name, "gfs" if name in ("GFS", "GEFS", "CFS") else "water")
    return Producer("ICON" if centre == "edzw" else f"{centre.upper()} model".strip())


def _load(file: File, disk: OnDisk, pieces: Pieces, grid: GribGrid, name: str, window: Window) -> Array:
    with _explained(file) as eccodes, _message(disk, pieces) as handle:
        eccodes.codes_set(handle, "missingValue", _MISSING)
        values = eccodes.codes_get_values(handle)
        values[values == _MISSING] = np.nan
        _, rows, columns = grid.arrangement
        values = grid.as_rows(values)[rows[window.rows]].take(columns[window.columns], axis=1)
    with np.errstate(over="ignore"):
        return (np.exp(values) / 100 if name == "lnsp" else values * _FACTORS.get(name, 1)).astype(np.float32)[None]
