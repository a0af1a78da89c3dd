"""The manifest: one revision of a dataset. docs/store.md describes the format."""

import json
from bisect import bisect
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from compute.errors import TropomapError
from compute.formats.companions import Companion

FORMAT_VERSION = 1
Kind = Literal["observations", "background"]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_timedelta="float")


class Part(_Frozen):
    """A Parquet file, named by the hash of its bytes."""

    file: str
    kind: Kind | Companion
    rows: int
    start: datetime
    end: datetime
    columns: tuple[str, ...]
    tally: str | None = None  # Another such file, which counts the rows by time.


class Sampling(_Frozen):
    """When one variable is observed. Epochs fall in slots `step` wide, one of them centred on `latest`."""

    start: datetime
    end: datetime
    latest: datetime
    interval: timedelta  # Between a typical station's observations. `step` is less only where they are rare.
    step: timedelta
    tolerance: timedelta


class Manifest(_Frozen):
    format: int
    revision: int
    created: datetime
    sources: tuple[str, ...] = ()  # The files that this revision added.
    description: str = ""
    simulated: bool = False  # Once any of it is, for good.
    parts: tuple[Part, ...] = ()  # Oldest first: where two of a kind overlap, the later one wins.
    rows: int = 0
    station_file: str | None = None
    stations: int = 0
    bbox: tuple[float, float, float, float] | None = None
    variables: dict[str, Sampling] = {}  # Of the observations, by column, derived ones included.
    background: dict[str, Sampling] = {}
    completed: tuple[str, ...] = ()  # Stored columns of observations whose blanks are derived.
    terrain: str | None = None  # A GeoTIFF among the parts.


def manifest_path(folder: Path, revision: int) -> Path:
    return folder / f"manifests/{revision:06d}.json"


def last_revision(folder: Path) -> int:
    """0 for a folder that holds no dataset."""
    if manifest_path(folder, 1).exists():
        # Revisions are numbered without gaps, so a few looks find the last among any number.
        beyond = next(2**power for power in count() if not manifest_path(folder, 2**power).exists())
        return bisect(range(beyond), False, lo=beyond // 2, key=lambda n: not manifest_path(folder, n).exists()) - 1
    return max((int(path.stem) for path in folder.glob("manifests/*.json") if path.stem.isdecimal()), default=0)


def load_manifest(folder: Path, revision: int) -> Manifest:
    path = manifest_path(folder, revision)
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT_VERSION:
            raise TropomapError(
                f"Dataset {folder.name!r} is in store format {content['format']}, "
                f"and this Tropomap reads up to {FORMAT_VERSION}: upgrade it"
            )
        return Manifest.model_validate(content)
    except (OSError, ValueError, KeyError, TypeError):
        raise TropomapError(f"Dataset {folder.name!r} is damaged: manifests/{path.name} cannot be read") from None
