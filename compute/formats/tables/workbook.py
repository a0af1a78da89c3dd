"""Reading all the tables of one file, on several sheets or one after another, into one result."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from compute.errors import UnknownFormatError, listing
from compute.formats.contents import BadTableError, Contents, ReadOptions
from compute.formats.notes import File, Note
from compute.formats.tables import names, places, preamble, sections, summaries, wide
from compute.formats.tables.column_matching import make_plan
from compute.formats.tables.header import TOP, is_data
from compute.formats.tables.plan import Plan, quoted
from compute.formats.tables.reader import OFFSET, may_be_list, read_table
from compute.formats.tables.rows import is_row_of_data
from compute.formats.tables.sheets import Worksheet
from compute.formats.tables.steps import data_of, explained, lacking, replanned
from compute.formats.tables.table import Row, Sheet, Table
from compute.formats.tables.vocabulary import VALUE_WORDS

_UNTITLED = re.compile(r"(?i)(?:sheet|tabelle|feuil|hoja|foglio|planilha|blad|arkusz|лист|data|daten|export)? ?\d?")


@dataclass(eq=False)
class _Context:
    """What holds for a table although it is written elsewhere in the file."""

    options: ReadOptions
    notes: list[Row] = field(default_factory=list)  # From sheets of nothing but text.
    above: list[Row] = field(default_factory=list)  # The lines above the sheet's first table.
    offsets: dict[str, str] = field(default_factory=dict)  # Each station's from UTC, by a list of them.


def read_sheets(sheets: Sequence[Sheet], options: ReadOptions) -> Contents:
    """A workbook may hold several tables, such as one for each station and a list of stations, among other sheets."""
    if len(sheets) == 1:
        contents = _read_sheet(sheets[0], _Context(options))
    else:
        contents = _joined(_read_workbook(sheets, options))
    titles = [sheet.title for sheet in sheets if sheet.title]
    return replace(contents, layout=contents.layout and replace(contents.layout, sheets=titles))


def _read_workbook(sheets: Sequence[Sheet], options: ReadOptions) -> list[Contents]:
    file, wanted = sheets[0].file, {title.casefold() for title in options.sheets}
    chosen = [sheet for sheet in sheets if sheet.title.casefold() in wanted] or sheets
    notes = [row for sheet in sheets if isinstance(sheet, Worksheet) and _is_text(sheet) for row in sheet.rows]
    read: dict[str, Contents] = {}
    unknown: dict[str, UnknownFormatError | BadTableError] = {}
    for sheet in sheets:
        sheet.file = File(f"{file.name}, sheet {sheet.title}", "row")
        try:
            contents = _read_sheet(sheet, _Context(options, notes))
        except (UnknownFormatError, BadTableError) as error:
            unknown |= {sheet.title: error} if sheet in chosen else {}
        else:  # A list of stations serves whichever sheet was asked for.
            read |= {sheet.title: contents} if sheet in chosen or _is_list(contents) else {}
    doubtful = {title: e for title, e in unknown.items() if isinstance(e, BadTableError) and e.recognised}
    if unknown and (all(map(_is_list, read.values())) if doubtful else not read):
        raise next(iter(doubtful.values()), max(unknown.values(), key=lambda error: isinstance(error, BadTableError)))
    for title, problem in doubtful.items():
        if title.casefold() in wanted:
            raise problem
        file.note("skipped", f"sheet {title} is left out, as {_cause(problem)}. --sheet reads it alone.")
    if others := [title for title in unknown if title not in doubtful]:
        file.note("skipped", f"these sheets hold no table that can be read, and are left out: {listing(others)}.")
    for title, fuller in () if chosen is not sheets else summaries.found_in(read, same_times_too=True).items():
        del read[title]
        said = f"sheet {title} is left out, as it has other values for the stations and days of sheet {fuller}"
        file.note("skipped", f"{said}. To choose, give --sheet {quoted(title)}.")
    if len(observed := [title for title, contents in read.items() if not _is_list(contents)]) > 1 and chosen is sheets:
        file.note("assumed", f"these sheets are read together: {listing(observed)}. To choose, give --sheet NAME.")
    _gather_notes(file, [sheet for sheet in sheets if sheet.title in read])
    return list(read.values())


def _cause(error: Exception) -> str:
    """Less the file's name."""
    return str(error).partition(": ")[2]


def _is_text(sheet: Worksheet) -> bool:
    return len(sheet.rows) < TOP and not any(sum(map(is_data, cells)) > 1 for _, cells in sheet.rows)


def _is_list(contents: Contents) -> bool:
    return contents.observations is None and not contents.auxiliary


