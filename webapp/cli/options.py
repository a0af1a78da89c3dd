"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from compute.formats.contents import ReadOptions
from compute.formats.timestamps import zone_named
from compute.methods.registry import METHODS, options_of
from compute.products.request import Request
from compute.products.view import View, Workspace

_OPTIONS = " ".join(f"{name}: {', '.join(option.name for option in options_of(name))}." for name in METHODS)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The dataset.")]
Out = Annotated[Path, typer.Option(help="The file to write.")]
Rev = Annotated[str | None, typer.Option(metavar="N", help="A revision of the dataset. Default: the latest.")]
Variable = Annotated[str | None, typer.Option(help="As `tropomap list` names it. Default: the first.")]
Time = Annotated[str | None, typer.Option(help="ISO 8601; UTC if it names no zone. Default: the latest.")]
Method = Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help=f"A method's option. {_OPTIONS}")]
Threshold = Annotated[
    str | None,
    typer.Option(metavar="CC", help="Use only stations that correlate above this with the reference."),
]
Reference = Annotated[
    str | None,
    typer.Option(metavar="STATION", help="The threshold's reference. Default: the nearest station."),
]
Trust = Annotated[str | None, typer.Option(metavar="A,B", help="Stations to use although they are flagged.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Timezone = Annotated[
    str | None, typer.Option(metavar="TZ", help="Zone of a table's times that name none: Asia/Seoul, +09:00.")
]
DayFirst = Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read a date like 01/02/2024.")]
Encoding = Annotated[str | None, typer.Option(help="The text encoding, where it is not detected: cp1250.")]


def view_of(name: str, options: list[str] | None, **fields: Any) -> View:
    return Workspace().view(Request.parse({"dataset": name, "set": ",".join(options or []), **fields}))


def read_options(timezone: str | None, day_first: bool | None, encoding: str | None) -> ReadOptions:
    return ReadOptions(zone_named(timezone) if timezone else None, day_first, encoding)
