"""The options that every file reader takes (`ReadOptions`), and the result that it returns (`Contents`)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, Self

import pandas as pd

from compute.auxiliary_tables import Auxiliary
from compute.errors import BadFileError, BadParameterError
from compute.formats.models.fields import ModelFile
from compute.formats.zones import zone_named

HeightDatum = Literal["ellipsoid", "sea-level"]
_DATUMS: dict[HeightDatum, tuple[str, ...]] = {
    "ellipsoid": ("ellipsoid", "ellipsoidal", "wgs84"),
    "sea-level": ("sea-level", "sea_level", "sealevel", "sea", "msl", "geoid", "orthometric", "egm96"),
}
FILLABLE = ("station", "lat", "lon", "height", "altitude", "time")


@dataclass(frozen=True)
class ReadOptions:
    """What a table cannot say for itself. None leaves it to the file. All but `encoding` apply to tables alone."""

    timezone: tzinfo | None = None
    day_first: bool | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # Ours → theirs; "" for none of theirs.
    units: Mapping[str, str] = field(default_factory=dict)  # Ours, or theirs → the unit that it is written in.
    height_datum: HeightDatum | None = None
    decimal: str | None = None
    fill: Mapping[str, str] = field(default_factory=dict)  # One of FILLABLE → its value where no column has it.
    growing: bool = False  # Text files may still be open for writing, so only their whole lines are read.
    variable: str | None = None  # What a table with a column for each station or time holds.
    sheets: tuple[str, ...] = ()  # Those of a workbook to read. None named: all.

    def __post_init__(self) -> None:
        try:
            b"a".decode(self.encoding or "ascii", "ignore")
        except (LookupError, ValueError):
            raise BadParameterError("encoding", f"{self.encoding!r} is not a known encoding") from None
        if self.decimal not in (None, ".", ","):
            raise BadParameterError("decimal", f"{self.decimal!r} is neither . nor ,")
        if unknown := [key for key in self.fill if key not in FILLABLE]:
            raise BadParameterError("fill", f"{unknown[0]!r} is none of {', '.join(FILLABLE)}")

    @classmethod
    def parse(
        cls,
        *,
        timezone: str | None = None,
        day_first: bool | None = None,
        encoding: str | None = None,
        columns: Iterable[str] = (),
        units: Iterable[str] = (),
        height_datum: str | None = None,
        decimal: str | None = None,
        fill: Iterable[str] = (),
        variable: str | None = None,
        sheets: Iterable[str] = (),
    ) -> Self:
        """From text as a user types it, with pairs written `OURS=THEIRS`."""
        datum = next((datum for datum, names in _DATUMS.items() if (height_datum or "").lower() in names), None)
        if height_datum and not datum:
            raise BadParameterError("height-datum", f"{height_datum!r} is neither ellipsoid nor sea-level")
        return cls(
            zone_named(timezone) if timezone else None,
            day_first,
            encoding or None,
            _pairs("column", columns, "OURS=THEIRS, such as ztd=Delay"),
            _pairs("unit", units, "COLUMN=UNIT, such as ztd=m"),
            datum,
            decimal or None,
            _pairs("fill", fill, "OURS=VALUE, such as station=POTS"),
            variable=(variable or "").strip() or None,
            sheets=tuple(filter(None, (sheet.strip() for sheet in sheets))),
        )


def _pairs(flag: str, texts: Iterable[str], form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise BadParameterError(flag, f"{text!r} is not of the form {form}")
        if pairs.setdefault(key, value) != value:
            raise BadParameterError(flag, f"{key} is given twice")
    return pairs


@dataclass(frozen=True)
class Layout:
    """A table as it was found. `mapping` and `units` can be handed back as `ReadOptions.columns` and `units`."""

    columns: list[str]  # The file's own names.
    first_rows: list[list[str]]  # As written.
    mapping: dict[str, str] = field(default_factory=dict)  # Ours → theirs.
    units: dict[str, str] = field(default_factory=dict)  # Ours → the unit that it was read in.
    sheets: list[str] = field(default_factory=list)  # All those of its workbook.


class BadTableError(BadFileError):
    """A table that cannot be read as it is. `layout` has what is needed to ask the user how."""

    def __init__(self, message: str, file: str, layout: Layout, recognised: bool = True) -> None:
        super().__init__(message)
        self.file, self.layout, self.recognised = file, layout, recognised


@dataclass(frozen=True, eq=False)
class Contents:
    """Tables are indexed by line number, and have NaN positions where the file has none.

    `observations` is a tidy table, perhaps with a `name`. `stations` has station, lat, lon and height; perhaps
    `name`; and perhaps `since` and `until`, between which an entry holds (NaT where open-ended).
    """

    format: str
    observations: pd.DataFrame | None = None
    stations: pd.DataFrame | None = None
    auxiliary: dict[Auxiliary, pd.DataFrame] = field(default_factory=dict)
    terrain: bytes | None = None  # A GeoTIFF, as it came.
    model: ModelFile | None = None  # A weather model's fields.
    modelled: bool = False  # The values come from a weather model, not from instruments.
    simulated: bool = False
    layout: Layout | None = None  # Of a table.
    named_for_file: bool = False  # Its one station has no id but the file's name.
