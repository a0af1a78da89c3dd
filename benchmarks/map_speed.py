"""Maps and leave-one-out against the peers: the same simulated work, in turns, on one thread.

python -m benchmarks.map_speed    # About two minutes, nearly all of it the peers'.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg.blas import dtrsm, strsm
from threadpoolctl import threadpool_limits

from benchmarks import peers, print_row, seconds, simulated
from compute.arrays import Array
from compute.methods.kriging import Kriging
from compute.spatial.points import Observations, on_lattice

SIDE = 200
# The peers know nothing of height or of faulty stations, so those steps are off.
FIXED = Kriging(
    length_km=peers.LENGTH_KM, sill=peers.SILL, nugget=peers.NUGGET, height_reduction=False, quality_control=False
)
PEERS = {
    "PyKrige": peers.pykrige,
    "PyKrige on a plane": peers.pykrige_on_a_plane,
    "GSTools": peers.gstools,
    "scikit-learn": peers.scikit_learn,
}


def ours(stations: Observations, lat: Array, lon: Array) -> tuple[Array, Array]:
    mean, sigma = FIXED.fit(stations[:]).predict(on_lattice(lat, lon, np.zeros(len(lat) * len(lon))))
    return mean, sigma**2


def in_turns(works: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median time of each."""
    times = np.array([[seconds(work) for work in works.values()] for _ in range(rounds)])
    return dict(zip(works, np.median(times, axis=0).tolist(), strict=True))


def bare_solves(count: int) -> dict[str, Callable[[], object]]:
    lower = np.asfortranarray(np.tril(np.full((count, count), 1e-3)) + np.eye(count))
    columns = np.ones((count, SIDE * SIDE), order="F")
    return {
        "BLAS solve, double": partial(dtrsm, 1.0, lower, columns, lower=True, overwrite_b=True),
        "BLAS solve, single": partial(strsm, 1.0, lower.astype("f"), columns.astype("f"), lower=True, overwrite_b=True),
    }


def maps(count: int, rounds: int, without: str = "") -> None:
    rivals = {name: peer for name, peer in PEERS.items() if name != without}
    work = simulated.network(count), *simulated.axes(SIDE)
    mean, variance = ours(*work)
    # This also shows that the work is the same, and loads each library before it is timed.
    apart = {name: np.max(np.abs(peer(*work)[0] - mean) / np.sqrt(variance)) for name, peer in rivals.items()}
    works = {name: partial(run, *work) for name, run in {"Tropomap": ours, **rivals}.items()}
    taken = in_turns({**works, **bare_solves(count)}, rounds)
    for name, time in taken.items():
        difference = f"{apart[name]:.1g}" if name in apart else ""
        print_row([count, name, f"{time:.3g}", f"{time / taken['Tropomap']:.1f}", difference])


def leave_one_out(count: int) -> None:
    stations = simulated.network(count)

    def refitting() -> Array:
        others = (np.delete(np.arange(count), i) for i in range(count))
        return np.hstack([FIXED.fit(stations[rest]).predict(stations[i : i + 1]) for i, rest in enumerate(others)])

    def closed_form() -> Array:
        return np.array(FIXED.fit(stations[:]).leave_one_out())

    apart = np.max(np.abs(refitting()[0] - closed_form()[0]) / closed_form()[1])
    quick, slow = in_turns({"closed form": closed_form, "refitting": refitting}, 5).values()
    print_row([count, "Leave-one-out", f"{quick:.3g}", "1.0", ""])
    print_row([count, "Refitting in a loop", f"{slow:.3g}", f"{slow / quick:.0f}", f"{apart:.1g}"])


def main() -> None:
    import sklearn  # noqa: F401  Its thread pool must be loaded to be limited.

    threadpool_limits(1)
    print_row(["Stations", "Work", "Seconds", "Times Tropomap's", "Largest difference, in sigmas"])
    maps(100, rounds=15)
    maps(1000, rounds=3, without="GSTools")  # It would take minutes each time.
    leave_one_out(250)


if __name__ == "__main__":
    main()
