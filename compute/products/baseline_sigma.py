"""Compute how the sigma of a delay difference grows with the length of the baseline."""

from typing import Any

import numpy as np
import pandas as pd

from compute.errors import BadParameterError, NotEnoughDataError
from compute.products import far_places, fitting, points
from compute.products.points import Place
from compute.products.positioning import weighted_sum
from compute.products.provenance import describe_source
from compute.products.view import View
from compute.spatial.geodesy import travelled
from compute.spatial.grid import rounded_up
from compute.spatial.points import Points

_DIRECTIONS, _LENGTHS = 8, 24


def network_centre(view: View) -> Place:
    """Among the stations, but not on one, where the error would be untypically small."""
    stations = fitting.surface(view).observations
    if not len(stations):
        raise NotEnoughDataError("There are no stations at this time")
    near = np.argsort(np.linalg.norm(stations.xyz - np.median(stations.xyz, axis=0), axis=1))[:4]
    x, y, z = stations.xyz[near].mean(axis=0)
    return Place(lat=round(np.degrees(np.arctan2(z, np.hypot(x, y))), 4), lon=round(np.degrees(np.arctan2(y, x)), 4))


def sigma_by_length(view: View, base: Place) -> dict[str, Any]:
    """The zenith difference's sigma for rovers at the base's altitude, as the RMS over eight directions.

    `sigma_uncorrected` is what is left if the two ends are simply taken to have one delay: √(2γ).
    """
    if not view.method.has_sigma:
        raise BadParameterError("method", f"{view.asked.method} has no covariance; auto, kriging, gpr and oi have one")

    def make() -> dict[str, Any]:
        origin = points.located(view, base.row())
        lengths = rounded_up(min(max(view.frame.size_km) / 6, 300)) * (np.arange(1, _LENGTHS + 1) / _LENGTHS) ** 2
        length, azimuth = (axis.ravel() for axis in np.meshgrid(lengths, np.arange(_DIRECTIONS) * 360 / _DIRECTIONS))
        start = origin[np.zeros(len(length), int)]
        rovers = Points(*travelled(start.lat, start.lon, azimuth, length), start.altitude)
        total = weighted_sum(view, [(start, -np.ones(len(length))), (rovers, np.ones(len(length)))])
        variances = {
            "sigma": total.field_variance + total.noise_variance,
            "sigma_field": total.field_variance,
            "sigma_uncorrected": total.prior_variance + total.noise_variance,
        }
        curves = {name: np.sqrt(v.reshape(_DIRECTIONS, -1).mean(axis=0)) for name, v in variances.items()}
        where = points.records(pd.DataFrame(points.positions(origin)))[0]
        listed = {name: [float(s) if np.isfinite(s) else None for s in curve] for name, curve in curves.items()}
        return {
            "length_km": lengths.round(6).tolist(),
            **listed,
            "unit": view.variable.unit,
            **where,
            **describe_source(view),
            "notes": far_places.of_place(view, base.row()),
        }

    return view.cached("sigma-by-length", make, base.model_dump())
