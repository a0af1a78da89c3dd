"""Notes that say how far away the nearest station is, for places and maps beyond a network's reach."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from compute.arrays import Array
from compute.atmosphere import climate
from compute.errors import counted
from compute.methods.base import Surface
from compute.methods.remoteness import reach_km
from compute.methods.threshold import Thresholded
from compute.products import fitting
from compute.products.view import View
from compute.spatial.geodesy import EARTH_RADIUS_KM
from compute.spatial.points import Points

# A map framed on its stations has far corners too, which fade out. It gets a note when half lies this many reaches out.
MAP_REACHES = 3.0
_CELLS_MEASURED = 2000


def _far_km(fitted: Surface, predictor: Surface | Thresholded, points: Points, reaches: float = 1.0) -> Array:
    """Along the ground to the nearest station that is used, and 0 within its reach or where a weather model holds."""
    stations = fitted.observations.xyz[predictor.kept()]
    if not len(stations):
        return np.zeros(len(points))
    reach = fitted.remoteness.reach_km if fitted.remoteness else reach_km(fitted.observations)
    chord = KDTree(stations).query(points.xyz)[0]
    arc = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))
    far = chord > reaches * reach
    if far.any() and (modelled := fitted.interpolator.model_share(points)) is not None:
        far &= modelled < 0.5
    return np.where(far, arc, 0)


def rows_km(view: View, rows: pd.DataFrame) -> "pd.Series[float]":
    """For each row that is far out, the distance to the nearest station. A baseline counts by its farther end."""
    predictor = fitting.under_threshold(view, fitted := fitting.surface(view))
    ends = [rows[[f"lat{end}", f"lon{end}"]].to_numpy(float).T for end in ("", "2") if f"lat{end}" in rows]
    km = np.max([_far_km(fitted, predictor, Points(lat, lon, 0 * lat)) for lat, lon in ends], axis=0)
    return pd.Series(km[km > 0], rows.index[km > 0], dtype=float)


def of_place(view: View, row: pd.DataFrame) -> list[str]:
    """One note, or none for a place in or near the network."""
    where = " from the farther end" if "lat2" in row else " away"
    return [
        f"The nearest station is {km:.0f} km{where}, so the value is extrapolated.{_of_sigma(view)}"
        for km in rows_km(view, row)
    ]


def of_rows(view: View, km: "pd.Series[float]", counted_by: str) -> list[str]:
    """One note for all the rows, given their `rows_km`."""
    if km.empty:
        return []
    span = " to ".join(dict.fromkeys(f"{end:.0f}" for end in (km.min(), km.max())))
    rows = f"{counted(len(km), 'row')} extrapolated, from {counted_by} {km.index.min()}"
    return [f"{rows}: the nearest station is {span} km away.{_of_sigma(view)}"]


def of_map(fitted: Surface, predictor: Surface | Thresholded, cells: Points) -> list[str]:
    """One note, or none for a map that is mostly of the network."""
    some = np.random.default_rng(0).integers(len(cells), size=_CELLS_MEASURED)
    km = np.sort(_far_km(fitted, predictor, cells[some], MAP_REACHES))[_CELLS_MEASURED // 2]
    note = f"Much of the map is extrapolated: for half of it the nearest station is over {km:.0f} km away."
    return [note] if km else []


def _of_sigma(view: View) -> str:
    if not view.method.has_sigma:
        return ""
    if not view.method.widens_far_sigma:
        return " Sigma rests on the given sill alone, and may be far too small."
    if view.variable.name in climate.VARIABLES:
        return " Sigma is widened towards the climate's own spread."
    return f" Sigma is widened, but only by a guess, as the climate of {view.variable.name} is not known."
