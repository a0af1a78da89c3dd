"""Errors and coverage of `auto` with a weather model, sound and spoilt, in a simulated atmosphere.

python -m benchmarks.fusion    # About a minute.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import print_row
from benchmarks.simulated_weather import FLAWS, Weather, context, places
from compute.methods.auto.method import Auto
from compute.methods.base import Method
from compute.methods.model import Model

SEEDS, TARGETS = 30, 60
# Each zone's distances from the network's centre in km, and its metres above the ground.
ZONES = {
    "Among the stations": ((0, 280), 0),
    "100 to 400 km out": ((400, 700), 0),
    "1,000 to 2,000 km out": ((1300, 2300), 0),
    "3 km above": ((0, 280), 3000),
}


def scores(method: Method, count: int, flaw: str | None, seeds: int = SEEDS) -> dict[str, tuple[float, float]]:
    """In each zone: the RMS error in mm, and the share of errors within 1.96 sigmas."""
    results: dict[str, list[object]] = {zone: [] for zone in ZONES}
    for seed in range(seeds):
        weather, stations = Weather(seed), places(count, seed)
        fitted = method.fit(weather.observed(stations), context(weather, stations, flaw, hours=2))
        for zone, (km, above_m) in ZONES.items():
            truth = weather.observed(places(TARGETS, seed + 1000, km, above_m))
            mean, sigma = fitted.predict(truth)
            results[zone].append([mean - truth.value, sigma])
    pairs = {zone: np.array(each).transpose(1, 0, 2) for zone, each in results.items()}
    return {zone: (np.sqrt(np.mean(e**2)), np.mean(np.abs(e) < 1.96 * s)) for zone, (e, s) in pairs.items()}


def main() -> None:
    threadpool_limits(1)
    print_row(["Stations", "Method", "Model", *ZONES])
    rows = [(0, Model(), "sound"), (3, Auto(), None), (3, Auto(), "sound")]
    for count, method, flaw in (*rows, *((count, Auto(), flaw) for count in (10, 60) for flaw in (None, *FLAWS))):
        cells = (f"{rms:.1f} ({cover:.2f})" for rms, cover in scores(method, count, flaw).values())
        print_row([count, f"`{method.name}`", flaw or "none", *cells])


if __name__ == "__main__":
    main()
