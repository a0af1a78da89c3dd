"""What readers are told, and what they hand back."""

from dataclasses import dataclass, field
from datetime import tzinfo

import pandas as pd

from compute.formats.companions import Companion


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say for itself. None leaves it to the format."""

    timezone: tzinfo | None = None
    day_first: bool | None = None
    encoding: str | None = None


@dataclass(frozen=True, eq=False)
class Contents:
    """`observations` is a tidy table, with NaN positions where the file has none, and perhaps a `name`.

    `stations` has station, lat, lon, height and name, and `since` and `until` (NaT where open-ended).
    """

    format: str
    observations: pd.DataFrame | None = None
    stations: pd.DataFrame | None = None
    companions: dict[Companion, pd.DataFrame] = field(default_factory=dict)
    terrain: bytes | None = None  # A GeoTIFF, as it came.
    modelled: bool = False  # The values come from a weather model, not from instruments.
    warnings: list[str] = field(default_factory=list)
