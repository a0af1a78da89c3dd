"""A scan as a CF dataset."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any
from urllib.parse import urlencode

import numpy as np

from compute.errors import BadParameterError, NotEnoughDataError, counted
from compute.exports.gridded import WGS84, Gridded
from compute.exports.metadata import CF_ALTITUDE, cf_attributes, cf_coordinates, file_record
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
    centres = cf_coordinates(scan.times, voxels.grid) | {"height": (voxels.heights, CF_ALTITUDE | {"axis": "Z"})}
    coordinates = {axis: (centres[axis][0], centres[axis][1] | {"bounds": f"{axis}_bounds"}) for axis in axes}
    times, half = centres["time"][0], np.timedelta64(scan.step / 2)
    bounds = {"height": np.array(voxels.levels), "lat": voxels.lat_edges, "lon": voxels.lon_edges}
    data |= {f"{axis}_bounds": ((axis, "side"), np.column_stack([e[:-1], e[1:]]), {}) for axis, e in bounds.items()}
    data |= {"time_bounds": (("time", "side"), np.column_stack([times - half, times + half]), {})}
    data["crs"] = (), np.int32(0), WGS84
    title, request = f"Wet refractivity{label}, {scan.dataset.name}", urlencode(scan.request.query(), safe=":,")
    record = file_record(title, f"tomography, {scan.solver.label}", request, scan.dataset, scan.provenance)
    return Gridded(data, coordinates, cf_attributes(record, " ".join(warnings))), warnings
