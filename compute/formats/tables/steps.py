"""The steps that every kind of table goes through: its plan, its rows of data, and their stations and times."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from compute.errors import BadFileError, listing
from compute.formats.contents import BadTableError
from compute.formats.tables import instants, places
from compute.formats.tables.column_matching import make_plan
from compute.formats.tables.header import TOP
from compute.formats.tables.plan import TIME_PARTS, Plan
from compute.formats.tables.rows import data_rows
from compute.formats.tables.table import Sheet, Table

_TEXT = ("station", "name", "satellite", "zone", "since", "until", *TIME_PARTS)


@contextmanager
def explained(sheet: Sheet, plan: Plan) -> Iterator[None]:
    """Whatever goes wrong with the table within, the error carries its layout."""
    try:
        yield
    except BadFileError as error:
        if isinstance(error, BadTableError):
            raise
        raise BadTableError(str(error), sheet.file.name, plan.layout, _is_ours(plan)) from None


def replanned(plan: Plan, table: Table) -> Plan:
    """For the table as it now is: its remarks are known, and its columns may have been rearranged."""
    old, labels = plan.header, [str(label) for label in table.cells.columns]
    written = dict(zip(old.labels, old.names, strict=True))
    header = replace(
        old,
        names=[written.get(label, label) for label in labels],
        kept_labels=labels,
        units=[plan.unit_row(label) for label in labels],
        sample=[cells for _, cells in table.rows(slice(TOP))],
        remarks=list(table.others),
    )
    new = make_plan(header, plan.options, plan.title)
    new.understood |= plan.understood
    return new


def _is_ours(plan: Plan) -> bool:
    """Whether the table is plainly meant for import, and so not to be passed over in a folder."""
    keyed = "station" in plan.mapping and (plan.has_time or "lat" in plan.mapping)
    return (plan.has_values or keyed) and (plan.header.fits or plan.header.separator != " ")


def lacking(sheet: Sheet, plan: Plan, what: str, example: str) -> BadTableError:
    columns = plan.header.labels
    has = (
        f"its columns are {listing(columns, 12)}"
        if plan.header.line or sheet.kind
        else f"it has no header, so its columns go by number, 1 to {len(columns)}"
    )
    remedy = f"Name it with --column {example}=THEIRS" + ", or for one epoch give --fill time=T" * (example == "time")
    error = sheet.file.error(f"no column holds {what}; {has}. {remedy}", plan.header.line)
    return BadTableError(str(error), sheet.file.name, plan.layout, _is_ours(plan))


def data_of(sheet: Sheet, plan: Plan, as_text: Collection[str] = ()) -> Table:
    table = sheet.read(plan.header, {*as_text, *(plan.mapping[ours] for ours in _TEXT if ours in plan.mapping)})
    return data_rows(replace(table, decimal=plan.options.decimal), plan)


def keys_of(table: Table, plan: Plan, where: pd.DataFrame) -> pd.DataFrame:
    unnamed = "station" not in plan.mapping and not {"station", "name"} & plan.facts.keys() and "lat" in plan.mapping
    ids = places.ids_by_position(table, where) if unnamed else places.station_ids(table, plan)
    return pd.DataFrame({"station": ids, "time": instants.instants(table, plan, ids)}, copy=False)


def dated(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["time"].notna()] if rows["time"].hasnans else rows
