"""The revision numbers that each dataset name has used. The record outlives the dataset, so none is used twice."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from compute.errors import DamagedError, TropomapError
from compute.store.checksums import ALTERED, is_sealed, sealed, why_unreadable
from compute.store.files import write_atomically


class Use(NamedTuple):
    """The numbers after those of the use before, up to `last`, were revisions of the dataset of this origin."""

    last: int
    origin: str


@dataclass(frozen=True)
class NameRecord:
    home: Path
    name: str

    @property
    def path(self) -> Path:
        return self.home / "names" / f"{hashlib.sha256(os.fsencode(self.name)).hexdigest()[:16]}.json"

    def uses(self) -> list[Use]:
        """Oldest first."""
        try:
            data = self.path.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise DamagedError(self.name, f"../../names/{self.path.name}", why_unreadable(error)) from None
        if not is_sealed(data):
            raise DamagedError(self.name, f"../../names/{self.path.name}", ALTERED)
        return [Use(**use) for use in json.loads(data)["uses"]]

    def last_use(self) -> Use:
        return (self._readable_uses() or [Use(0, "")])[-1]

    def add(self, use: Use) -> None:
        """Numbers that are taken stay with the dataset that had them first. A damaged record starts afresh."""
        uses = self._readable_uses()
        if uses and use.last <= uses[-1].last:
            return
        uses = [*(uses[:-1] if uses and uses[-1].origin == use.origin else uses), use]
        try:
            self.path.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise TropomapError(f"Cannot write in {self.home}: {error.strerror}") from None
        write_atomically(self.path, sealed({"name": self.name, "uses": [each._asdict() for each in uses]}))

    def _readable_uses(self) -> list[Use]:
        try:
            return self.uses()
        except DamagedError:
            return []
