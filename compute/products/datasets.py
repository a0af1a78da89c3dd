"""Datasets as a whole: what they hold, and their tidy table."""

from typing import Any

from compute.atmosphere import weather_delay
from compute.errors import TropomapError
from compute.formats.csv_text import csv_bytes
from compute.formats.tidy import SOURCE_COLUMN
from compute.store.catalogue import Catalogue
from compute.store.dataset import Dataset
from compute.times import iso


def describe(dataset: Dataset) -> dict[str, Any]:
    """One entry of /api/v1/datasets."""
    manifest = dataset.manifest
    return {
        "name": dataset.name,
        "variables": [variable.name for variable in dataset.variables],
        "start": iso(min(sampling.start for sampling in manifest.variables.values())),
        "end": iso(max(sampling.end for sampling in manifest.variables.values())),
        "bbox": list(manifest.bbox),
        "stations": manifest.stations,
        "revision": manifest.revision,
        "rows": manifest.rows,
        "units": {variable.name: variable.unit for variable in dataset.variables},
        "provenance": {v.name: weather_delay.LABEL for v in dataset.variables if v.column in dataset.derived},
        "description": manifest.description,
    }


def describe_all(catalogue: Catalogue) -> tuple[list[dict[str, Any]], list[str]]:
    """Every dataset that opens, and why the others do not: one damaged folder must not hide the rest."""
    described, warnings = [], []
    for name in catalogue.names():
        try:
            described.append(describe(catalogue.open(name)))
        except TropomapError as error:
            warnings.append(str(error))
    return described, warnings


def export_csv(dataset: Dataset) -> bytes:
    table = dataset.read()
    if dataset.derived:
        table = table.round(dict.fromkeys(dataset.derived, 4)).assign(**{SOURCE_COLUMN: weather_delay.LABEL})
    return csv_bytes(table)
