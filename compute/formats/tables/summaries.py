"""Recognising tables that only summarise another of the same file, such as a sheet of daily means."""

import numpy as np
import pandas as pd

from compute.formats.contents import Contents
from compute.variables import KEY_COLUMNS


def found_in(read: dict[str, Contents], same_times_too: bool) -> dict[str, str]:
    """The tables that would mix means with observations, each with the fuller table whose ground it covers."""
    tables = {name: contents.observations for name, contents in read.items() if contents.observations is not None}
    stations = {name: {*table["station"].unique()} for name, table in tables.items()}
    found: dict[str, str] = {}
    kept: list[str] = []
    for name in sorted(tables, key=lambda name: -len(tables[name])):
        rivals = (other for other in kept if stations[name] & stations[other])
        if fuller := next((o for o in rivals if _restates(tables[name], tables[o], same_times_too)), None):
            found[name] = fuller
        else:
            kept.append(name)
    return found


def _restates(table: pd.DataFrame, fuller: pd.DataFrame, same_times_too: bool) -> bool:
    day, keys = pd.Timedelta(days=1), (*KEY_COLUMNS, "name", "altitude")
    shared = [column for column in table.columns if column in fuller and column not in keys]
    if (
        not shared
        or table["time"].min() > fuller["time"].max() + day
        or table["time"].max() < fuller["time"].min() - day
    ):
        return False
    table, fuller = (rows.astype({"station": "str"}).reset_index(drop=True) for rows in (table, fuller))
    both = table.merge(fuller.drop_duplicates(["station", "time"]), on=["station", "time"], suffixes=("", " too"))
    differs = np.any([(both[column] - both[f"{column} too"]).abs() > 0 for column in shared], axis=0)
    if same_times_too and 2 * differs.sum() >= len(table):
        return True
    if table["time"].dt.time.nunique() > 1:
        return False
    # A daily mean is dated at the start of its day, which is local, or in the middle.
    start = table["time"].iloc[0] - day / 2 * int(table["time"].iloc[0].hour == 12)
    rows_a_day = fuller.groupby(["station", (fuller["time"] - start) // day]).size()
    days = pd.MultiIndex.from_arrays([table["station"], (table["time"] - start) // day])
    return bool((rows_a_day.reindex(days) > 1).mean() >= 0.5)
