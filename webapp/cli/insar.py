"""The part of the command `grid` that writes GACOS files for InSAR: one, or a folder with one for each date."""

import re
from collections.abc import Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from compute.errors import BadParameterError, NotEnoughDataError, TropomapError, counted, listing
from compute.exports import gacos
from compute.products.acquisitions import Acquisition, FineGrid
from compute.products.request import Request
from compute.products.view import View
from compute.products.workspace import Workspace
from compute.store.files import write_atomically
from compute.times import iso, parse_time
from webapp.cli import console

_DATE, _TIME_OF_DAY = r"\d{4}-?\d\d-?\d\d", r"\d\d?:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?"


def format_of(out: Path) -> str | None:
    name = out.name.lower().replace(".tiff", ".tif")
    return next((suffix for suffix in gacos.FORMATS if name.endswith(f".{suffix}")), None)


def write(query: Mapping[str, Any], out: Path, dates: str | None, suffix: str | None) -> None:
    """`query` is the request, whose time may be a time of day."""
    time, named = query["time"], re.fullmatch(_DATE, out.name.partition(".")[0])
    if dates is None:
        console.check_out(out)
        suffix, time = format_of(out), _on_date(named[0], time) if named and _is_time_of_day(time) else time
    elif (suffix := suffix or gacos.FORMATS[0]) not in gacos.FORMATS:
        raise BadParameterError("format", f"{suffix!r} is not one of {', '.join(gacos.FORMATS)}")
    elif format_of(out) or out.is_file():
        raise BadParameterError("out", f"with --dates it is a folder, not the file {out.name}")
    times = [] if dates is None else _times(dates, time)

    request = Request.parse({**query, "variable": query["variable"] or "ztd", "time": None if times else time})
    view = Workspace().view(request.but(time=None, spacing=None))
    grid = FineGrid(view.grid.box, request.spacing or view.grid.spacing_km)
    if not times:
        view = view.at(request.time or view.time)
        if named and named[0].replace("-", "") != f"{view.time:%Y%m%d}":
            console.warn([f"{out.name} holds the map of {iso(view.time)}, but packages go by the date in its name."])
        _save(Acquisition.of(view, grid), out, suffix, set())
    else:
        _fill(out, str(suffix), view, grid, times)


def _fill(out: Path, suffix: str, view: View, grid: FineGrid, times: list[datetime]) -> None:
    """A date without data does not stop the others."""
    missing, warned = [], set[str]()
    for each in times:
        try:
            acquisition = Acquisition.of(view.at(each), grid)
        except NotEnoughDataError as error:
            console.warn([f"{error}. No file is written for {each:%Y%m%d}."])
            missing.append(f"{each:%Y%m%d}")
            continue
        _make_folder(out)
        _save(acquisition, out / gacos.file_name(each, suffix), suffix, warned)
    if missing:
        raise NotEnoughDataError(f"No map for {len(missing)} of {counted(len(times), 'date')}: {listing(missing, 10)}")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TropomapError(f"Cannot write {folder}: {error.strerror}") from None


def _save(acquisition: Acquisition, path: Path, suffix: str | None, warned: set[str]) -> None:
    console.warn(f"{iso(acquisition.view.time)}: {note}" for note in acquisition.notes if note not in warned)
    warned.update(acquisition.notes)

    def with_header(draft: Path) -> None:
        """The header comes after the long work, so that a failure in that leaves an older pair as it was."""
        gacos.write_binary(acquisition, draft)
        write_atomically(path.with_name(f"{path.name}.rsc"), gacos.header(acquisition))

    writer = with_header if suffix == "ztd" else partial(gacos.write_geotiff, acquisition)
    console.save_large(path, writer, provenance=acquisition.provenance)


def _is_time_of_day(text: str | None) -> bool:
    return bool(text and re.fullmatch(_TIME_OF_DAY, text))


def _on_date(date: str, time_of_day: str) -> str:
    digits = date.replace("-", "")
    return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}T{'0' * (time_of_day[1] == ':')}{time_of_day}"


def _times(dates: str, time_of_day: str | None) -> list[datetime]:
    """From a list with commas, or a file with one on each line. Each is a date, or a date with its own time."""
    if time_of_day and not _is_time_of_day(time_of_day):
        raise BadParameterError("time", f"with --dates it is a time of day such as 13:52:45, not {time_of_day!r}")
    by_date: dict[str, datetime] = {}
    for entry in filter(None, map(str.strip, re.split(r"[,\n]", re.sub(r"#.*", "", _listed(dates))))):
        if (is_date := re.fullmatch(_DATE, entry)) and not time_of_day:
            raise BadParameterError("time", f"{entry} needs the acquisition's time of day, as in --time 13:52:45")
        try:
            time = parse_time(_on_date(entry, str(time_of_day)) if is_date else entry)
        except ValueError as error:
            raise BadParameterError("dates", str(error)) from None
        if by_date.setdefault(date := f"{time:%Y%m%d}", time) != time:
            raise BadParameterError("dates", f"{date} has two times, and its file holds one; give each track a folder")
    if not by_date:
        raise BadParameterError("dates", "there are none in the list")
    return sorted(by_date.values())


def _listed(dates: str) -> str:
    if re.fullmatch(r"[\d\s,:.+TZ-]*", dates):
        return dates
    try:
        return Path(dates).read_text("utf-8-sig", "replace")
    except OSError as error:
        raise BadParameterError("dates", f"{dates} is no list of dates, and as a file: {error.strerror}") from None
