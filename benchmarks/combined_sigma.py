"""Whether the sigmas of baselines and changes hold at withheld stations, and how a map's slope follows gradients.

python -m benchmarks.combined_sigma
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import SHARED, print_row
from compute.importing.pipeline import import_files
from compute.products import differences, fitting, positioning
from compute.products.inputs import observations_at
from compute.products.jobs import evenly_spaced
from compute.products.request import Request
from compute.products.view import View
from compute.products.workspace import Workspace
from compute.spatial.points import Points, others_nearest
from compute.store.catalogue import Catalogue
from compute.variables import KEY_COLUMNS

EPOCHS, WITHHELD_SHARE, ELEVATION = 10, 0.3, 15.0
NETWORKS = {
    "Central Europe": "central-europe-2013/*",
    "Korea (derived)": "korea-2022/*",
    "California": "california-2019/*.csv.gz",
}


def split(home: Path, pattern: str) -> tuple[View, View]:
    """A network, and its total delays without some of its stations."""
    space = Workspace(Catalogue(home))
    import_files(space.catalogue, "whole", sorted((SHARED / "data").glob(pattern)))
    whole = space.view(Request(dataset="whole"))
    rows = whole.dataset.read().filter([*KEY_COLUMNS, "ztd_mm", "ztd_sigma_mm"]).dropna(subset="ztd_mm")
    names = rows["station"].unique()
    withheld = names[np.random.default_rng(0).random(len(names)) < WITHHELD_SHARE]
    rows[~rows["station"].isin(withheld)].to_csv(home / "part.csv", index=False)
    import_files(space.catalogue, "part", [home / "part.csv"])
    return whole, space.view(Request(dataset="part"))


def unseen(whole: View, part: View) -> pd.DataFrame:
    """The withheld stations' observations that pass the whole network's quality control."""
    now = observations_at(whole.dataset, whole.variable, part.time)
    good = whole.method.checked(now, frozenset())[0]
    columns = {"lat": good.lat, "lon": good.lon, "altitude": good.altitude, "observed": good.value}
    places = whole.dataset.stations().set_index("station")[["height"]]
    return pd.DataFrame(columns, good.station).join(places).drop(part.dataset.stations()["station"], errors="ignore")


def located(rows: pd.DataFrame) -> Points:
    return Points(*rows[["lat", "lon", "altitude"]].to_numpy().T)


def baselines(whole: View, part: View) -> pd.DataFrame:
    """From each withheld station to the nearest other."""
    base = unseen(whole, part)
    rover = base.iloc[others_nearest(located(base).xyz, 1)[:, 0]].set_axis(base.index)
    rows = base.join(rover.add_suffix("2")).assign(azimuth=np.nan, elevation=np.nan, azimuth2=np.nan, elevation2=np.nan)
    answer = positioning.baselines(part, rows)[0]
    apart = np.hypot(*(fitting.surface(part).predict(located(end)).sigma for end in (base, rover)))
    return answer.assign(error=answer["value"] - (rover["observed"] - base["observed"]), apart=apart)


def changes(whole: View, part: View) -> pd.DataFrame:
    difference = differences.change(part, since := differences.periods(part)[0])
    rows = unseen(whole, part).join(unseen(whole, part.at(part.time - since))["observed"].rename("then"), how="inner")
    value, sigma = difference.predict(where := located(rows))
    apart = np.hypot(fitting.surface(part).predict(where).sigma, difference.other.predict(where).sigma)
    return pd.DataFrame({"error": value - (rows["observed"] - rows["then"]), "sigma": sigma, "apart": apart})


def slopes(whole: View, part: View) -> pd.DataFrame:
    """What looking north adds: by the slope of the map of `part`, and by the whole network's gradients."""
    rays = unseen(whole, part).assign(azimuth=0.0, elevation=ELEVATION)
    views = {"slope": part, "gradients": whole.at(part.time)}
    return pd.DataFrame({name: positioning.slants(view, rays)[0]["asymmetry"] for name, view in views.items()})


def main() -> None:
    threadpool_limits(1)
    print_row(["Network", "Quantity", "n", "RMS error", "RMS sigma", "In 95%", "RMS sigma if independent"])
    for name, pattern in NETWORKS.items():
        with tempfile.TemporaryDirectory() as home:
            whole, part = split(Path(home), pattern)
            views = [part.at(time) for time in evenly_spaced(part.epochs()[6:], EPOCHS)]
            for label, trial in (("Baseline", baselines), ("Change", changes)):
                rows = pd.concat(trial(whole, view) for view in views)
                error, sigma, apart = (f"{np.sqrt(np.mean(rows[c] ** 2)):.1f}" for c in ("error", "sigma", "apart"))
                covered = f"{np.mean(rows['error'].abs() <= 1.96 * rows['sigma']):.1%}"
                print_row([name, label, f"{len(rows):,}", error, sigma, covered, apart])
            if "gradient_north" in (variable.name for variable in whole.dataset.variables):
                rows = pd.concat(slopes(whole, view) for view in views)
                sizes = ", ".join(f"{column} {np.sqrt(np.mean(rows[column] ** 2)):.1f} mm" for column in rows)
                agreement = rows["slope"].corr(rows["gradients"])
                print(f"Asymmetry at {ELEVATION:g}°: RMS by {sizes}; correlation {agreement:.2f}")


if __name__ == "__main__":
    main()
