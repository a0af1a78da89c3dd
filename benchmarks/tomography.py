"""Tomography against radiosondes that it never saw, and against the simulation's truth.

python -m benchmarks.tomography [sondes|simulation [SOLVER[/OPTIONS] ...]]

The sondes are scored as ../shared/tools/tomoscore.py scores them, which can only run solvers at their defaults.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import SHARED, print_row, shared_tool
from compute.exports import tomography
from compute.importing.pipeline import import_files
from compute.products.tomography.run import TomographyRun
from compute.products.workspace import Workspace
from compute.store.catalogue import Catalogue
from compute.tomography.solvers.kalman import PAPER

HUNGARY = SHARED / "data/hungary-2024"
SETTINGS = [
    "auto",
    "auto/soundings:false",
    "kalman",
    "kalman/rays:side",
    "kalman/robust:false,adaptive:false",
    "kalman/prior:exponential",
    f"kalman/{PAPER}",
    "svd",
    "svd/prior:exponential",
    "prior",
    "prior/prior:exponential",
]


def run_of(workspace: Workspace, setting: str, **query: str) -> TomographyRun:
    solver, _, options = setting.partition("/")
    return TomographyRun.of(workspace, {"solver": solver, "options": options, **query})


def rms(errors: np.ndarray) -> str:
    return f"{np.sqrt(np.mean(np.square(errors))):.2f}"


def import_hungary(workspace: Workspace) -> None:
    import_files(workspace.catalogue, "hu", sorted(HUNGARY.glob("delays/*")), HUNGARY / "WEEK2304.CRD")
    import_files(workspace.catalogue, "hu", [*sorted(HUNGARY.glob("orbits/*")), HUNGARY / "budapest-soundings.csv"])


def against_sondes(workspace: Workspace, setting: str) -> tuple[np.ndarray, np.ndarray]:
    """The error and the stated sigma for each row of the reference."""
    reference, scorer = pd.read_csv(HUNGARY / "reference.csv", parse_dates=["time"]), shared_tool("tomoscore")
    run = run_of(workspace, setting, dataset="hu", bbox=scorer.BBOX, levels=scorer.LEVELS)
    if not run.solver.sequential:
        run = replace(run, times=[time for time in run.times if time in set(reference["time"])])
    field = tomography.as_dataset(run, run.solve_all())[0].to_xarray()
    where = {"time": reference["time"].dt.tz_localize(None), "height": (reference["bottom"] + reference["top"]) / 2}
    where |= {"lat": reference["lat"], "lon": reference["lon"]}
    cells = field.sel({axis: values.to_xarray() for axis, values in where.items()}, method="nearest")
    return cells["nwet"].to_numpy() - reference["nwet_sonde"].to_numpy(), cells["nwet_sigma"].to_numpy()


def sondes(workspace: Workspace, settings: list[str]) -> None:
    import_hungary(workspace)
    reference = pd.read_csv(HUNGARY / "reference.csv")
    layers = [rows.index for _, rows in reference.groupby("bottom")]
    print_row(["Solver", "RMS", "cover95", "Bias", *(f"From {bottom} m" for bottom in np.unique(reference["bottom"]))])
    for setting in settings:
        error, sigma = against_sondes(workspace, setting)
        cover = np.mean(np.abs(error) <= 1.96 * sigma)
        print_row([setting, rms(error), f"{cover:.3f}", f"{error.mean():+.2f}", *(rms(error[i]) for i in layers)])
    error = (reference["nwet_opatom"] - reference["nwet_sonde"]).to_numpy()
    print_row(["OpATOM", rms(error), "", f"{error.mean():+.2f}", *(rms(error[i]) for i in layers)])


def simulation(workspace: Workspace, settings: list[str]) -> None:
    print_row(["Solver", "RMS", "cover95", "Of the layers' means", "Within layers", "Within layers, at the cell"])
    for setting in settings:
        run = run_of(workspace, setting, dataset="hong-kong-simulated")
        field = tomography.as_dataset(run, run.solve_all())[0].to_xarray()
        error = field["nwet"] - field["nwet_truth"]
        cover, of_layers = float((abs(error) <= 1.96 * field["nwet_sigma"]).mean()), error.mean(["lat", "lon"])
        assert run.simulation
        passing = (error - of_layers).sel(time=run.simulation.passage.replace(tzinfo=None))
        parts = (rms(part.to_numpy()) for part in (of_layers, error - of_layers, passing))
        print_row([setting, rms(error.to_numpy()), f"{cover:.3f}", *parts])


def main(arguments: list[str]) -> None:
    threadpool_limits(1)
    with tempfile.TemporaryDirectory() as home:
        for table in (sondes, simulation):
            if arguments[:1] in ([], [table.__name__]):
                table(Workspace(Catalogue(Path(home))), arguments[1:] or SETTINGS)


if __name__ == "__main__":
    main(sys.argv[1:])
