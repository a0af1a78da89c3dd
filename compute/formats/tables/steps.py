"""The steps that every kind of table goes through: its plan, its rows of data, and their stations and times."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from compute.errors import BadFileError, listing
from compute.formats.contents import BadTableError, ReadOptions
from compute.formats.tables import instants, places
from compute.formats.tables.choosing import check_rivals, make_plan
from compute.formats.tables.plan import TIME_PARTS, Plan
from compute.formats.tables.rows import data_rows
from compute.formats.tables.table import Sheet, Table
from compute.variables import KNOWN

_TEXT = ("station", "name", "satellite", "zone", "since", "until", *TIME_PARTS)


@contextmanager
def planned(sheet: Sheet, options: ReadOptions) -> Iterator[Plan]:
    """Whatever goes wrong with the table within, the error carries its layout."""
    plan = make_plan(sheet.header(options.columns.values()), options)
    try:
        check_rivals(sheet.file, plan)
        yield plan
    except BadFileError as error:
        if isinstance(error, BadTableError):
            raise
        raise BadTableError(str(error), sheet.file.name, plan.layout, _is_ours(plan)) from None


def has_values(plan: Plan) -> bool:
    return any(ours in (*KNOWN, "swd", "std", "nwet") and not plan.meanings[ours].weak for ours in plan.mapping)


def _is_ours(plan: Plan) -> bool:
    """Whether the table is plainly meant for import, and so not to be passed over in a folder."""
    keyed = "station" in plan.mapping and (plan.has_time or "lat" in plan.mapping)
    return (has_values(plan) or keyed) and (plan.header.fits or plan.header.separator != " ")


def lacking(sheet: Sheet, plan: Plan, what: str, example: str) -> BadTableError:
    columns = plan.header.labels
    has = (
        f"its columns are {listing(columns, 12)}"
        if plan.header.line or sheet.kind
        else f"it has no header, so its columns go by number, 1 to {len(columns)}"
    )
    error = sheet.file.error(f"no column holds {what}; {has}. Name it with --column {example}=THEIRS", plan.header.line)
    return BadTableError(str(error), sheet.file.name, plan.layout, _is_ours(plan))


def data_of(sheet: Sheet, plan: Plan, as_text: Collection[str] = ()) -> Table:
    header = plan.header
    table = sheet.read(header, {*as_text, *(plan.mapping[ours] for ours in _TEXT if ours in plan.mapping)})
    table = data_rows(replace(table, decimal=plan.options.decimal), plan)
    for label in (label for label, name in zip(header.labels[1:], header.names[1:], strict=True) if not name):
        # With no name, the first is a row counter, and an empty one follows a trailing separator.
        if label not in plan.mapping.values() and (table.distinct(label)[0] != "").any():
            table.file.note("skipped", f"column {label} has no name, and is left out.")
    return plan.dialect.prepare(table) if plan.dialect.prepare else table


def keys_of(table: Table, plan: Plan, where: pd.DataFrame) -> pd.DataFrame:
    unnamed = "station" not in plan.mapping and not {"station", "name"} & plan.facts.keys() and "lat" in plan.mapping
    ids = places.ids_by_position(table, where) if unnamed else places.station_ids(table, plan)
    return pd.DataFrame({"station": ids, "time": instants.instants(table, plan, ids)}, copy=False)


def dated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["time"].notna()] if rows["time"].hasnans else rows
