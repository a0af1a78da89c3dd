"""A dataset's table of stations: the name of each, and its latest position."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from compute.arrays import Indices
from compute.formats.records import POSITION
from compute.times import TIME_DTYPE
from compute.variables import GNSS_COLUMNS

COLUMNS = ["station", *POSITION, "name"]
_RANK = ["antenna", "since"]
_BLOCK = 2**16  # Rows at once: so few stay in the processor's cache.


def latest_positions(rows: pd.DataFrame) -> pd.DataFrame:
    """From rows in time order. `antenna` tells a position that came with a delay from a weather sensor's."""
    antenna = np.zeros(len(rows), bool)
    for column in rows.columns.intersection(GNSS_COLUMNS):
        antenna |= rows[column].notna().to_numpy()
    last = last_rows(rows["station"].astype("category").cat.codes.to_numpy().astype("int32") * 2 + antenna)
    places = rows[["station", *POSITION, "time"]].take(last).rename(columns={"time": "since"})
    return places.assign(antenna=antenna[last]).astype({"station": "str"})


def last_rows(codes: Indices) -> Indices:
    """The last place of each code that occurs, in the order of the codes. −1 is no code."""
    last = np.full(int(codes.max(initial=0)) + 2, -1)
    for start in range(0, len(codes), _BLOCK):
        block = codes[start : start + _BLOCK]
        last[block.astype(np.intp)] = np.arange(start, start + len(block))
    return np.asarray(last[:-1][last[:-1] >= 0])


def updated(known: pd.DataFrame | None, found: Sequence[pd.DataFrame], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The `known` stations with the positions `found`, and the names in `tables`."""
    new = _best(found)
    named = [table[["station", "name"]].drop_duplicates(keep="last").dropna() for table in tables if "name" in table]
    if known is not None:
        if "since" not in known:
            known = known.assign(antenna=False, since=pd.Series(pd.NaT, index=known.index, dtype=TIME_DTYPE))
        # A position that is merely confirmed keeps its date, and so the table need not be written again.
        same = pd.concat([known, new]).duplicated(["station", *POSITION, "antenna"]).to_numpy()[len(known) :]
        new, named = _best([known.drop(columns="name"), new[~same]]), [known, *named]
    names = {id_: name for table in named for id_, name in zip(table["station"], table["name"], strict=True) if name}
    labels = pd.array([names.get(id_, "") * (names.get(id_) != id_) for id_ in new["station"]], dtype="str")
    return new.assign(name=labels).sort_values("station")[[*COLUMNS, *_RANK]]


def _best(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    ranked = pd.concat(tables).sort_values(_RANK, kind="stable", na_position="first")
    return ranked.drop_duplicates("station", keep="last")
