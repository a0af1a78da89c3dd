"""Reading the points file of `tropomap predict`: time, lat, lon and height."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from compute.csv_text import unescape
from compute.formats.columns import POINT_HEIGHTS
from compute.formats.contents import ReadOptions
from compute.formats.sources import Source, read_one
from compute.formats.tables import coordinates, heights, instants, places, rows, sheets, steps, unused
from compute.formats.tables.column_matching import check_rivals, make_plan
from compute.formats.tables.delimited import Delimited
from compute.formats.text import TextFile
from compute.variables import POSITION

Points = tuple[pd.DataFrame, pd.DataFrame, list[str]]


def read_points(path: Path, options: ReadOptions) -> Points:
    """The parsed points, the file's other columns as text, and warnings. A blank height means the ground."""
    return read_one(path, lambda source: _read(source, options))


def _read(source: Source, options: ReadOptions) -> Points:
    sheet = (sheets.open_binary(source) or [Delimited(TextFile(source, options.encoding))])[0]
    plan = make_plan(sheet.header(options.columns.values()), options)
    with steps.explained(sheet, plan):
        if not plan.has_time:
            raise steps.lacking(sheet, plan, "the time", "time")
        for ours, what in (("lat", "the latitude"), ("lon", "the longitude")):
            if not {ours, "x"} & {*plan.mapping, *plan.facts}:
                raise steps.lacking(sheet, plan, what, ours)
        table = steps.data_of(sheet, plan, plan.header.labels)
        table = rows.without_misfits(replace(table, every_row_counts=True), plan.header)
        plan = steps.replanned(plan, table)
        check_rivals(sheet.file, plan)
        joined = coordinates.joined(plan, table)
        read, given = (steps.replanned(plan, joined), joined) if joined else (plan, table)
        where, vertical = places.positions(given, read)
        where = heights.in_metres(given, read, where, vertical, None)
        points = heights.ellipsoidal(given, read, where, vertical, POINT_HEIGHTS)[POSITION]
        for ours in ("lat", "lon"):
            table.refuse(points[ours].isna(), plan.mapping.get(ours) or plan.mapping.get("x", ""), "is blank")
        points.insert(0, "time", instants.instants(given, read))
        unused.report(sheet.file, read)
    replaced = {plan.mapping.get(ours) for ours in points.columns} | {*points.columns}
    kept = [
        label
        for label, name in zip(plan.header.labels, plan.header.names, strict=True)
        if name and label not in replaced
    ]
    others = pd.DataFrame({label: unescape(table.text(label)) for label in kept}, index=points.index)
    return points, others, [note.about(sheet.file.name) for note in sheet.file.notes]
