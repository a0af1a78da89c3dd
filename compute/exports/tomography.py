"""Export a tomography as a CF NetCDF dataset."""

from collections import Counter
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

import numpy as np

from compute.errors import BadParameterError, NotEnoughDataError, counted
from compute.exports.gridded import WGS84, Gridded
from compute.exports.metadata import CF_ALTITUDE, cf_attributes, cf_coordinates, file_record
from compute.products.tomography.run import TomographyRun, WindowResult
from compute.tomography.model_prior import FROM_MODEL, MODEL_LEFT_OUT
from compute.tomography.windows import NOMINAL

MOST_VALUES = 50_000_000  # Voxels times windows in one file.
_FIELDS = {
    "nwet": ("nwet", "Wet refractivity, mean over the air in the voxel", "ppm"),
    "sigma": ("nwet_sigma", "Standard deviation of the wet refractivity", "ppm"),
    "prior": ("nwet_prior", "Wet refractivity expected before any ray", "ppm"),
    "variance_reduction": ("informed", "Share of the variance that observations removed", "1"),
    "rays": ("rays", "Number of rays through the voxel", "1"),
}


def as_dataset(run: TomographyRun, results: Iterable[WindowResult]) -> tuple[Gridded, list[str]]:
    """And warnings. A window with no solution is left blank."""
    voxels, count = run.voxels, len(run.times)
    if count * voxels.size > MOST_VALUES:
        problem = f"{count:,} windows of these voxels pass the limit of {MOST_VALUES:,} values in one file"
        raise BadParameterError("end", f"{problem}; shorten the period or widen the cells")
    arrays = {field: np.full((count, *voxels.shape), np.nan, np.float32) for field in _FIELDS}
    failures, nominal, priors = [], 0, Counter[str]()
    for place, result in enumerate(results):
        if isinstance(result, str):
            failures.append(result)
            continue
        nominal += NOMINAL in result.notes
        priors.update(note for note in result.notes if note.startswith((FROM_MODEL, MODEL_LEFT_OUT)))
        for field, array in arrays.items():
            array[place] = getattr(result, field)
    if len(failures) == count:
        raise NotEnoughDataError(failures[0])
    warnings = [f"{counted(len(failures), 'window')} left blank. {failures[0]}."] if failures else []
    if nominal:
        warnings.append(f"In {counted(nominal, 'window')}: {NOMINAL}")
    of_prior = {note: f"In {counted(windows, 'window')}: {note}" for note, windows in priors.items()}
    warnings += [said for note, said in of_prior.items() if note.startswith(MODEL_LEFT_OUT)]

    axes, label = ("time", "height", "lat", "lon"), f" ({run.provenance})" if run.provenance else ""

    def variable(values: Any, title: str, unit: str) -> Any:
        return axes, values, {"long_name": title, "units": unit, "grid_mapping": "crs"}

    data = {name: variable(arrays[field], title + label, unit) for field, (name, title, unit) in _FIELDS.items()}
    data["nwet"][2]["ancillary_variables"] = "nwet_sigma informed rays"
    if of_prior:
        data["nwet_prior"][2]["comment"] = " ".join(of_prior.values())
    if run.simulation:
        truth = np.array([run.simulation.truth(voxels, time, run.step) for time in run.times], np.float32)
        data["nwet_truth"] = variable(truth, "The simulation's own field", "ppm")
    centres = cf_coordinates(run.times, voxels.grid) | {"height": (voxels.heights, CF_ALTITUDE | {"axis": "Z"})}
    coordinates: dict[str, Any] = {a: (centres[a][0], centres[a][1] | {"bounds": f"{a}_bounds"}) for a in axes}
    times, half = coordinates["time"][0], np.timedelta64(run.step / 2)
    bounds = {"height": np.array(voxels.levels), "lat": voxels.lat_edges, "lon": voxels.lon_edges}
    data |= {f"{axis}_bounds": ((axis, "side"), np.column_stack([e[:-1], e[1:]]), {}) for axis, e in bounds.items()}
    data |= {"time_bounds": (("time", "side"), np.column_stack([times - half, times + half]), {})}
    data["crs"] = (), np.int32(0), WGS84
    title, request = f"Wet refractivity{label}, {run.dataset.name}", urlencode(run.request.query(), safe=":,")
    record = file_record(title, f"tomography, {run.solver.label}", request, run.dataset, run.provenance)
    record |= {"prior": " ".join(of_prior.values())} if of_prior else {}
    return Gridded(data, coordinates, cf_attributes(record, " ".join(warnings))), warnings
