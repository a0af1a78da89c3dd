"""The `tomography` command: solve for wet refractivity and write it as NetCDF."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from compute.errors import BadParameterError
from compute.exports.gridded import write_netcdf
from compute.exports.tomography import as_dataset
from compute.products.tomography.run import TomographyRun
from compute.products.workspace import Workspace
from compute.tomography.solvers.registry import DEFAULT_SOLVER, SOLVERS
from webapp.cli import console
from webapp.cli import options as opt

_OPTIONS = " ".join(f"{name}: {', '.join(solver.model_fields)}." for name, solver in SOLVERS.items())
_FLAGS = {"options": "set", "cell": "spacing"}  # Where the request's names, which are the URL's, differ.


def tomography(
    name: opt.Name,
    out: Annotated[Path, typer.Option(help="A NetCDF file, ending in .nc.")],
    solver: Annotated[str, typer.Option(help=f"One of {', '.join(SOLVERS)}.")] = DEFAULT_SOLVER,
    options: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help=f"A solver's option. {_OPTIONS}")
    ] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Default: the bulk of the stations.")] = None,
    spacing: Annotated[str | None, typer.Option(metavar="KM", help="A cell's size. Default: 160 cells or so.")] = None,
    levels: Annotated[
        str | None, typer.Option(help="The layers' edges in metres above sea level. Default: each km to 10 km.")
    ] = None,
    step: Annotated[str | None, typer.Option(help="A window's length, such as 30min. Default: 1h.")] = None,
    start: Annotated[str | None, typer.Option(help="The first window's middle. Default: the earliest.")] = None,
    end: Annotated[str | None, typer.Option(help="The last window's middle. Default: the latest.")] = None,
    rev: opt.Rev = None,
) -> None:
    """Solve for wet refractivity in three dimensions, window by window."""
    console.check_out(out)
    if out.suffix.lower() not in (".nc", ".nc4"):
        raise BadParameterError("out", f"{out.name} must end in .nc")
    query = {"dataset": name, "rev": rev, "solver": solver, "options": ",".join(options or []), "bbox": bbox}
    query |= {"cell": spacing, "levels": levels, "step": step, "start": start, "end": end}
    try:
        run = TomographyRun.of(Workspace(), query)
    except BadParameterError as error:
        raise type(error)(_FLAGS.get(error.parameter, error.parameter), error.problem) from None
    dataset, warnings = as_dataset(run, run.solve_all(console.progress("Solving")))
    console.warn(warnings)
    console.save_large(out, partial(write_netcdf, dataset), provenance=run.provenance)
