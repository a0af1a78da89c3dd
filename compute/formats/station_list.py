"""A table of stations' positions: station, lat, lon, height."""

import pandas as pd

from compute.formats import columns
from compute.formats.contents import Contents, ReadOptions
from compute.formats.table import find_header, read_table
from compute.formats.text import TextFile
from compute.times import TIME_DTYPE

FORMAT = "station list"


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    header = find_header(file, lambda names: {"station", "lat", "lon"} <= columns.key_columns(names).keys())
    if header is None:
        return None
    table, keys = read_table(file, header), columns.key_columns(header.names)
    if not {"height", "altitude"} & keys.keys():
        raise file.error("there is no column height (ellipsoidal) or altitude (above sea level)", header.line)
    always = pd.Series(pd.NaT, index=table.cells.index, dtype=TIME_DTYPE)
    stations = columns.positions(table, keys).assign(
        station=columns.station_ids(table, keys["station"]),
        name=table.cells[keys["name"]] if "name" in keys else "",
        since=always,
        until=always,
    )
    moved = stations.drop_duplicates(["station", "lat", "lon", "height"]).duplicated("station")
    table.refuse(moved, keys["station"], "has a second position; observations need a column named time")
    return Contents(FORMAT, stations=stations)
