"""Reporting which of a table's remarks changed its numbers, and which of its text was not understood."""

import re

from compute.errors import counted
from compute.formats.columns import COLUMNS
from compute.formats.notes import File
from compute.formats.tables import names, remarks, units
from compute.formats.tables.header import is_empty
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Table
from compute.formats.tables.vocabulary import FILLERS

_UNIT_NAMES = {"ft": "feet", "in": "inches", "C": "°C", "F": "Fahrenheit", "west": "degrees west"}
_HARMLESS = re.compile(r"(?i)[-\s]*|wgs ?-?84|(?:i|e)trf ?\d*|dec(?:imal)?\.?(?: ?deg\w*)?|[nsew+\-/, ]+|dms")


def report(file: File, plan: Plan) -> None:
    _report_statements(file, plan)
    _report_other_text(file, plan)
    if not plan.dialect.closed:
        _report_brackets(file, plan)


def report_unnamed(table: Table, plan: Plan) -> None:
    """With no name, the first column is a row counter, and an empty one follows a trailing separator."""
    header = plan.header
    for label in (label for label, name in zip(header.labels[1:], header.names[1:], strict=True) if not name):
        if label not in plan.mapping.values() and (table.distinct(label)[0] != "").any():
            table.file.note("skipped", f"column {label} has no name, and is left out.")


def _report_statements(file: File, plan: Plan) -> None:
    for subject, (value, text) in plan.statements.items():
        label, remark = plan.mapping.get(subject, ""), f"the remark {text[:80]!r}"
        if subject == "scale":
            file.note("flagged", f'{remark} is not applied. If a column is scaled, give it as in --unit ztd="0.1 mm".')
        elif subject == "datum" and subject in plan.heeded:
            above = "sea level" if value == "sea-level" else "the ellipsoid"
            file.note("assumed", f"heights are above {above}, by {remark}. If not, give --height-datum.")
        elif not label or subject not in plan.units or plan.users_unit(subject):
            continue
        elif subject in plan.heeded and value:
            file.note("assumed", f"{label} is in {_UNIT_NAMES.get(value, value)}, by {remark}. If not, give --unit.")
        elif subject not in plan.heeded and plan.units[subject] != value:
            said = f"{label} is taken in {plan.units[subject]}, despite {remark}"
            file.note("flagged", f"{said}. If that is wrong, give --unit {subject}={value or 'UNIT'}.")


def _report_other_text(file: File, plan: Plan) -> None:
    header, heeded = plan.header, {plan.statements[subject].text for subject in plan.heeded & plan.statements.keys()}
    if not header.line:
        return
    left = {
        line: text
        for line, cells in (*header.above, *header.remarks)
        if line not in plan.understood and not is_empty(cells) and (text := remarks.text_of(cells)) not in heeded
    }
    if texts := [text for text in dict.fromkeys(left.values()) if text]:
        quoted = ", ".join(repr(text[:60]) for text in dict.fromkeys([*texts[:2], texts[-1]]))
        file.note("skipped", f"{counted(len(left), 'row')} of titles, remarks or totals left out: {quoted}.", [*left])


def _report_brackets(file: File, plan: Plan) -> None:
    """What a name's brackets or the row of units say, where that is not the unit that the column was read in."""
    for ours, taken in plan.units.items():
        if not (label := plan.mapping.get(ours)) or plan.users_unit(ours):
            continue
        for text in (*names.bracketed(label), plan.unit_row(label)):
            unit = units.unit_named(COLUMNS[ours].stored_in, text) if text else None
            is_side = ours in ("lat", "lon") and (unit is not None or bool(names.side_in(text)))
            is_known = (unit and unit.name == taken) or is_side or _HARMLESS.fullmatch(text)
            has_datum = ours in ("height", "altitude") and names.datum_in(text) and unit is None
            if not (is_known or has_datum or {*names.words(text)} <= FILLERS):
                said = f"{text!r} at column {label!r} is not applied, and it is read as {ours} in {taken}"
                file.note("flagged", f"{said}. If that is wrong, give --unit {ours}=UNIT.")
