"""Forecasts of total delay against persistence and against pysteps, from the origins of ../shared/tools/nowscore.py.

python -m benchmarks.forecast_skill [--pysteps PYTHON] [CASE...]

pysteps is no dependency of Tropomap. PYTHON is that of an environment that has `pysteps` and `opencv-python-headless`.
It is given Tropomap's own sea-level maps of the origin and the two hours before it. The change that it extrapolates is
added to the same value that persistence keeps, so that a station's offset does not count against it.
"""

import argparse
import subprocess
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator
from threadpoolctl import threadpool_limits

from benchmarks import CASES, SHARED, print_row, shared_tool
from benchmarks.cases import as_observations
from compute.arrays import Array
from compute.importing.pipeline import import_files
from compute.products import fitting, mapping
from compute.products.request import Request
from compute.products.workspace import Workspace
from compute.store.catalogue import Catalogue

HOUR, SPACING_KM = timedelta(hours=1), 8
PEER = Path(__file__).with_name("pysteps_peer.py")


def forecasts(case: str, folder: Path, python: str | None) -> pd.DataFrame:
    """The targets, with the errors of persistence, of Tropomap and of each of pysteps's ways to find the motion."""
    known, targets = shared_tool("nowscore").load(SHARED / "cases" / f"{case}.csv.gz")
    import_files(catalogue := Catalogue(folder), "case", [known])
    asked = Request.parse({"dataset": "case", "variable": "ztd", "level": "sea", "spacing": SPACING_KM})
    latest, maps = Workspace(catalogue).view(asked), []
    targets["origin"] = targets["time"] - targets["lead_h"] * HOUR
    for origin, rows in targets.groupby("origin"):
        for hours, own in rows.groupby("lead_h"):
            view, places = latest.but(lead=f"{hours}h").at(origin + hours * HOUR), as_observations(own)
            forecast, analysis = fitting.surface(view), fitting.surface(view.at_origin)
            targets.loc[own.index, ["Tropomap", "sigma"]] = np.column_stack(forecast.predict(places))
            targets.loc[own.index, "kept"] = own["origin_mm"].where(own["given"], analysis.predict(places).mean)
            targets.loc[own.index, "factor"] = analysis.profile.factor(places.altitude)
        if python:
            maps.append([mapping.field(view.at_origin.at(origin - back * HOUR)).value for back in (0, 1, 2)][::-1])
    names = ["Tropomap"]
    for name, changes in extrapolated(np.array(maps), folder, python).items() if python else ():
        names.append(name)
        for by_lead, (_, rows) in zip(changes, targets.groupby("origin"), strict=True):
            for hours, own in rows.groupby("lead_h"):
                change = RegularGridInterpolator(
                    (latest.grid.lat, latest.grid.lon), by_lead[hours - 1], "linear", False, 0
                )
                targets.loc[own.index, name] = own["kept"] + own["factor"] * change(own[["lat", "lon"]].to_numpy())
    errors = targets[["kept", *names]].sub(targets["ztd_mm"], axis=0)
    return pd.DataFrame(errors.join(targets[["given", "lead_h", "sigma"]]))


def extrapolated(maps: Array, folder: Path, python: str) -> dict[str, Array]:
    np.save(folder / "maps.npy", maps)
    subprocess.run(
        [python, "-P", PEER, folder / "maps.npy", folder / "changes.npz"], check=True, stdout=subprocess.DEVNULL
    )
    with np.load(folder / "changes.npz") as changes:
        return dict(changes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES[:3])
    parser.add_argument("--pysteps", metavar="PYTHON")
    arguments = parser.parse_args()
    threadpool_limits(1)
    print_row(["Network", "Stations", "Forecast", "Skill at 1, 2, 3 h", "Mean", "RMS, mm", "Coverage"])
    for case in arguments.cases:
        with tempfile.TemporaryDirectory() as folder:
            errors = forecasts(case, Path(folder), arguments.pysteps)
        for given, rows in errors.groupby("given"):
            rms = (rows.drop(columns=["given", "sigma", "lead_h"]) ** 2).groupby(rows["lead_h"]).mean() ** 0.5
            covered = (rows["Tropomap"].abs() <= 1.96 * rows["sigma"]).mean()
            for name in rms.columns[1:]:
                skill = 1 - rms[name] / rms["kept"]
                scores = (
                    ", ".join(skill.map("{:.2f}".format)),
                    f"{skill.mean():.3f}",
                    ", ".join(rms[name].map("{:.1f}".format)),
                )
                print_row(
                    [case, "given" if given else "withheld", name, *scores, f"{covered:.3f}" * (name == "Tropomap")]
                )


if __name__ == "__main__":
    main()
