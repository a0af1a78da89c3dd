"""Tomography of the simulated network with sound and wrong weather models: python -m benchmarks.tomography_prior."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from compute.atmosphere.model_column import ALTITUDES, Profiles
from compute.atmosphere.model_field import ModelColumns, WeatherModel, counts_of
from compute.products.tomography.run import TomographyRun
from compute.products.workspace import Workspace
from compute.spatial.box import Box
from compute.spatial.model_grid import ModelGrid
from compute.spatial.points import Points
from compute.tomography.simulation import TOP_M
from compute.tomography.windows import Window

CASES: dict[str, tuple[float | None, dict[str, float]]] = {  # Hours late, and faults.
    "No model": (None, {}),
    "1 h late and 5% too moist": (1, {"wetter": 1.05}),
    "3 h late and 8% too moist": (3, {"wetter": 1.08}),
    "Half the moisture": (1, {"wetter": 0.5}),
    "A false front": (1, {"tilt": 0.8}),
    "The right total, 30% too high up": (1, {"stretch": 1.3}),
    "The right total, 30% too low down": (1, {"stretch": 0.7}),
}


def model_of(
    run: TomographyRun, time: datetime, wetter: float = 1, tilt: float = 0, stretch: float = 1
) -> WeatherModel:
    """The simulation on a 0.25° grid. `tilt` adds that share of moisture for each quarter degree to the east."""
    assert run.simulation
    steps = np.arange(-8, 9) / 4 + 0.1
    grid = ModelGrid(run.simulation.lon + steps, run.simulation.lat + steps, "")
    lat, lon = (each.ravel() for each in np.meshgrid(grid.y, grid.x, indexing="ij"))
    edges = np.arange(-500, TOP_M, 50)
    nwet = run.simulation.refractivity(Points(*np.broadcast_arrays(lat, lon, edges[:, None] + 25)), time)
    above = np.cumsum(nwet[::-1], axis=0)[::-1] * 0.05
    zwd = np.array([np.interp(ALTITUDES / stretch, edges, column) for column in above.T]).T
    zwd *= wetter * np.clip(1 + 4 * tilt * (lon - run.simulation.lon), 0.3, 1.7)
    pressure = 1010 * np.exp(-ALTITUDES[:, None] / 8000) * np.ones_like(zwd)
    counts = counts_of(Profiles(pressure, zwd, np.full_like(zwd, 285), np.full_like(zwd, 290)))
    columns = ModelColumns(grid, grid.whole, counts.reshape(*grid.shape, *counts.shape[1:]))
    return WeatherModel("simulated", "", (time,), (time,), grid.spacing_km, (), ((columns, 1.0),))


def score(run: TomographyRun, windows: list[Window], hours_late: float | None, **faults: float) -> tuple[float, float]:
    """The RMS error in ppm, and the share within 1.96 sigma. Each window is solved by itself. None: with no model."""
    assert run.simulation

    def read(time: datetime, _: Box | None) -> WeatherModel | None:
        return None if hours_late is None else model_of(run, time - timedelta(hours=hours_late), **faults)

    solved = [run.solver.solve(run.voxels, replace(window, model=read))[0] for window in windows]
    truth = [run.simulation.truth(run.voxels, window.time, run.step) for window in windows]
    errors = np.array([each.nwet for each in solved]) - truth
    return float(np.sqrt(np.mean(errors**2))), float(np.mean(abs(errors) <= 1.96 * np.array([e.sigma for e in solved])))


def thinned(run: TomographyRun, times: Sequence[datetime]) -> list[Window]:
    """With every third ray, for speed."""
    return [replace(window, slants=window.slants[::3]) for window in map(run.reader.window, times)]


def main() -> None:
    for solver, options in (("auto", "soundings:false"), ("auto", ""), ("kalman", ""), ("svd", "")):
        query = {"dataset": "hong-kong-simulated", "solver": solver, "options": options, "cell": 12}
        run = TomographyRun.of(Workspace(), query)
        windows = thinned(run, run.times[1::3])
        for name, (hours_late, faults) in CASES.items():
            rms, covered = score(run, windows, hours_late, **faults)
            print(f"{solver:7}{options:16}{name:36}{rms:.2f} ppm, {covered:.0%} within 1.96 sigma")


if __name__ == "__main__":
    main()
