"""Extrapolate maps with pysteps, for benchmarks.forecast_skill. It runs in pysteps's own environment.

python -P pysteps_peer.py MAPS.npy CHANGES.npz

The maps are by origin, hour (the origin last), row and column. The changes are by origin, lead, row and column.
"""

import importlib
import sys

import numpy as np

LEADS = 3
MOTIONS = {"pysteps, Lucas-Kanade": "lucaskanade", "pysteps, Proesmans": "proesmans"}


def main() -> None:
    motion, extrapolation = (importlib.import_module(f"pysteps.{name}") for name in ("motion", "extrapolation"))
    changes: dict[str, list[np.ndarray]] = {name: [] for name in MOTIONS}
    for maps in np.load(sys.argv[1]).astype(float):
        for name, method in MOTIONS.items():
            velocity = motion.get_method(method)(maps if method == "lucaskanade" else maps[-2:])
            moved = extrapolation.get_method("semilagrangian")(
                maps[-1], velocity, LEADS, map_coordinates_mode="nearest"
            )
            changes[name].append(np.nan_to_num(moved - maps[-1]))
    np.savez(sys.argv[2], **changes)  # type: ignore[arg-type]


if __name__ == "__main__":
    main()
