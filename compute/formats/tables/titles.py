"""Adding columns for a station or a time that a table gives only in its titles."""

import re
from itertools import groupby

import numpy as np

from compute.errors import BadParameterError, counted
from compute.formats.tables import names, preamble, remarks, timestamps
from compute.formats.tables.plan import Plan
from compute.formats.tables.table import Row, Table, coded

_OF_A_STATION = ("station", "name", "lat", "lon", "height", "altitude")


def with_block_titles(plan: Plan, table: Table) -> Table | None:
    """For rows that come in blocks, each under lines such as `Station: POTS` and `Latitude: 52.38`."""
    header, lines = plan.header, table.cells.index
    titles: dict[int, list[Row]] = {0: [*header.above]}  # By the place of the block's first row.
    for place, rows in groupby(table.others, lambda row: int(lines.searchsorted(row[0]))):
        titles.setdefault(place, []).extend(rows)
    titles.pop(len(lines), None)
    if len(titles) < 2:
        return None
    stated = [_stated(rows, plan) for rows in titles.values()]
    keys = {key for facts in stated[1:] for key in facts}
    if "station" not in stated[0] and not any(_stated(rows, plan, bare=False) for rows in [*titles.values()][1:]):
        keys -= {"station"}  # A word among the rows of one station is a remark.
    if not keys:
        return None
    blocks: list[dict[str, str]] = []
    for facts in stated:
        earlier = blocks[-1] if blocks else {}
        is_another = any(key in facts and facts[key] != earlier.get(key) for key in ("station", "lat"))
        blocks.append({key: v for key, v in earlier.items() if not (is_another and key in _OF_A_STATION)} | facts)
    block = np.searchsorted(list(titles), np.arange(len(lines)), "right") - 1
    said = f"{counted(len(blocks), 'block')} of rows take their {', '.join(sorted(keys))} from the lines above each."
    table.file.note("assumed", said)
    plan.understood |= {row[0] for rows in titles.values() for row in rows if _stated([row], plan)}
    columns = {_label(key, plan): coded([facts.get(key, "") for facts in blocks], block) for key in sorted(keys)}
    return table.replacing({label: table.column(cells) for label, cells in columns.items()})


def _stated(rows: list[Row], plan: Plan, bare: bool = True) -> dict[str, str]:
    """What the table has no column for. A title that is no more than a word or a date is the station or the time."""
    facts = preamble.facts_in(rows, plan.header.separator)
    for text in (remarks.text_of(cells).strip("[]=-: ") for _, cells in reversed(rows) if bare):
        if timestamps.is_moment(text):
            facts.setdefault("time", text)
        elif (word := re.fullmatch(r"(\w[\w.' -]{0,30}?)(?:[ ,]*\(?\d+\.\d+ ?°? ?[NS]\b.*)?", text)) and not (
            facts.keys() & {"station", "name"} or word[1].count(" ") > 2 or preamble.facts_in([(0, [word[1]])], ",")
        ):
            facts["station"] = word[1]
    if "name" in facts:
        facts.setdefault("station", facts["name"])
    has = {*plan.mapping, *plan.options.fill}
    has |= {"height", "altitude"} if has & {"height", "altitude", "x"} else set()
    has |= {"time", "date"} if plan.has_day else set()
    return {("time" if key == "date" else key): value for key, value in facts.items() if key not in has}


def with_one_time(plan: Plan, table: Table) -> Table | None:
    """For a table of one epoch, or of one day's hours."""
    given = plan.options.fill.get("time")
    time = given or plan.facts.get("time") or plan.facts.get("date")
    if plan.has_day or not time or not (plan.has_values or plan.has_time or (given and plan.numeric_others)):
        return None
    if "date" in plan.facts and not given and not timestamps.is_moment(time):
        time = f"{plan.facts['date']} {time}"
    if not timestamps.is_moment(time) and not re.fullmatch(r"\d{8}(?:\d\d){0,3}", time):
        if given:
            raise BadParameterError("fill", f"{given!r} is not a time: write it like 2024-02-04T12:00Z")
        return None
    if not given:
        table.file.note("assumed", f"every row is of {time}, by the lines above the header. If not, give --fill time=.")
    return table.replacing({_label("time", plan): table.column(coded([time], np.zeros(len(table.cells), int)))})


def _label(key: str, plan: Plan) -> str:
    """Beside a column of hours, a title's time is the date."""
    has_clock = plan.has_time or "hour" in map(names.ours_of, plan.header.labels)
    label = "date" if key == "time" and has_clock else "timezone" if key == "zone" else key
    return label if label not in plan.header.labels else f"{label} (title)"
