"""Merging rows that share a station and a time into one row."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from compute.arrays import Array, Indices, Mask, codes_of
from compute.store.parts import tidy_order
from compute.variables import BAROMETER_HEIGHT, GNSS_COLUMNS, variables_in

_SAME_HEIGHT_M = 0.5


class Merged(NamedTuple):
    """`rows` are by time and station. The rest are places among the rows that were merged."""

    rows: pd.DataFrame
    first: Indices  # Of each of `rows`.
    last: Indices
    replacing: Indices  # Those with a value in place of a different one.


def keys(rows: pd.DataFrame) -> tuple[Indices, Indices]:
    """Times and stations as whole numbers. Stations that are categories must be in the order of their ids."""
    stations = codes_of(rows["station"].astype("category"))
    return rows["time"].to_numpy("datetime64[us]").view("int64"), stations


def key_order(times: Indices, stations: Indices) -> Indices:
    """By time and station, and else as given. NumPy sorts numbers of two bytes in one pass, so times become ranks."""
    codes, distinct = pd.factorize(times)
    ranks = np.argsort(np.argsort(distinct)).astype(np.min_scalar_type(len(distinct)))
    is_by_station = (stations[1:] >= stations[:-1]).all()
    return np.argsort(ranks[codes], kind="stable") if is_by_station else np.lexsort((stations, ranks[codes]))


def merge(rows: pd.DataFrame) -> Merged:
    """The later value of a variable wins, with its sigma. A blank replaces nothing.

    The position is that of the last row with a delay, so a weather sensor beside an antenna does not move it.
    """
    ordered = rows[tidy_order(list(rows.columns))]
    times, stations = keys(rows)
    same_time = times[1:] == times[:-1]
    if ((times[1:] > times[:-1]) | (same_time & (stations[1:] > stations[:-1]))).all():
        same = np.arange(len(rows))
        return Merged(ordered.reset_index(drop=True), same, same, same[:0])

    order = key_order(times, stations)
    times, stations = times[order], stations[order]
    starts = np.append(True, (times[1:] != times[:-1]) | (stations[1:] != stations[:-1]))
    ordered = ordered.take(order).reset_index(drop=True)
    if starts.all():
        return Merged(ordered, order, order, order[:0])

    places = np.arange(len(order))
    start, ends = np.maximum.accumulate(places * starts), np.append(starts[1:], True)

    def latest(held: Mask) -> Indices:
        """For each row, the last so far of its station and time that is `held`; else −1."""
        found = np.maximum.accumulate(np.where(held, places, -1))
        return np.where(found >= start, found, -1)

    def taken(column: str, source: Indices) -> Array:
        return np.where(source >= 0, ordered[column].to_numpy(float)[source], np.nan)

    columns: dict[str, Array] = {}
    replacing, has_value, has_delay = np.zeros((3, len(order)), bool)
    for variable in variables_in(list(ordered.columns)):
        values = ordered[variable.column].to_numpy(float)
        source = latest(held := ~np.isnan(values))
        before = taken(variable.column, np.where(starts, -1, np.roll(source, 1)))
        replacing |= held & ~np.isnan(before) & (values != before)
        has_value |= held
        has_delay |= held & (variable.column in GNSS_COLUMNS)
        columns |= {c: taken(c, source[ends]) for c in (variable.column, variable.sigma_column) if c in ordered}
    antenna, valued = latest(has_delay)[ends], latest(has_value)[ends]
    merged = ordered[tidy_order([])].take(np.where(antenna >= 0, antenna, np.where(valued >= 0, valued, places[ends])))
    if "pressure_hpa" in ordered:
        source = latest(ordered["pressure_hpa"].notna().to_numpy())[ends]
        own = taken("height", source)
        height = np.where(
            ~has_delay[source] & (np.abs(own - merged["height"].to_numpy()) > _SAME_HEIGHT_M), own, np.nan
        )
        if BAROMETER_HEIGHT in ordered:
            height = np.where(np.isnan(stated := taken(BAROMETER_HEIGHT, source)), height, stated)
        if BAROMETER_HEIGHT in ordered or not np.isnan(height).all():
            columns[BAROMETER_HEIGHT] = height
    merged = pd.concat([merged.reset_index(drop=True), pd.DataFrame(columns)], axis=1)
    return Merged(merged, order[starts], order[ends], order[replacing])
