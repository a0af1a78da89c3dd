"""The datasets in one home folder, and the built-in ones."""

import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path

import assets
from compute.errors import BadParameterError, TropomapError, UnknownDatasetError, listing
from compute.store.dataset import Dataset
from compute.store.manifest import last_revision, load_manifest

BUILT_IN = assets.FOLDER / "datasets"
DEFAULT_DATASET = "north-america-1995"
_NAME = re.compile(r"\w(?:[\w. -]{0,62}\w)?")


def default_home() -> Path:
    return Path(os.environ.get("TROPOMAP_HOME") or user_data_path("tropomap", appauthor=False)).expanduser()


@dataclass(frozen=True)
class Catalogue:
    home: Path = field(default_factory=default_home)

    def _folders(self, only: str | None = None) -> dict[str, Path]:
        """Names are looked up here, never joined to a path. A user's own dataset hides a built-in one."""
        found = (f for root in (BUILT_IN, self.home / "datasets") for f in sorted(root.glob("[!.]*")))
        return {f.name: f for f in found if only in (None, f.name) and last_revision(f)}

    def _folder(self, name: str) -> Path:
        if name not in (folders := self._folders(name)):
            raise UnknownDatasetError("dataset", f"there is no {name!r}; there is {listing(self.names())}")
        return folders[name]

    def names(self) -> list[str]:
        return list(self._folders())

    def open(self, name: str, revision: int | None = None) -> Dataset:
        """The latest revision unless one is named."""
        folder = self._folder(name)
        last = last_revision(folder)
        if revision is not None and not 1 <= revision <= last:
            raise BadParameterError("rev", f"{name} has no revision {revision}; its latest is {last}")
        return Dataset(folder, load_manifest(folder, revision or last))

    def folder_to_write(self, name: str) -> Path:
        if not _NAME.fullmatch(name):
            rule = "up to 64 letters, digits and underscores, with spaces, dots or hyphens between them"
            raise BadParameterError("name", f"{name!r} cannot name a dataset; use {rule}")
        folder = self.home / "datasets" / name
        if self._folders(name).get(name, folder) != folder:
            raise BadParameterError("name", f"{name} is built in and cannot be changed; choose another name")
        return folder

    @contextmanager
    def locked(self, *names: str) -> Iterator[None]:
        """Nobody else changes these datasets meanwhile. A lock ends with its process, however that ends."""
        with ExitStack() as stack:
            # Always in one order, and alike for names that some file systems take for the same.
            for key in sorted({hashlib.sha256(name.casefold().encode()).hexdigest()[:16] for name in names}):
                try:
                    (self.home / "locks").mkdir(parents=True, exist_ok=True)
                    stack.enter_context(FileLock(self.home / "locks" / key))
                except OSError as error:
                    raise TropomapError(f"Cannot write in {self.home}: {error.strerror}") from None
            yield

    def rename(self, name: str, new_name: str) -> None:
        """With all its revisions. It waits for any import that is writing to either name."""
        target = self.folder_to_write(new_name)
        self._own_folder(name)
        with self.locked(name, new_name):
            folder = self._own_folder(name)
            if last_revision(target) and not target.samefile(folder):
                raise BadParameterError("name", f"there is a dataset {new_name!r} already")
            if not last_revision(target):
                shutil.rmtree(target, ignore_errors=True)  # What a first import left when it was killed.
            self._move(folder, target)

    def delete(self, name: str) -> None:
        """With all its revisions, for good. It vanishes at once, so no reader meets half of it."""
        self._own_folder(name)
        with self.locked(name):
            folder = self._own_folder(name)
            self._move(folder, folder.with_name(f".deleted-{uuid.uuid4().hex}"))
        for deleted in folder.parent.glob(".deleted-*"):
            if deleted.is_symlink():
                deleted.unlink(missing_ok=True)
            shutil.rmtree(deleted, ignore_errors=True)

    def _own_folder(self, name: str) -> Path:
        if self.is_built_in(name):
            raise BadParameterError("name", f"{name} is built in and cannot be changed")
        return self._folder(name)

    def is_built_in(self, name: str) -> bool:
        return self._folder(name).parent == BUILT_IN

    @staticmethod
    def _move(folder: Path, target: Path) -> None:
        try:
            folder.rename(target)
        except OSError as error:
            raise TropomapError(f"Cannot change dataset {folder.name!r}: {error.strerror}") from None