def _gather_notes(file: File, sheets: list[Sheet]) -> None:
    """One that many sheets share is said once."""
    titles: dict[Note, list[str]] = {}
    for sheet in sheets:
        for note in sheet.file.notes:
            titles.setdefault(note, []).append(sheet.title)
    for note, sharing in titles.items():
        where = f"sheet{'s' * (len(sharing) > 1)} {listing(sharing, 3)}"
        file.notes.append(replace(note, text=f"in {where}, {note.text}"))


def _read_sheet(sheet: Sheet, context: _Context) -> Contents:
    if not (parts := list(_tables(sheet, context))):
        raise UnknownFormatError(f"{sheet.file.name}: none of its tables can be read: {sheet.file.notes[-1].text}")
    if len(parts) == 1:
        return read_table(sheet, *parts[0])
    read, errors = {}, {}
    for plan, table in parts:
        notes = len(sheet.file.notes)
        try:
            read[str(plan.header.line)] = contents = read_table(sheet, *_with_offsets(plan, table, context))
        except BadTableError as error:
            del sheet.file.notes[notes:]
            errors[plan.header.line] = error
        else:
            if contents.stations is not None and OFFSET in contents.stations:
                context.offsets |= dict(contents.stations[["station", OFFSET]].to_numpy().tolist())
    if errors and all(map(_is_list, read.values())):
        raise next(iter(errors.values()))
    for line, problem in errors.items():
        sheet.file.note("skipped", f"this table is left out, as {_cause(problem)}.", [line])
    for coarse, fuller in summaries.found_in(read, same_times_too=False).items():
        del read[coarse]
        said = f"this table is left out, as it has one row a day for the stations and days of that on line {fuller}"
        sheet.file.note("skipped", f"{said}. To import it, save it by itself.", [int(coarse)])
    return _joined(list(read.values()))


def _tables(sheet: Sheet, context: _Context) -> Iterator[tuple[Plan, Table]]:
    """A sheet is read as one table. It is cut up only if further headers then turn up."""
    own = sheet.header(context.options.columns.values())
    above = own.above if preamble.facts_in(own.above, own.separator) else [*context.above, *own.above]
    plan = make_plan(replace(own, above=above, notes=context.notes), context.options, _title(sheet))
    by_column = wide.headings(plan)[1]
    if not (plan.has_time or may_be_list(plan) or plan.has_values or by_column or _may_be_long(plan)):
        raise lacking(sheet, plan, "the time", "time")
    with explained(sheet, plan):
        table = data_of(sheet, plan, by_column)
    if len(parts := sheet.split(starts) if (starts := sections.further_starts(own, table)) else []) < 2:
        context.above = context.above or own.above
        yield plan, table
        return
    last = table.cells.index.max() if len(table.cells) else 0
    footer = [row for row in table.others if row[0] > last and not is_row_of_data(row[1], own)]
    context.notes = [*context.notes, *own.above[:TOP], *footer[-TOP:]]  # A title or a footer holds for them all.
    for part in parts:
        try:
            yield from _tables(part, context)
        except (UnknownFormatError, BadTableError) as error:
            sheet.file.note("skipped", f"a part of it is left out, as {_cause(error)}.")


def _may_be_long(plan: Plan) -> bool:
    return "time" in plan.options.fill or any(names.bare(label) in VALUE_WORDS for label in plan.header.labels)


def _title(sheet: Sheet) -> str:
    """The sheet's own name if it has one of any use, else the file's."""
    if not _UNTITLED.fullmatch(sheet.title):
        return sheet.title.strip()
    name = sheet.file.name.removesuffix(f", sheet {sheet.title}").rpartition("/")[2]
    return re.sub(r"(?:\.[A-Za-z]\w{0,6})+$", "", name) or name


def _with_offsets(plan: Plan, table: Table, context: _Context) -> tuple[Plan, Table]:
    if not context.offsets or "station" not in plan.mapping or "zone" in plan.mapping:
        return plan, table
    offsets = places.texts(table, plan, "station").astype("str").map(context.offsets).fillna("")
    table = table.replacing({OFFSET: offsets.astype("str").astype("category")})
    return replanned(plan, table), table


def _joined(read: list[Contents]) -> Contents:
    def joined(tables: list[pd.DataFrame | None]) -> pd.DataFrame | None:
        return pd.concat(some) if (some := [table for table in tables if table is not None]) else None

    kinds = {kind for contents in read for kind in contents.auxiliary}
    return replace(
        max(read, key=lambda contents: contents.observations is not None),
        observations=joined([contents.observations for contents in read]),
        stations=joined([contents.stations for contents in read]),
        auxiliary={kind: pd.concat(c.auxiliary[kind] for c in read if kind in c.auxiliary) for kind in kinds},
    )
