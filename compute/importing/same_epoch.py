"""Keeping one epoch from counting twice when one file is on the GPS clock and another on UTC.

12:00 on the GPS clock is stored as 11:59:42 UTC, and another file's 12:00 UTC as 12:00:00. Whichever comes later is
given the time of the one that came first, and so replaces it like any other value of the same station and time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from compute import gps_time
from compute.arrays import Indices, Mask
from compute.errors import counted
from compute.importing.positions import Rows
from compute.store import parts as stored
from compute.store import row_counts
from compute.store.dataset import Dataset
from compute.variables import Variable, variables_in

# Epochs are whole half minutes on their own clock. Faster sampling has real observations 18 s apart.
_STEP_US = 30_000_000
_EPOCHS = 1 << 36  # More half minutes than there are dates, so a station and an epoch fit in one number.


class _Match(NamedTuple):
    """For each of a table's rows, the time under which one variable's epoch is held already."""

    variable: Variable
    is_elsewhere: Mask  # Under the other clock's time.
    is_here: Mask  # Under the row's own.
    times: Indices


def align_clocks(given: Sequence[Rows], dataset: Dataset | None) -> None:
    """Retime the rows whose station, variable and epoch the dataset or an earlier file has on the other clock."""
    given = [rows for rows in given if len(rows.table)]
    if len(given) + (dataset is not None) < 2:
        return
    tables = [rows.table for rows in given]
    distinct = np.unique(np.concatenate([pd.unique(_times(table)) for table in tables]))
    parts = [part for part in dataset.manifest.parts if part.kind == dataset.kind] if dataset else []
    if dataset and (parts := stored.reaching(parts, _around(distinct))):
        distinct = np.union1d(distinct, _times(row_counts.read_counts(dataset.folder, parts)))
    whole = distinct[distinct % _STEP_US == 0]
    on_gps = _from_gps(whole)
    if not len(on_both := whole[(on_gps != whole) & np.isin(on_gps, distinct)]):
        return

    variables = variables_in(list({column: None for table in tables for column in table.columns if column != "name"}))
    before = tables[0][:0]
    if dataset and parts:
        stations = {id_ for table in tables for id_ in table["station"].unique()}
        before = stored.read_stored(dataset.folder, parts, [v.column for v in variables], _around(on_both), stations)
    matches: dict[int, list[_Match]] = {}
    for variable in variables:
        for place, match in _matches([before, *tables], variable).items():
            matches.setdefault(place, []).append(match)
    for place, rows in enumerate(given, 1):
        if any(match.is_elsewhere.any() for match in matches.get(place, [])):
            _retime(rows, matches[place])


def _matches(tables: Sequence[pd.DataFrame], variable: Variable) -> dict[int, _Match]:
    """By the table's place. The earliest table that has a station's epoch says which time it has."""
    valued = {
        place: np.flatnonzero(table[variable.column].notna())
        for place, table in enumerate(tables)
        if variable.column in table and table[variable.column].notna().any()
    }
    if len(valued) < 2:
        return {}
    sizes = [len(rows) for rows in valued.values()]
    sources = np.repeat(list(valued), sizes)
    times = np.concatenate([_times(tables[place])[rows] for place, rows in valued.items()])
    ids = pd.concat([tables[place]["station"].take(rows).astype("str") for place, rows in valued.items()])
    epochs = -(-times // _STEP_US)
    keys = pd.factorize(ids)[0] * _EPOCHS + epochs
    is_utc = times == epochs * _STEP_US
    on_a_clock = is_utc | (times == _from_gps(epochs * _STEP_US))

    # A time off both clocks, or both times in one table, shows fast sampling. Around it, every time is its own.
    seen = pd.DataFrame({"key": keys, "source": sources, "is_utc": is_utc})[on_a_clock].drop_duplicates()
    fast = np.union1d(pd.unique(keys[~on_a_clock]), seen["key"][seen.duplicated(["key", "source"])])
    is_slow = ~np.isin(keys, np.concatenate([fast - 1, fast, fast + 1]))
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    held = np.where(is_slow, times[first[group]], times)
    is_later = sources > sources[first[group]]

    found = {}
    for (place, rows), end in zip(valued.items(), np.cumsum(sizes), strict=True):
        own, own_times = slice(end - len(rows), end), _times(tables[place])
        match = _Match(variable, np.zeros(len(own_times), bool), np.zeros(len(own_times), bool), own_times.copy())
        match.times[rows] = held[own]
        match.is_elsewhere[rows] = held[own] != times[own]
        match.is_here[rows] = is_later[own] & ~match.is_elsewhere[rows]
        found[place] = match
    return found


def _retime(rows: Rows, matches: Sequence[_Match]) -> None:
    """A row moves whole, but for those of its variables that are held under its own time."""
    table, times = rows.table, _times(rows.table)
    new = times.copy()
    for match in matches:
        new[match.is_elsewhere] = match.times[match.is_elsewhere]
    moves = new != times
    divided = moves & np.any([match.is_here for match in matches], axis=0)
    moved, left = table.assign(time=pd.to_datetime(new, unit="us", utc=True).array), table[divided].copy()
    staying = {match.variable: match.is_here & moves for match in matches}
    for variable in variables_in([column for column in table.columns if column != "name"]):
        stays = staying.get(variable, np.zeros(len(table), bool))
        for column in table.columns.intersection([variable.column, variable.sigma_column]):
            moved[column] = np.where(stays, np.nan, table[column])
            left[column] = np.where(stays, table[column], np.nan)[divided]
    rows.table = pd.concat([moved, left]) if divided.any() else moved
    rows.codes = np.concatenate([rows.codes, rows.codes[divided]])

    seconds = " or ".join(str(gap // 1_000_000) for gap in np.unique(np.abs(new - times)[moves]))
    said = (
        f"{counted(int(moves.sum()), 'row')} {seconds} s from the same station's value in the dataset or an earlier "
        "file, as GPS time is from UTC. Each pair is taken as one epoch, at the time that it had; the later value wins."
    )
    rows.file.note("assumed", said, table.index[moves])


def _times(table: pd.DataFrame) -> Indices:
    return table["time"].to_numpy("datetime64[us]").view("int64")


def _from_gps(times: Indices) -> Indices:
    return _times(gps_time.to_utc(pd.Series(pd.to_datetime(times, unit="us", utc=True))).to_frame("time"))


def _around(times: Indices) -> stored.Span:
    """From sorted times, with the epochs before and after them."""
    start, end = pd.to_datetime([times[0] - 3 * _STEP_US, times[-1] + 3 * _STEP_US], unit="us", utc=True)
    return start, end
