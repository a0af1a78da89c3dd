"""Matching a station's own pressure and temperature readings to the times of its delays."""

from datetime import timedelta

import numpy as np
import pandas as pd

from compute.atmosphere.pressure import standard_ratio
from compute.atmosphere.weather_delay import reported
from compute.variables import BAROMETER_HEIGHT

COLUMNS = ["pressure_hpa", "temperature_k", BAROMETER_HEIGHT]
REACH = timedelta(hours=3)  # Reports up to this far apart are interpolated between.
NEAREST = timedelta(minutes=30)  # Else one this near is taken as it is.


def _with_delay(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows.filter(["ztd_mm", "zwd_mm"]).notna().any(axis=1)


def is_wanted(rows: pd.DataFrame) -> bool:
    """Whether any delay lacks weather of a sort that the dataset has, or has it from another height."""
    lacking = rows.filter(COLUMNS[:2]).isna().any(axis=1) | rows.filter([BAROMETER_HEIGHT]).notna().any(axis=1)
    return bool((lacking & _with_delay(rows)).any())


def completed(rows: pd.DataFrame, reports: pd.DataFrame) -> pd.DataFrame:
    """`rows`, with each delay's pressure and temperature from the `reports` of its station, at its own height."""
    if not is_wanted(rows):
        return rows
    delays = rows[_with_delay(rows)].sort_values("time", kind="stable")
    filled = {}
    for column in (column for column in COLUMNS[:2] if column in rows):
        values = reported(reports, column)
        if column == "pressure_hpa":  # Carried to the ellipsoid and back, by the standard atmosphere.
            barometer = reports.reindex(columns=[BAROMETER_HEIGHT])[BAROMETER_HEIGHT].fillna(reports["height"])
            values = values / standard_ratio(barometer.to_numpy())
        known = reports[["station", "time"]].assign(value=values, then=reports["time"]).dropna()
        found = _interpolated(delays[["station", "time"]], known.sort_values("time", kind="stable"))
        if column == "pressure_hpa":
            found = (found * standard_ratio(delays["height"].to_numpy())).round(9)
        filled[column] = found.reindex(rows.index).fillna(rows[column])
    return rows.assign(**filled)


def _interpolated(asked: pd.DataFrame, known: pd.DataFrame) -> "pd.Series[float]":
    before = pd.merge_asof(asked, known, on="time", by="station", tolerance=REACH, direction="backward")
    after = pd.merge_asof(asked, known, on="time", by="station", tolerance=REACH, direction="forward")
    since, until = (
        (before["time"] - before["then"]).dt.total_seconds(),
        (after["then"] - after["time"]).dt.total_seconds(),
    )
    between: pd.Series[float] = before["value"] + (after["value"] - before["value"]) * since / np.maximum(
        since + until, 1e-6
    )
    near = NEAREST.total_seconds()
    alone = before["value"].where(since <= near).fillna(after["value"].where(until <= near))
    return between.where(since + until <= REACH.total_seconds(), alone).set_axis(asked.index)
