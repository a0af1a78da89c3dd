"""Fitting one Californian epoch of about 1,000 stations: `auto` against scikit-learn, in one run, on one thread.

python -m benchmarks.fit_speed
"""

from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks import print_row, seconds, shared_tool
from benchmarks.cases import as_observations, read_case
from compute.methods.auto.method import Auto
from compute.spatial.points import Observations


def fit_auto(stations: Observations) -> None:
    Auto().fit(stations).predict(stations[:1])


def main() -> None:
    peer, epochs = (
        shared_tool("peers").sklearn_height,
        [rows for _, rows in read_case("california-2019").groupby("time")],
    )
    peer(epochs[0][:50], epochs[0][:1])  # Its import is not part of the fit.
    threadpool_limits(1)
    print_row(["Stations", "auto, s", "scikit-learn, s", "Ratio"])
    for rows in epochs[::10]:
        stations = as_observations(rows)
        ours = seconds(partial(fit_auto, stations))
        theirs = seconds(partial(peer, rows, rows[:1]))
        print_row([len(rows), f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"])


if __name__ == "__main__":
    main()
