"""`list` and `export`."""

from typing import Annotated

import typer

from compute.products import datasets
from compute.store.catalogue import Catalogue
from webapp.cli import console
from webapp.cli import options as opt


def variable_list(names: list[str], provenance: dict[str, str]) -> str:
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
            "simulated: " * d["simulated"] + variable_list(d["variables"], d["provenance"]),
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
