"""The datasets in one home folder, and the built-in ones."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from platformdirs import user_data_path

import assets
from compute.errors import BadParameterError, UnknownDatasetError, listing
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

    def _folders(self) -> dict[str, Path]:
        """Names are looked up here, never joined to a path. A user's own dataset hides a built-in one."""
        roots = BUILT_IN, self.home / "datasets"
        return {f.name: f for root in roots for f in sorted(root.glob("*")) if any(f.glob("manifests/*.json"))}

    def names(self) -> list[str]:
        return list(self._folders())

    def open(self, name: str, revision: int | None = None) -> Dataset:
        """The latest revision unless one is named."""
        folders = self._folders()
        if name not in folders:
            raise UnknownDatasetError("dataset", f"there is no {name!r}; there is {listing(folders)}")
        last = last_revision(folders[name])
        if revision is not None and not 1 <= revision <= last:
            raise BadParameterError("rev", f"{name} has no revision {revision}; its latest is {last}")
        return Dataset(folders[name], load_manifest(folders[name], revision or last))

    def folder_to_write(self, name: str) -> Path:
        if not _NAME.fullmatch(name):
            rule = "up to 64 letters, digits and underscores, with spaces, dots or hyphens between them"
            raise BadParameterError("name", f"{name!r} cannot name a dataset; use {rule}")
        folder = self.home / "datasets" / name
        if self._folders().get(name, folder) != folder:
            raise BadParameterError("name", f"{name} is built in and cannot be changed; choose another name")
        return folder
