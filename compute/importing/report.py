"""What an import read, assumed, replaced and skipped."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from compute.errors import counted
from compute.formats.contents import Layout
from compute.formats.notes import Note
from compute.importing.revise import Revision
from compute.importing.station_ids import Place
from compute.store.dataset import Dataset
from compute.store.manifest import ModelPart
from compute.variables import POSITION


@dataclass(frozen=True, eq=False)
class FileReport:
    """Of one file, or of one in a folder or an archive. `format` is empty for one that was passed over."""

    name: str
    format: str
    notes: list[Note]
    rows: int = 0  # As read, before any was left out.
    start: datetime | None = None
    end: datetime | None = None
    places: Mapping[str, Place] = field(default_factory=dict)  # Each station's lat, lon and height.
    head: pd.DataFrame | None = None
    layout: Layout | None = None  # Of a table.
    model: tuple[ModelPart, ...] = ()  # The valid times of a weather model that it helped to give.

    @property
    def stations(self) -> pd.DataFrame:
        """station, lat, lon and height."""
        return pd.DataFrame([(id_, *place) for id_, place in self.places.items()], columns=["station", *POSITION])

    @property
    def first_rows(self) -> pd.DataFrame:
        """In our columns and units, indexed by line number."""
        rows = pd.DataFrame() if self.head is None else self.head
        keys = [column for column in ("station", "satellite", "time", *POSITION) if column in rows]
        rows = rows.astype({column: "str" for column in ("station", "name") if column in rows})
        return rows[[*keys, *(column for column in rows.columns if column not in keys)]]


@dataclass(frozen=True, eq=False)
class ImportReport:
    """After a dry run, `dataset` is as it was: of revision 0 and empty, if there was none."""

    dataset: Dataset
    files: list[FileReport]
    revision: Revision
    dry_run: bool = False

    @property
    def warnings(self) -> list[str]:
        """Every note, with those that many files share said once."""
        alike: dict[str, list[tuple[str, Note]]] = {}
        for file in self.files:
            for note in file.notes:
                alike.setdefault(re.sub(r"\d[\d,.]*|s\b", "", note.text), []).append((file.name, note))
        warnings = []
        for notes in alike.values():
            others = len({name for name, _ in notes}) - 1
            shown = notes[:1] if others > 2 else notes
            likewise = f" Likewise in {counted(others, 'more file')}." * (others > 2)
            warnings += [note.about(name) + likewise for name, note in shown]
        return warnings
