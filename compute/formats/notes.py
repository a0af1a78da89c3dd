"""Notes about a file for the import report: what was assumed, skipped or flagged, and on which lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from compute.errors import BadFileError

NoteKind = Literal["assumed", "replaced", "skipped", "flagged"]
MOST_RUNS = 100


@dataclass(frozen=True)
class Note:
    """`lines` holds the first and last of each run of lines that it is about, up to `MOST_RUNS` of them."""

    kind: NoteKind
    text: str
    lines: tuple[tuple[int, int], ...] = ()
    where: str = ""  # The first few runs, in words: "lines 3–9, 12".

    def about(self, file: str) -> str:
        return f"{file}{', ' if self.where else ''}{self.where}: {self.text}"


@dataclass(eq=False)
class File:
    """A file being read. Those that have no lines count rows."""

    name: str
    counts: Literal["line", "row"] = "line"
    notes: list[Note] = field(default_factory=list)

    def error(self, problem: str, line: int | None = None) -> BadFileError:
        return BadFileError(f"{self.name}{f', {self.counts} {line}' if line else ''}: {problem}")

    def note(self, kind: NoteKind, text: str, lines: "Sequence[int] | Any" = ()) -> None:
        runs = _runs(np.sort(np.asarray(lines, int)))
        spans = [f"{first}" if first == last else f"{first}–{last}" for first, last in runs[:4]]
        where = f"{self.counts}{'s' * (len(lines) > 1)} {', '.join(spans)}{' and more' * (len(runs) > 4)}"
        if (note := Note(kind, text, runs, where if runs else "")) not in self.notes:
            self.notes.append(note)


def _runs(lines: Any) -> tuple[tuple[int, int], ...]:
    if not len(lines):
        return ()
    gaps = np.flatnonzero(np.diff(lines) > 1)[:MOST_RUNS]
    firsts, lasts = lines[np.append(0, gaps + 1)], lines[np.append(gaps, -1)]
    return tuple(zip(firsts.tolist(), lasts.tolist(), strict=True))[:MOST_RUNS]
