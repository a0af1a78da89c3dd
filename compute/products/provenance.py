"""Say where a result comes from: its dataset and revision, and whether its values were measured or modelled."""

from typing import Any

import pandas as pd

from compute.atmosphere import derivation, weather_delay
from compute.products.view import View
from compute.store.model_series import label_of
from compute.times import iso


def provenance(view: View, rows: pd.DataFrame | None = None) -> str:
    """Of a map: that of its observations, and the weather model that it draws on."""
    if not (parts := view.model_parts):
        return of_observations(view, rows)
    if is_model_alone(view):
        return f"modelled by {label_of(parts)}"
    return f"{of_observations(view, rows) or 'measured'}, fused with the weather model {label_of(parts)}"


def is_model_alone(view: View) -> bool:
    return bool(view.model_parts) and (view.method.needs_model or not view.has_observations)


def of_observations(view: View, rows: pd.DataFrame | None = None) -> str:
    """Empty for what was measured. Else the dataset's label, and this epoch's sources, the commonest first.

    `rows` that cover the epoch save reading it.
    """
    label = view.dataset.manifest.label
    if view.variable.column not in view.dataset.derived or not view.is_observed:
        return label
    sources = view.cached("provenance", lambda: _sources(view, rows), depends_on=("time",))
    return ", ".join(filter(None, [label, sources]))


def _sources(view: View, rows: pd.DataFrame | None) -> str:
    variable, span = view.variable, (view.time - view.tolerance, view.time + view.tolerance)
    rows = view.dataset.read(variable, span) if rows is None else rows
    rows = rows[rows["time"].between(*span) & rows[variable.column].notna()]
    said = ", else ".join(rows[derivation.SOURCE].value_counts().index) or view.dataset.derived_label
    if variable.name != "pwv" or said == weather_delay.LABEL:
        return "as imported" if variable.name.endswith("_imported") else said
    if derivation.MODEL_WEIGHT in rows and rows[derivation.MODEL_WEIGHT].mean() >= 0.5:
        return f"{said}, with the weather model's mean temperature"
    measured = "temperature_k" in rows and rows["temperature_k"].notna().mean() >= 0.5
    return f"{said}, with {'measured' if measured else 'UNB3m'} temperature"


def describe_source(view: View) -> dict[str, Any]:
    """What every JSON answer says about where it came from."""
    return {
        "dataset": view.dataset.name,
        "revision": view.dataset.manifest.revision,
        "pin": view.dataset.pin,
        "variable": view.variable.name,
        "provenance": provenance(view) or "measured",
        "time": iso(view.time),
        "tolerance_s": view.tolerance.total_seconds(),
        "method": view.method.name,
    }
