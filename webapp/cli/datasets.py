"""`import`, `list` and `export`."""

import glob
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from compute.errors import counted
from compute.products import datasets
from compute.store.catalogue import Catalogue
from compute.store.importing import import_files
from webapp.cli import console
from webapp.cli import options as opt


def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recognised by content; may be gzipped.")],
    name: Annotated[str, typer.Option(help="The dataset to make or add to.")],
    stations: Annotated[Path | None, typer.Option(help="Positions for files that have none.")] = None,
    background: Annotated[
        bool, typer.Option("--background", help="The files are a model's values, for optimal interpolation.")
    ] = False,
    timezone: opt.Timezone = None,
    day_first: opt.DayFirst = None,
    encoding: opt.Encoding = None,
) -> None:
    """Add files to a dataset. If any of them is bad, nothing changes."""
    paths = console.progress("Reading")([path for file in files for path in _expanded(file)])
    report = import_files(
        Catalogue(), name, paths, stations, opt.read_options(timezone, day_first, encoding), background
    )
    console.warn(report.warnings)
    for kind, count in Counter(kind for _, kind, _ in report.files).items():
        rows = sum(rows for _, other, rows in report.files if other == kind)
        print(f"Read {counted(count, 'file')} ({kind}){f': {rows:,} rows' if rows else ''}.")
    about, revision = datasets.describe(report.dataset), report.revision
    if not revision.is_new:
        print("Nothing new: the dataset is unchanged.")
    elif revision.added or revision.changed:
        print(
            f"Added {counted(revision.added, 'row')}{' of background' * background} and changed {revision.changed:,}."
        )
    held = (
        f"{counted(about['stations'], 'station')}, {counted(about['rows'], 'row')}, {about['start']} to {about['end']}"
    )
    print(f"{name}, revision {about['revision']}: {held if about['rows'] else 'no observations yet'}.")
    if about["variables"]:
        print(f"Variables: {_variables(about['variables'], about['provenance'])}.")
    if about["holds"]:
        print(f"Also holds: {', '.join(about['holds'])}.")
    if about["background"]:
        print(f"Background: {', '.join(about['background'])}.")


def _expanded(file: Path) -> list[Path]:
    """Windows shells leave wildcards to the program."""
    return [file] if file.exists() else sorted(map(Path, glob.glob(str(file)))) or [file]  # noqa: PTH207


def _variables(names: list[str], provenance: dict[str, str]) -> str:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(provenance.get(name, ""), []).append(name)
    return "; ".join(", ".join(group) + (f" ({label})" if label else "") for label, group in groups.items())


def list_(as_json: opt.Json = False) -> None:
    """List the datasets."""
    described, warnings = datasets.describe_all(Catalogue())
    console.warn(warnings)
    if as_json:
        return console.print_json(described)
    fields = ["name", "revision", "stations", "rows", "start", "end"]
    rows = [
        [
            *(console.cell(d[field]) for field in fields),
            "simulated: " * d["simulated"] + _variables(d["variables"], d["provenance"]),
        ]
        for d in described
    ]
    return console.print_table([[*fields, "variables"], *rows])


def export(
    name: opt.Name, out: opt.Out, rev: Annotated[int | None, typer.Option(help="Default: the latest.")] = None
) -> None:
    """Write a dataset as the tidy table, derived delays included."""
    console.check_out(out)
    dataset = Catalogue().open(name, rev)
    console.save(out, datasets.export_csv(dataset), "simulated" * dataset.manifest.simulated)
