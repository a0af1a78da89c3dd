"""`predict`, `grid` and `variogram`."""

from pathlib import Path
from typing import Annotated

import typer

from compute.errors import BadParameterError, counted
from compute.methods.registry import DEFAULT_METHOD
from compute.products import mapping, points, variograms
from compute.times import parse_time
from webapp.cli import console
from webapp.cli import options as opt

_SUFFIXES = {"nc4": "nc", "tiff": "tif"}


def predict(
    name: opt.Name,
    points_file: Annotated[Path, typer.Option("--points", help="CSV of time, lat, lon and ellipsoidal height.")],
    out: opt.Out,
    variable: opt.Variable = None,
    method: opt.Method = DEFAULT_METHOD,
    options: opt.Set = None,
    threshold: opt.Threshold = None,
    reference: opt.Reference = None,
    trust: opt.Trust = None,
    rev: opt.Rev = None,
    timezone: opt.Timezone = None,
    day_first: opt.DayFirst = None,
    encoding: opt.Encoding = None,
) -> None:
    """Predict a variable and its sigma at a list of places and times."""
    console.check_out(out)
    view = opt.view_of(
        name, options, variable=variable, method=method, threshold=threshold, reference=reference, trust=trust, rev=rev
    )
    reading = opt.read_options(timezone, day_first, encoding)
    data, warnings = points.predict_file(view, points_file, reading, console.progress("Predicting"))
    console.warn(warnings)
    console.save(out, data, view.provenance)


def grid(
    name: opt.Name,
    out: Annotated[Path, typer.Option(help="The suffix picks the format: .nc, .tif or .csv.")],
    variable: opt.Variable = None,
    method: opt.Method = DEFAULT_METHOD,
    options: opt.Set = None,
    time: opt.Time = None,
    end: Annotated[str | None, typer.Option(help="Map every epoch from --time to this.")] = None,
    spacing: Annotated[str | None, typer.Option(metavar="KM", help="Default: about 300 cells a side.")] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Default: the bulk of the stations.")] = None,
    level: Annotated[str, typer.Option(help="terrain, sea, or metres above sea level.")] = "terrain",
    threshold: opt.Threshold = None,
    reference: opt.Reference = None,
    trust: opt.Trust = None,
    rev: opt.Rev = None,
) -> None:
    """Write a map, or a period of maps, with its sigma."""
    console.check_out(out)
    suffix = out.suffix.lower().lstrip(".")
    if (suffix := _SUFFIXES.get(suffix, suffix)) not in mapping.FORMATS:
        raise BadParameterError("out", f"{out.name} must end in one of .{', .'.join(mapping.FORMATS)}")
    try:
        until = parse_time(end) if end else None
    except ValueError as error:
        raise BadParameterError("end", str(error)) from None
    # A period may start before the data does, so its start is not checked as a single time is.
    view = opt.view_of(
        name,
        options,
        variable=variable,
        method=method,
        time=None if until else time,
        spacing=spacing,
        bbox=bbox,
        level=level,
        threshold=threshold,
        reference=reference,
        trust=trust,
        rev=rev,
    )
    if until:
        view = view.at(view.asked.but(time=time).time or view.dataset.sampling(view.variable).start)
    dataset, warnings = mapping.as_dataset(view, until, console.progress("Mapping"))
    console.warn(warnings)
    console.save(out, mapping.file_bytes(view, dataset, suffix), view.provenance)


def variogram(
    name: opt.Name,
    variable: opt.Variable = None,
    time: opt.Time = None,
    options: opt.Set = None,
    rev: opt.Rev = None,
    as_json: opt.Json = False,
) -> None:
    """Print kriging's variogram, pooled over the hours up to --time, and a fit of every model."""
    report = variograms.variogram(opt.view_of(name, options, variable=variable, time=time, method="kriging", rev=rev))
    console.warn(report["notes"])
    if as_json:
        return console.print_json(report)
    window, unit = report["window"], report["unit"]
    print(
        f"{report['variable']} ({report['provenance']}), {counted(report['stations'], 'station')}, "
        f"{counted(window['epochs'], 'epoch')} from {window['start']} to {window['end']}\n"
    )
    bins = zip(report["lag_km"], report["semivariance"], report["pairs"], strict=True)
    console.print_table([["lag, km", f"semivariance {unit}", "pairs"], *([*map(console.cell, row)] for row in bins)])
    print()
    fields = ["model", "nugget", "sill", "length_km", "practical_range_km", "rms_misfit", "verdict"]
    return console.print_table(
        [fields, *([console.cell(model[field]) for field in fields] for model in report["models"])]
    )
