"""Writing the files of a new revision, which are kept only if its manifest is written after them."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import pandas as pd

from compute.errors import TropomapError
from compute.store.checksums import content_name, is_sound, sealed
from compute.store.files import write_atomically
from compute.store.history import last_revision, origin_of, write_latest
from compute.store.manifest import FORMAT_VERSION, Manifest, manifest_path, runs_of
from compute.store.parts import parquet_bytes


class Draft:
    """Each new file is first marked as the revision's, so that the next writer can clear up after a killed one."""

    def __init__(self, folder: Path, revision: int) -> None:
        self.folder, self.revision = folder, revision
        self._marks = folder / "unfinished"

    def __enter__(self) -> Self:
        self._clear_up()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        self._clear_up()
        if isinstance(error, OSError):
            raise TropomapError(f"Cannot write in {self.folder}: {error.strerror or error}") from None

    def table(self, table: pd.DataFrame) -> str:
        return self.file(self.parquet(table), "parquet")

    def parquet(self, table: pd.DataFrame) -> bytes:
        return parquet_bytes(table)

    def file(self, data: bytes, suffix: str) -> str:
        path = self.folder / "parts" / (name := content_name(data, suffix))
        if not is_sound(self.folder, name):
            self._make_folders()
            if not path.exists():  # One that is there but damaged is an earlier revision's, and stays once mended.
                self._mark(name)
            write_atomically(path, data, drafts=self._marks)
        return name

    def commit(self, manifest: Manifest) -> None:
        self._make_folders()
        data = sealed(manifest.model_dump(mode="json"))
        write_atomically(manifest_path(self.folder, self.revision), data, drafts=self._marks)
        if self.revision >= last_revision(self.folder):
            write_latest(self.folder, manifest, self._marks)

    def _mark(self, name: str) -> None:
        (self._marks / f"{self.revision}-{name}").touch()

    def _make_folders(self) -> None:
        for subfolder in (self.folder / "parts", self.folder / "manifests", self._marks):
            subfolder.mkdir(parents=True, exist_ok=True)

    def _clear_up(self) -> None:
        for mark in list(self._marks.glob("*")):
            revision, _, name = mark.name.partition("-")
            with suppress(OSError):
                if revision.isdecimal() and not manifest_path(self.folder, int(revision)).exists():
                    (self.folder / "parts" / name).unlink(missing_ok=True)
                mark.unlink()
        with suppress(OSError):  # Each goes only if it is empty.
            for folder in (self._marks, self.folder / "manifests", self.folder / "parts", self.folder):
                folder.rmdir()


def successor(folder: Path, previous: Manifest, number: int, fields: Mapping[str, Any]) -> Manifest:
    """The manifest of the revision after `previous`, which holds the same but for `fields`."""
    own = {"format": FORMAT_VERSION, "revision": number, "created": datetime.now(UTC).replace(microsecond=0)}
    own |= {"origin": previous.origin or origin_of(folder) or uuid.uuid4().hex, "sources": ()}
    own |= {"previous": previous.pin if previous.revision else "", "revisions": runs_of([number], previous.runs)}
    # By way of plain values, so that it has the identity that it will have when it is read.
    return Manifest.model_validate(Manifest.model_validate(dict(previous) | own | dict(fields)).model_dump())
