"""The places and times that `predict` is asked about: time, lat, lon, height."""

from pathlib import Path

import pandas as pd

from compute.formats import columns
from compute.formats.contents import ReadOptions
from compute.formats.csv_text import unescape
from compute.formats.table import find_header, read_table
from compute.formats.text import decode, read_bytes

_NEEDED = {"time", "lat", "lon"}


def read_points(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The parsed points, the file's other columns as text, and warnings. A blank height means the ground."""
    file = decode(path, read_bytes(path), options.encoding)
    header = find_header(file, lambda names: columns.key_columns(names).keys() >= _NEEDED)
    if header is None:
        raise file.error(f"no header with the columns time, lat, lon and height; it starts {file.text[:60]!r}")
    table, keys = read_table(file, header), columns.key_columns(header.names)
    points = columns.positions(table, keys, columns.POINT_HEIGHTS)
    for key in ("lat", "lon"):
        table.refuse(points[key].isna(), keys[key], "is blank")
    points.insert(0, "time", columns.times(table, keys, options))
    others = table.cells.drop(columns=[keys[key] for key in points.columns if key in keys])
    return points, others.apply(unescape), file.warnings
