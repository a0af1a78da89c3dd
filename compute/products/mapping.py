"""A view's values on its grid, and as files."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import numpy as np

import compute
from compute.arrays import Array
from compute.atmosphere.earth import terrain_altitude
from compute.errors import BadParameterError, NotEnoughDataError
from compute.formats.gridded import WRITERS
from compute.methods.support import support
from compute.methods.threshold import LEAST_KEPT
from compute.products import fitting
from compute.products.view import View
from compute.spatial.correlation import LEAST_SHARED_EPOCHS
from compute.spatial.points import Points
from compute.times import iso

if TYPE_CHECKING:
    import xarray as xr

MOST_VALUES = 200_000_000  # Cells times epochs in one file.
FORMATS = tuple(WRITERS)


@dataclass(frozen=True, eq=False)
class Field:
    """Arrays of the grid's shape, south first. `support` falls from 1 to 0 as the stations stop telling."""

    value: Array
    sigma: Array
    support: Array
    background: Array | None
    notes: tuple[str, ...]

    def layer(self, name: str) -> Array:
        """value, sigma, background, or increment: what the observations add to the background."""
        background = np.full_like(self.value, np.nan) if self.background is None else self.background
        return {"value": self.value, "sigma": self.sigma, "background": background}.get(name, self.value - background)


def at_level(view: View, lat: Array, lon: Array) -> Points:
    level = view.asked.level
    if level == "terrain":
        own = view.dataset.terrain()
        return Points(lat, lon, own.altitude(lat, lon)[0] if own else terrain_altitude(lat, lon))
    return Points(lat, lon, np.full(len(lat), 0.0 if level == "sea" else level))


def level_name(view: View) -> str:
    level = view.asked.level
    if not view.variable.varies_with_height:
        return ""
    if not view.method.height_reduction:
        return "with height ignored"
    return {"terrain": "at the ground", "sea": "at sea level"}.get(str(level)) or f"at {level:g} m"


def field(view: View) -> Field:
    return view.cached("field", lambda: _field(view))


def _field(view: View) -> Field:
    fitted, cells = fitting.surface(view), at_level(view, *view.grid.centres())
    predictor = fitting.under_threshold(view, fitted)
    prediction = predictor.predict(cells)
    notes, trust = list(fitted.notes), support(fitted, predictor.kept(), cells, prediction)
    if (no_ground := np.isnan(cells.altitude)).any() and trust[no_ground].max() > 0.1:
        notes.append(f"{_share(no_ground.mean())} of the map is blank, because the terrain model has no height there.")
    if (too_few := np.isnan(prediction.mean) & ~no_ground).any():
        partner = f"station {view.asked.reference}" if view.asked.reference else "the nearest station"
        reason = f"fewer than {LEAST_KEPT} stations correlate above {view.asked.threshold:g} with {partner}"
        if len(view.epochs()) < LEAST_SHARED_EPOCHS:
            reason = f"the correlation threshold needs series of at least {LEAST_SHARED_EPOCHS} epochs"
        notes.append(f"{_share(too_few.mean())} of the map is blank, because {reason}.")
    value, sigma, trust = (layer.reshape(view.grid.shape).astype(np.float32) for layer in (*prediction, trust))
    if view.asked.level == "terrain" and (own := view.dataset.terrain()):
        notes.append(
            f"{_share(own.altitude(cells.lat, cells.lon)[1].mean())} of the map has the dataset's own terrain."
        )
    background = fitted.interpolator.background(cells)
    background = None if background is None else background.reshape(view.grid.shape).astype(np.float32)
    return Field(value, sigma, trust, background, tuple(notes))


def _share(fraction: float) -> str:
    return "All" if fraction == 1 else "Under 1%" if fraction < 0.01 else f"{min(fraction, 0.99):.0%}"


def as_dataset(
    view: View, end: datetime | None = None, progress: Callable[[list[datetime]], Iterable[datetime]] = iter
) -> tuple["xr.Dataset", list[str]]:
    """The view, or every epoch from it to `end`, with CF metadata; and warnings."""
    import xarray as xr  # Slow to import, and only files need it.

    times = view.epochs_until(end) if end else [view.time]
    grid, variable = view.grid, view.variable
    if len(times) * grid.shape[0] * grid.shape[1] > MOST_VALUES:
        problem = f"{len(times):,} epochs of this grid pass the limit of {MOST_VALUES:,} values in one file"
        raise BadParameterError("end", f"{problem}; shorten the period or widen the spacing")
    values, sigmas = np.full((2, len(times), *grid.shape), np.nan, np.float32)
    notes: dict[str, str] = {}
    failures = []
    for place, time in enumerate(progress(times)):
        try:
            result = field(view.at(time))
        except NotEnoughDataError as error:
            failures.append(error)
            continue
        values[place], sigmas[place] = result.value, result.sigma
        notes = {note: f"{iso(time)}: {note}" for note in result.notes} | notes
    if len(failures) == len(times):
        raise failures[0]

    axes = ("time", "lat", "lon")
    # A variable's own name may be one that NetCDF forbids or that a coordinate has taken.
    name = variable.name.replace("/", "_")
    name = name if name[0].isalnum() and name not in ("altitude", "crs") else f"observed_{name}"
    label = " ".join(filter(None, [variable.label, level_name(view), view.provenance and f"({view.provenance})"]))
    common = {"units": variable.cf_unit, "grid_mapping": "crs"}
    altitude = at_level(view, *grid.centres()).altitude.reshape(grid.shape).astype(np.float32)
    data: dict[str, Any] = {
        name: (axes, values, {"long_name": label, **common, "ancillary_variables": f"{name}_sigma"}),
        f"{name}_sigma": (axes, sigmas, {"long_name": "Standard deviation of a new observation", **common}),
        "altitude": (axes[1:], altitude, {"standard_name": "altitude", "units": "m", "positive": "up"}),
        "crs": ((), np.int32(0), _WGS84),
    }
    instants = np.array([time.replace(tzinfo=None) for time in times], "datetime64[us]")
    coordinates: dict[str, Any] = {
        "time": ("time", instants, {"standard_name": "time", "axis": "T"}),
        "lat": ("lat", grid.lat, {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}),
        "lon": ("lon", grid.lon, {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}),
    }
    request = urlencode(view.request.query() | ({"end": iso(end)} if end else {}), safe=":,")
    attributes = {
        "Conventions": "CF-1.8",
        "title": f"{label}, {view.dataset.name}",
        "source": f"Tropomap {compute.__version__}, {view.method.label}",
        "history": f"Tropomap request: {request}",
        **({"delay_source": view.provenance} if view.provenance else {}),
    }
    return xr.Dataset(data, coordinates, attributes), [
        *notes.values(),
        *(f"{error}. Left blank." for error in failures),
    ]


def file_bytes(view: View, dataset: "xr.Dataset", suffix: str) -> bytes:
    return WRITERS[suffix](dataset, view.variable)


_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "geographic_crs_name": "WGS 84",
    "horizontal_datum_name": "World Geodetic System 1984",
    "reference_ellipsoid_name": "WGS 84",
    "prime_meridian_name": "Greenwich",
}
