"""What an import read, assumed, replaced and skipped."""

import re
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from compute.errors import counted
from compute.formats.contents import Layout
from compute.formats.notes import Note
from compute.store.dataset import Dataset
from compute.store.revise import Revision


@dataclass(frozen=True, eq=False)
class FileReport:
    """Of one file, or of one in a folder or an archive. `format` is empty for one that was passed over."""

    name: str
    format: str
    notes: list[Note]
    rows: int = 0  # As read, before any was left out.
    start: datetime | None = None
    end: datetime | None = None
    stations: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["station", "lat", "lon", "height"]))
    first_rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # In our columns and units, by line number.
    layout: Layout | None = None  # Of a table.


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
