"""Tomography of the simulated network with sound and wrong weather models: python -m benchmarks.tomography_prior."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from compute.atmosphere.model_column import ALTITUDES, Profiles
from compute.atmosphere.model_field import ModelColumns, WeatherModel, counts_of
from compute.products.tomography.run import TomographyRun
from compute.products.workspace import Workspace
from compute.spatial.model_grid import ModelGrid
from compute.spatial.points import Points
from compute.tomography.simulation import TOP_M
from compute.tomography.windows import Window

CASES = {
    "3 h late and 8% too moist": {"wetter": 1.08},
    "Half the moisture": {"wetter": 0.5},
    "A false front": {"tilt": 0.8},
    "The right total, 30% too high up": {"stretch": 1.3},
    "The right total, 30% too low down": {"stretch": 0.7},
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


def rms_ppm(run: TomographyRun, window: Window, model: WeatherModel | None) -> float:
    """Of one window, solved by itself."""
    assert run.simulation
    solution, _ = run.solver.solve(run.voxels, replace(window, model=lambda *_: model))
    return float(np.sqrt(np.mean((solution.nwet - run.simulation.truth(run.voxels, window.time, run.step)) ** 2)))


def main() -> None:
    for solver in ("auto", "kalman", "svd"):
        run = TomographyRun.of(Workspace(), {"dataset": "hong-kong-simulated", "solver": solver})
        windows = [run.reader.window(time) for time in run.times[:: len(run.times) // 4][:4]]
        for name, faults in {"No model": None, **CASES}.items():
            models = (faults and model_of(run, each.time - timedelta(hours=3), **faults) for each in windows)
            errors = [rms_ppm(run, window, model or None) for window, model in zip(windows, models, strict=True)]
            print(f"{solver:8}{name:36}{np.sqrt(np.mean(np.square(errors))):.2f} ppm")


if __name__ == "__main__":
    main()
