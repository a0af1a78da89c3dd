"""Whether the 95% interval holds on sparse networks, far from a network, and for changes.

python -m benchmarks.sigma_coverage [sparse] [far] [changes]

Every network is drawn at random, with a fixed seed, and scored at the places that were not drawn.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from benchmarks import SHARED, print_row, wide_networks
from benchmarks.cases import as_observations, read_case
from benchmarks.wide_networks import Snapshot
from compute.arrays import Array
from compute.importing.pipeline import import_files
from compute.methods.auto.method import Auto
from compute.methods.base import Context, Surface
from compute.methods.registry import configure
from compute.products import differences
from compute.products.request import Request
from compute.products.workspace import Workspace
from compute.spatial.points import Observations
from compute.store.catalogue import Catalogue
from compute.store.sampling import describe_sampling
from compute.variables import Variable

SEED = 7
SIZES, DRAWS, MOST_TARGETS = (20, 40, 80), 8, 200
CONTINENTS = (-82, -45, -35, 12), (-18, -35, 52, 20), (65, 5, 125, 45), (-125, 8, -60, 50)  # West, south, east, north.
CASES = ("andalusia-2015", "hungary-2024", "korea-2022", "central-europe-2013", "california-2019")
CHANGE_DRAWS = 60
BANDS_KM = (0, 300, 1000, 3000, 13000)
Trial = tuple[Surface, Observations]  # A fitted network, and what it did not see.


def scored(surface: Surface, truth: Observations) -> pd.DataFrame:
    mean, sigma = surface.predict(truth)
    km = KDTree(surface.observations.xyz).query(truth.xyz)[0]
    moisture = pd.Series(mean / surface.profile.factor(truth.altitude)).rank(pct=True)
    held = np.abs(mean - truth.value) <= 1.96 * sigma
    return pd.DataFrame({"held": held, "km": km, "moisture": moisture, "altitude": truth.altitude})


def percent(held: "pd.Series[bool]") -> str:
    return f"{held.mean():.1%}" if len(held) >= 100 else "–"


def thinned_continents(snapshot: Snapshot, rng: np.random.Generator) -> Iterator[Trial]:
    every = Auto().checked(snapshot.variables["ztd"], frozenset())[0]
    regions = [
        every[(every.lon > w) & (every.lat > s) & (every.lon < e) & (every.lat < n)] for w, s, e, n in CONTINENTS
    ]
    regions = [region for region in regions if len(region) > 1.5 * max(SIZES)]
    for region in regions:
        for size in SIZES * (DRAWS * 2 // len(regions)):
            order = rng.permutation(len(region))
            yield Auto().fit(region[order[:size]], Context(snapshot.time)), region[order[size:][:MOST_TARGETS]]


def thinned_case(name: str, rng: np.random.Generator) -> Iterator[Trial]:
    case = read_case(name)
    epochs = {time: as_observations(rows) for time, rows in case.groupby("time")}
    times, stations = pd.Series(list(epochs)), case["station"].unique()
    ages = Auto().looks_back(describe_sampling(case.sort_values("time")).interval)
    for size in [min(size, len(stations) * 2 // 3) for size in SIZES] * DRAWS * 2:
        time, kept = times.sample(random_state=rng).iloc[0], rng.choice(stations, size, replace=False)
        earlier = {age: epochs[time - age] for age in ages if time - age in epochs}
        now, context = epochs[time], Context(time, earlier).of_stations(kept)
        given = np.isin(now.station, kept)
        if given.sum() > size / 2:
            yield Auto().fit(now[given], context), now[rng.permutation(np.flatnonzero(~given))[:MOST_TARGETS]]


def sparse() -> None:
    rng = np.random.default_rng(SEED)
    wide = {"GFS (modelled)": wide_networks.gfs, "NAM (modelled)": wide_networks.nam}
    wide |= {"ERA5, Mexico (modelled)": wide_networks.era5_mexico, "Airports (derived)": wide_networks.airports}
    networks = {name: thinned_continents(load(), rng) for name, load in wide.items()}
    networks |= {name: thinned_case(name, rng) for name in CASES}
    print_row(["Drawn from", "Nearest station, km", "All", "Driest fifth", "Moistest fifth", "Above 1,500 m"])
    for name, trials in networks.items():
        rows = pd.concat([scored(*trial) for trial in trials], ignore_index=True)
        parts = rows["km"] >= 0, rows["moisture"] <= 0.2, rows["moisture"] > 0.8, rows["altitude"] > 1500
        print_row([name, f"{rows['km'].median():.0f}", *(percent(rows["held"][part]) for part in parts)])


def far() -> None:
    """Networks of 30 neighbours, asked about all the rest of the world that the source has."""
    rng = np.random.default_rng(SEED)
    snapshots = wide_networks.airports(), wide_networks.nam(), wide_networks.gfs()
    asked = [("ztd", method) for method in ("auto", "kriging", "gpr", "oi")]
    asked += [(name, "auto") for name in ("zwd", "zhd", "pwv", "temperature", "dewpoint", "humidity", "wind_east")]
    print_row(["Variable", "Method", *(f"To {km:,} km" for km in BANDS_KM[1:])])
    for name, method in [*asked, ("ztd as one's own", "auto"), ("temperature as one's own", "auto")]:
        trials = []
        for time, variables in snapshots * DRAWS:
            if (every := variables.get(name.split()[0])) is None:
                continue
            every = every if name in variables else replace(every, variable=Variable("own", "", "own"))
            order = np.argsort(np.linalg.norm(every.xyz - rng.choice(every.xyz), axis=1))
            trials.append(scored(configure(method, {}).fit(every[order[:30]], Context(time)), every[order[30:]]))
        rows = pd.concat(trials, ignore_index=True)
        print_row([name, method, *(percent(held) for _, held in rows["held"].groupby(pd.cut(rows["km"], BANDS_KM)))])


def changes_held(name: str, rng: np.random.Generator) -> Iterator[Array]:
    """With 30% of the stations withheld, at one epoch for each draw."""
    case = read_case(name)
    stations = case["station"].unique()
    for _ in range(CHANGE_DRAWS):
        withheld = case["station"].isin(stations[rng.random(len(stations)) < 0.3])
        with tempfile.TemporaryDirectory() as home:
            space, table = Workspace(Catalogue(Path(home))), Path(home) / "given.csv"
            case[~withheld].to_csv(table, index=False)
            import_files(space.catalogue, "given", [table])
            view = space.view(Request(dataset="given"))
            since, truth = differences.periods(view)[0], case[withheld]
            pairs = truth.merge(truth.assign(time=truth["time"] + since), on=["station", "time"], suffixes=("", "0"))
            time = pairs["time"].sample(random_state=rng).iloc[0]
            rows = pairs[pairs["time"] == time]
            value, sigma = differences.change(view.at(time.to_pydatetime()), since).predict(as_observations(rows))
            yield np.abs(value - (rows["ztd_mm"] - rows["ztd_mm0"]).to_numpy()) <= 1.96 * sigma


def changes() -> None:
    print_row(["Network", "n", "In 95%"])
    for name in CASES[:3]:  # The small ones, where the draw matters. `combined_sigma` has the others.
        held = pd.Series(np.concatenate(list(changes_held(name, np.random.default_rng(SEED)))))
        print_row([name, f"{len(held):,}", percent(held)])


def main() -> None:
    threadpool_limits(1)
    if not SHARED.exists():
        sys.exit(f"This needs the real data in {SHARED}")
    for table in (sparse, far, changes):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()


if __name__ == "__main__":
    main()
