"""A scan as a CF dataset."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any
from urllib.parse import urlencode

import numpy as np

import compute
from compute.errors import BadParameterError, NotEnoughDataError, counted
from compute.exports.gridded import WGS84, Gridded
from compute.products.tomography.scan import Outcome, Scan
from compute.tomography.windows import NOMINAL

MOST_VALUES = 50_000_000  # Voxels times windows in one file.
_FIELDS = {
    "nwet": ("nwet", "Wet refractivity, mean over the air in the voxel", "ppm"),
    "sigma": ("nwet_sigma", "Standard deviation of the wet refractivity", "ppm"),
    "prior": ("nwet_prior", "Wet refractivity expected before any ray", "ppm"),
    "informed": ("informed", "Share of the variance that observations removed", "1"),
    "rays": ("rays", "Number of rays through the voxel", "1"),
}


def solved(scan: Scan, progress: Callable[[Sequence[datetime]], Iterable[datetime]] = iter) -> Iterable[Outcome]:
    """Every window in one pass."""
    return (outcome for outcome, _ in scan.solve(progress(scan.times)))


def as_dataset(scan: Scan, outcomes: Iterable[Outcome]) -> tuple[Gridded, list[str]]:
    """And warnings. A window with no solution is left blank."""
    voxels, count = scan.voxels, len(scan.times)
    if count * voxels.size > MOST_VALUES:
        problem = f"{count:,} windows of these voxels pass the limit of {MOST_VALUES:,} values in one file"
        raise BadParameterError("end", f"{problem}; shorten the period or widen the cells")
    arrays = {field: np.full((count, *voxels.shape), np.nan, np.float32) for field in _FIELDS}
    failures, nominal = [], 0
    for place, outcome in enumerate(outcomes):
        if isinstance(outcome, str):
            failures.append(outcome)
            continue
        nominal += NOMINAL in outcome.notes
        for field, array in arrays.items():
            array[place] = getattr(outcome, field)
    if len(failures) == count:
        raise NotEnoughDataError(failures[0])
    warnings = [f"{counted(len(failures), 'window')} left blank. {failures[0]}."] if failures else []
    if nominal:
        warnings.append(f"In {counted(nominal, 'window')}: {NOMINAL}")

    axes, label = ("time", "height", "lat", "lon"), f" ({scan.provenance})" if scan.provenance else ""
    data: dict[str, Any] = {
        name: (axes, arrays[field], {"long_name": title + label, "units": unit, "grid_mapping": "crs"})
        for field, (name, title, unit) in _FIELDS.items()
    }
    data["nwet"][2]["ancillary_variables"] = "nwet_sigma informed rays"
    if scan.simulation:
        truth = np.array([scan.simulation.truth(voxels, time, scan.step) for time in scan.times], np.float32)
        data["nwet_truth"] = (
            axes,
            truth,
            {"long_name": "The simulation's own field", "units": "ppm", "grid_mapping": "crs"},
        )
    times = np.array([time.replace(tzinfo=None) for time in scan.times], "datetime64[us]")
    half = np.timedelta64(scan.step / 2)
    bounds = {"height": np.array(voxels.levels), "lat": voxels.lat_edges, "lon": voxels.lon_edges}
    data |= {f"{axis}_bounds": ((axis, "side"), np.column_stack([e[:-1], e[1:]]), {}) for axis, e in bounds.items()}
    data |= {"time_bounds": (("time", "side"), np.column_stack([times - half, times + half]), {})}
    data["crs"] = (), np.int32(0), WGS84
    centres = {
        "time": (times, {"standard_name": "time", "axis": "T"}),
        "height": (
            voxels.heights,
            {"standard_name": "altitude", "units": "m", "positive": "up", "axis": "Z"},
        ),
        "lat": (voxels.grid.lat, {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}),
        "lon": (voxels.grid.lon, {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}),
    }
    coordinates = {axis: (values, about | {"bounds": f"{axis}_bounds"}) for axis, (values, about) in centres.items()}
    attributes = {
        "Conventions": "CF-1.8",
        "title": f"Wet refractivity{label}, {scan.dataset.name}",
        "source": f"Tropomap {compute.__version__}, tomography, {scan.solver.label}",
        "history": f"Tropomap request: {urlencode(scan.request.query(), safe=':,')}",
        "pin": scan.dataset.pin,
        **({"delay_source": scan.provenance} if scan.provenance else {}),
        **({"comment": " ".join(warnings)} if warnings else {}),
    }
    return Gridded(data, coordinates, attributes), warnings
