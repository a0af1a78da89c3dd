"""The papers' findings, tried on real terrain and real networks.

python -m benchmarks.papers
"""

import tempfile
from pathlib import Path

import numpy as np
import rasterio
from threadpoolctl import threadpool_limits

from benchmarks import CASES, SHARED, print_row
from compute.arrays import Array
from compute.importing.pipeline import import_files
from compute.methods.registry import configure
from compute.options import parse_options
from compute.products import validating
from compute.products.network import Network
from compute.products.request import Request
from compute.products.view import View
from compute.products.workspace import Workspace
from compute.store.catalogue import Catalogue
from compute.validation.spacing import on_grid

SIDE, CELL_KM, EPOCHS = 121, 0.03, "12"
VARIANTS = {
    "MA1, 4": ("moving-average", "terms:1,neighbours:4,k:12"),
    "MA6, 16": ("moving-average", "terms:6,neighbours:16,k:12"),
    "MA10, 16": ("moving-average", "terms:10,neighbours:16,k:12"),
    "LP1, 16": ("linear-prediction", "terms:1,neighbours:16,k:12,K:0.5,S:1"),
    "LP6, 16": ("linear-prediction", "terms:6,neighbours:16,k:12,K:0.5,S:1"),
}


def terrains() -> dict[str, Array]:
    """The reference square, and the flattest and most rugged squares of the whole model."""
    with rasterio.open(SHARED / "data/terrain/bigtujunga.tif") as raster:
        model = raster.read(1).astype(float)
    rows, columns = (range(0, size - SIDE + 1, 20) for size in model.shape)
    squares = [model[row : row + SIDE, column : column + SIDE] for row in rows for column in columns]
    squares.sort(key=lambda square: float(np.hypot(*np.gradient(square)).mean()))
    return {"reference": model[200:321, 500:621], "flat": squares[0], "rugged": squares[-1]}


def on_terrain() -> None:
    print_row(["Terrain", "Spacing", *VARIANTS])
    methods = [configure(name, parse_options(options)) for name, options in VARIANTS.values()]
    for name, heights in terrains().items():
        for step in (2, 4, 10):
            errors = (on_grid(heights, CELL_KM, step, method)["rms"] for method in methods)
            print_row([name, f"{step * CELL_KM * 1000:.0f} m", *(f"{error:.2f}" for error in errors)])


def cross_validated(*views: View) -> list[validating.CrossValidation]:
    return validating.validation(views, validating.chosen_epochs(views[0], EPOCHS)).run()


def on_networks(views: dict[str, View]) -> None:
    blind = {f"{name}, height-blind": (name, "height_reduction:false") for name in ("kriging", "gpr")}
    variants = blind | {"kriging": ("kriging", ""), "gpr": ("gpr", "")} | VARIANTS
    print_row(["Method", *views])
    for label, (method, options) in variants.items():
        print_row(
            [
                label,
                *(
                    f"{cross_validated(view.but(method=method, set=options))[0].scores()['rms']:.2f}"
                    for view in views.values()
                ),
            ]
        )

    print_row(["Network", "Threshold", "Well", "Moderately", "Poorly connected", "Interior", "Edge"])
    for name, view in views.items():
        for threshold in (0.5, 0.8, 0.95):
            strict = view.but(method="gpr", threshold=threshold)
            kinds = Network.of(strict).scores_by_kind(cross_validated(strict)[0])
            print_row([name, threshold, *(f"{k['rms']:.1f} ({k['stations']})" if k["n"] else "–" for k in kinds)])


def main() -> None:
    threadpool_limits(1)
    on_terrain()
    with tempfile.TemporaryDirectory() as home:
        workspace = Workspace(Catalogue(Path(home)))
        for case in CASES[:3]:
            import_files(workspace.catalogue, case, [SHARED / "cases" / f"{case}.csv.gz"])
        on_networks({case: workspace.view(Request(dataset=case)) for case in CASES[:3]})


if __name__ == "__main__":
    main()
