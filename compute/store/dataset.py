"""One revision of a dataset, for reading."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import pandas as pd

from compute.atmosphere import weather_delay
from compute.errors import BadParameterError, listing
from compute.store.manifest import Manifest, Part, Sampling
from compute.store.parts import merge, read_part, tidy_order
from compute.variables import KEY_COLUMNS, Variable, variables_in

Span = tuple[datetime, datetime]


def stored_columns(parts: tuple[Part, ...]) -> list[str]:
    return list(dict.fromkeys(column for part in parts for column in part.columns))


def read_stored(folder: Path, parts: tuple[Part, ...], columns: list[str], span: Span | None) -> pd.DataFrame:
    """The keys and `columns` of the rows within `span`, as they were imported."""
    reached = [part for part in parts if span is None or (part.end >= span[0] and part.start <= span[1])]
    tables = [
        read_part(folder, part.file, KEY_COLUMNS + [column for column in columns if column in part.columns], span)
        for part in reached or parts[:1]  # With no rows, the first part still gives the columns their types.
    ]
    return merge(tables).reindex(columns=tidy_order(columns))


def with_derived(rows: pd.DataFrame, derived: list[str]) -> pd.DataFrame:
    if not derived:
        return rows
    rows = rows.join(weather_delay.derive(rows))
    return rows[tidy_order(list(rows.columns))]


@dataclass(frozen=True, eq=False)
class Dataset:
    folder: Path
    manifest: Manifest

    @property
    def name(self) -> str:
        return self.folder.name

    @cached_property
    def identity(self) -> str:
        """Differs between any two revisions or datasets, even of one name: parts are named by their content."""
        return hashlib.sha256(self.manifest.model_dump_json().encode()).hexdigest()[:24]

    @cached_property
    def variables(self) -> list[Variable]:
        return variables_in(list(self.manifest.variables))

    @cached_property
    def derived(self) -> list[str]:
        """The columns that are derived from weather reports whenever they are read."""
        return weather_delay.derivable(stored_columns(self.manifest.parts))

    def variable(self, name: str) -> Variable:
        """By its name or its column."""
        for variable in self.variables:
            if name in (variable.name, variable.column):
                return variable
        offered = listing((variable.name for variable in self.variables), 20)
        raise BadParameterError("variable", f"{self.name} has no {name!r}; it has {offered}")

    def sampling(self, variable: Variable) -> Sampling:
        return self.manifest.variables[variable.column]

    def stations(self) -> pd.DataFrame:
        """station, name, and the latest lat, lon and height."""
        return read_part(self.folder, self.manifest.station_file)

    def read(self, variable: Variable | None = None, span: Span | None = None) -> pd.DataFrame:
        """The tidy table within `span`, in time order: of one variable, or of all."""
        columns, derived = stored_columns(self.manifest.parts), self.derived
        if variable and variable.column in derived:
            columns = [column for column in columns if column in weather_delay.INPUTS]
        elif variable:
            columns, derived = [c for c in columns if c in (variable.column, variable.sigma_column)], []
        return with_derived(read_stored(self.folder, self.manifest.parts, columns, span), derived)
