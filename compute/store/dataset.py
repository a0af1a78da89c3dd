"""One revision of a dataset, for reading."""

import hashlib
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import pandas as pd

from compute.atmosphere import derivation, own_terrain
from compute.errors import BadParameterError, TropomapError, listing
from compute.formats.companions import Companion
from compute.store.manifest import Kind, Manifest, Part, Sampling
from compute.store.parts import merge, merge_companion, read_part, tidy_order
from compute.variables import KEY_COLUMNS, Variable, variables_in

Span = tuple[datetime, datetime]


def stored_columns(parts: list[Part]) -> list[str]:
    return list(dict.fromkeys(column for part in parts for column in part.columns))


def read_stored(folder: Path, parts: list[Part], columns: list[str], span: Span | None) -> pd.DataFrame:
    """The keys and `columns` of the rows within `span`, as they were imported."""
    reached = [part for part in parts if span is None or (part.end >= span[0] and part.start <= span[1])]
    tables = [
        read_part(folder, part.file, KEY_COLUMNS + [column for column in columns if column in part.columns], span)
        for part in reached or parts[:1]  # With no rows, the first part still gives the columns their types.
    ]
    return merge(tables).reindex(columns=tidy_order(columns))


def read_companion(folder: Path, manifest: Manifest, kind: Companion, span: Span | None) -> pd.DataFrame:
    parts = [part for part in manifest.parts if part.kind == kind]
    reached = [part for part in parts if span is None or (part.end >= span[0] and part.start <= span[1])]
    return merge_companion(kind, [read_part(folder, part.file, None, span) for part in reached])


def with_derived(rows: pd.DataFrame, derived: list[str]) -> pd.DataFrame:
    """With all that `derivation.derive` gives, in place of any stored column of the same name."""
    if not derived:
        return rows
    added = derivation.derive(rows, derived)
    return rows.drop(columns=added.columns, errors="ignore").join(added)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Its observations; or, as `background`, the model values that are kept apart from them."""

    folder: Path
    manifest: Manifest
    kind: Kind = "observations"

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def background(self) -> "Dataset":
        return replace(self, kind="background")

    @cached_property
    def identity(self) -> str:
        """Differs between any two revisions or datasets, even of one name: parts are named by their content."""
        return hashlib.sha256(self.manifest.model_dump_json().encode()).hexdigest()[:24]

    @property
    def samplings(self) -> dict[str, Sampling]:
        return self.manifest.variables if self.kind == "observations" else self.manifest.background

    @cached_property
    def variables(self) -> list[Variable]:
        return variables_in(list(self.samplings))

    @cached_property
    def _parts(self) -> list[Part]:
        return [part for part in self.manifest.parts if part.kind == self.kind]

    @cached_property
    def derived(self) -> list[str]:
        """The columns that are worked out from the stored ones whenever they are read."""
        return derivation.derivable(stored_columns(self._parts))

    @property
    def derived_label(self) -> str:
        return derivation.label(stored_columns(self._parts))

    def variable(self, name: str) -> Variable:
        """By its name or its column."""
        for variable in self.variables:
            if name in (variable.name, variable.column):
                return variable
        offered = listing((variable.name for variable in self.variables), 20)
        raise BadParameterError("variable", f"{self.name} has no {name!r}; it has {offered}")

    def sampling(self, variable: Variable) -> Sampling:
        return self.samplings[variable.column]

    def stations(self) -> pd.DataFrame:
        """station, name, and the latest lat, lon and height."""
        assert self.manifest.station_file, "a dataset with observations has stations"
        return read_part(self.folder, self.manifest.station_file)

    def has(self, kind: Companion) -> bool:
        return any(part.kind == kind for part in self.manifest.parts)

    def table(self, kind: Companion, span: Span | None = None) -> pd.DataFrame:
        """The orbits, almanacs, soundings or slants within `span`, in time order."""
        return read_companion(self.folder, self.manifest, kind, span)

    def terrain(self) -> own_terrain.OwnTerrain | None:
        if self.manifest.terrain is None:
            return None
        try:
            return own_terrain.load(self.folder / "parts" / self.manifest.terrain)
        except (OSError, ValueError):
            raise TropomapError(f"Dataset {self.name!r} is damaged: its terrain model cannot be read") from None

    def read(self, variable: Variable | None = None, span: Span | None = None) -> pd.DataFrame:
        """The rows within `span`, in time order: the whole tidy table, or at least one variable's columns."""
        columns, derived = stored_columns(self._parts), self.derived
        if variable and variable.column in derived:
            columns = [column for column in columns if column in derivation.INPUTS]
        elif variable:
            columns, derived = [c for c in columns if c in (variable.column, variable.sigma_column)], []
        rows = with_derived(read_stored(self.folder, self._parts, columns, span), derived)
        if variable or not derived:
            return rows
        tidy = [column for v in self.variables for column in (v.column, v.sigma_column) if column in rows]
        return rows[[*KEY_COLUMNS, *tidy, derivation.SOURCE]]
