"""The `warm` command: fill the server's cache with a period's maps."""

from typing import Annotated

import typer

from compute.errors import TropomapError, counted
from compute.methods.registry import DEFAULT_METHOD
from compute.products.workspace import Workspace
from compute.rendering import warming
from compute.store.catalogue import Catalogue
from compute.times import iso
from webapp.cache import open_cache
from webapp.cli import batches, console
from webapp.cli import options as opt
from webapp.figures.palettes import PALETTES


def warm(
    name: opt.Name,
    variable: opt.Variable = None,
    method: opt.Method = DEFAULT_METHOD,
    options: opt.Set = None,
    time: Annotated[
        str | None, typer.Option(help="This epoch, or with --end the first. Default: the last day.")
    ] = None,
    end: Annotated[str | None, typer.Option(help="Every epoch from --time to this.")] = None,
    levels: Annotated[
        list[str] | None,
        typer.Option("--level", help="terrain, sea, or metres. May be repeated. Default: sea and terrain."),
    ] = None,
    spacing: Annotated[str | None, typer.Option(metavar="KM", help="Default: the map page's own.")] = None,
    threshold: opt.Threshold = None,
    rev: opt.Rev = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Fill the server's cache with a period's maps, so that its first visitor waits for none.

    Give it the server's TROPOMAP_HOME, TROPOMAP_CACHE_URL and TROPOMAP_CACHE_MB.
    """
    asked = {"rev": rev, "variable": variable, "time": time, "method": method}
    view, until = opt.period_of(name, options, end, **asked, spacing=spacing, threshold=threshold)
    catalogue = Catalogue()
    epochs = warming.epochs_to_warm(view, until)
    served = Workspace(catalogue, open_cache(catalogue.home))
    with batches.running("Warming", view, workers, scheduler) as batch:
        warmed = warming.warm(served, view, epochs, levels or warming.LEVELS, PALETTES["value"], batch)
    console.warn(f"{problem}. It has no map." for problem in warmed.problems)
    if warmed.lost:
        raise TropomapError(
            f"The cache has not kept {warmed.lost:,} of {counted(len(epochs), 'epoch')}: it is too small or cannot be "
            "written. Shorten the period, or check TROPOMAP_CACHE_MB and TROPOMAP_CACHE_URL"
        )
    print(
        f"{name}, revision {view.dataset.manifest.revision}: {counted(len(epochs) - len(warmed.problems), 'epoch')} "
        f"from {iso(epochs[0])} to {iso(epochs[-1])} in the cache, {warmed.already:,} of them already"
    )
