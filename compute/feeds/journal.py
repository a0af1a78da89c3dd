"""The record of what `tropomap watch` did with each file, so that a restart need not read them all again."""

import json
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel

from compute.feeds.arrivals import Stamp
from compute.store.files import write_atomically

# "waiting" is a readable file of which some or all could not be imported with the stations known then.
Fate = Literal["imported", "list", "waiting", "bad"]


class Entry(BaseModel):
    stamp: Stamp
    fate: Fate
    problem: str = ""
    span: tuple[datetime, datetime] | None = None
    stations: str = ""  # Stands for what was known of stations when it was tried.
    model_keys: list[str] = []  # Which fields of a weather model it has.

    def overlaps(self, other: "Entry") -> bool:
        return bool(self.span and other.span and self.span[0] <= other.span[1] and other.span[0] <= self.span[1])


class Journal(BaseModel):
    settings: str  # With other settings, or for a dataset that was made anew, the entries say nothing.
    dataset: str = ""
    entries: dict[str, Entry] = {}

    @classmethod
    def load(cls, path: Path, settings: str) -> Self:
        """A lost journal costs only time, as importing a file again changes nothing."""
        try:
            found = cls.model_validate(json.loads(path.read_bytes()))
        except (OSError, ValueError):
            return cls(settings=settings)
        return found if found.settings == settings else cls(settings=settings)

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Not pydantic's own JSON, which refuses a file name that is not valid text.
        write_atomically(path, json.dumps(self.model_dump(), default=str).encode())
