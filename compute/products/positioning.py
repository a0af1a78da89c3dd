"""Compute the delay along a ray, and its difference across a baseline, with sigmas from the full covariance.

Both are weighted sums of maps at a few points. docs/positioning.md gives the formulas.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, field_validator

from compute.arrays import Array
from compute.atmosphere import mapping_functions
from compute.atmosphere.mapping_functions import LOWEST_ELEVATION
from compute.errors import BadParameterError, NotEnoughDataError
from compute.formats.columns import POINT_HEIGHTS
from compute.methods.combination import Combined, combine
from compute.products import fitting, points
from compute.products.points import Place
from compute.products.view import View
from compute.spatial.geodesy import EARTH_RADIUS_KM, travelled
from compute.spatial.points import SAME_PLACE_KM, Points

SLANTED = ("ztd", "zwd")
GRADIENTS = ("gradient_north", "gradient_east")
WET_SCALE_KM = 2.2
# Gauss–Laguerre: three heights, in scale heights, and their shares of air that thins exponentially.
_HEIGHTS, _SHARES = np.polynomial.laguerre.laggauss(3)


def _azimuth(default: Any, more: str = "") -> Any:
    return Field(default=default, ge=-360, le=360, description=f"Degrees clockwise from north. {more}".strip())


def _elevation(default: Any, more: str = "") -> Any:
    return Field(default=default, ge=LOWEST_ELEVATION, le=90, description=f"Degrees above the horizon. {more}".strip())


class Ray(Place):
    """From a receiver to a satellite."""

    azimuth: float = _azimuth(...)
    elevation: float = _elevation(...)


class Baseline(Place):
    """From a base to a rover, whose names end in 2. Without an elevation it is the zenith delay that is compared."""

    lat2: float = Field(ge=-90, le=90, description="Of the rover.")
    lon2: float = Field(ge=-360, le=360, description="Of the rover.")
    height2: float | None = Field(default=None, ge=POINT_HEIGHTS[0], le=POINT_HEIGHTS[1], description="Of the rover.")
    elevation: float | None = _elevation(None, "Of a satellite at the base. Default: the zenith.")
    azimuth: float | None = Field(
        default=None, ge=-360, le=360, validate_default=True, description="Needed with an elevation."
    )
    elevation2: float | None = _elevation(None, "At the rover. Default: as at the base.")
    azimuth2: float | None = _azimuth(None, "At the rover. Default: as at the base.")

    @field_validator("azimuth", "elevation2", "azimuth2")
    @classmethod
    def _goes_with_elevation(cls, angle: float | None, info: ValidationInfo) -> float | None:
        if info.data.get("elevation") is None and angle is not None:
            raise ValueError("needs an elevation")
        if info.data.get("elevation") is not None and angle is None and info.field_name == "azimuth":
            raise ValueError("is required with an elevation")
        return angle


@dataclass(frozen=True, eq=False)
class _End:
    """Receivers and where each looks. `sign` is how this end counts in the answer."""

    where: Points
    azimuth: Array
    elevation: Array
    sign: float = 1.0

    @classmethod
    def of(cls, view: View, rows: pd.DataFrame, end: str = "", sign: float = 1.0) -> Self:
        azimuth, elevation = (
            rows[f"{name}{end}"].fillna(rows[name]).fillna(zenith).to_numpy(float)
            for name, zenith in (("azimuth", 0), ("elevation", 90))
        )
        return cls(points.located(view, rows, end), azimuth, elevation, sign)

    def wet(self) -> Array:
        return mapping_functions.wet(self.elevation, self.where.lat)

    def hydrostatic(self, view: View) -> Array:
        day = np.array(float(view.time.timetuple().tm_yday))
        return mapping_functions.hydrostatic(self.elevation, self.where.lat, self.where.altitude, day)

    def under_the_ray(self, height_km: float) -> Points:
        """Where the ray is this high, at the receiver's own altitude."""
        up = np.radians(self.elevation)
        angle = np.arccos(np.cos(up) * EARTH_RADIUS_KM / (EARTH_RADIUS_KM + height_km)) - up
        lat, lon = travelled(self.where.lat, self.where.lon, self.azimuth, angle * EARTH_RADIUS_KM)
        return Points(lat, lon, self.where.altitude)


def weighted_sum(
    view: View, receivers: Sequence[tuple[Points, Array]], passed: Sequence[tuple[Points, Array]] = ()
) -> Combined:
    """The view's map at each of the `receivers` times its weight, and its excess at `passed` points over that."""
    per_end = len(passed) // len(receivers)
    measured = np.column_stack([weight for _, weight in receivers] + [0 * weight for _, weight in passed])
    weights = np.column_stack([weight for _, weight in (*receivers, *passed)])
    for place, (_, weight) in enumerate(passed):
        weights[:, place // per_end] -= weight
    if len(receivers) == 2:  # One antenna has one noise.
        same = _length_km(receivers[0][0], receivers[1][0]) < SAME_PLACE_KM
        measured[same, 0], measured[same, 1] = measured[same, :2].sum(axis=1), 0
    stacked = [
        np.column_stack([getattr(where, name) for where, _ in (*receivers, *passed)]).ravel()
        for name in ("lat", "lon", "altitude")
    ]
    return combine(fitting.under_threshold(view, fitting.surface(view)), Points(*stacked), weights, measured)


def _length_km(a: Points, b: Points) -> Array:
    return np.asarray(np.hypot(np.linalg.norm(a.xyz - b.xyz, axis=1), (a.altitude - b.altitude) / 1000))


def _beside(view: View, name: str) -> View | None:
    """Another variable at the same time, by the same method at its defaults; None where it cannot be mapped."""
    try:
        plain = view.but(set=None, threshold=None, reference=None)
        other = replace(plain, asked=plain.asked.but(variable=name), variable=view.dataset.variable(name))
        fitting.surface(other)
    except (BadParameterError, NotEnoughDataError):
        return None
    return other


def _along_rays(view: View, ends: list[_End]) -> tuple[list[Combined], list[str]]:
    """The independent terms of the slant delay, summed over the ends; and what they assume."""
    if view.variable.name not in SLANTED:
        raise BadParameterError("variable", f"a slant delay needs {' or '.join(SLANTED)}, not {view.variable.name}")
    north, east = (_beside(view, name) if view.variable.name == "ztd" else None for name in GRADIENTS)
    terms, passed = [], []
    if north and east:
        for gradient, part in ((north, np.cos), (east, np.sin)):
            weights = [e.sign * mapping_functions.gradient(e.elevation) * part(np.radians(e.azimuth)) for e in ends]
            terms.append(
                weighted_sum(gradient, [(end.where, weight) for end, weight in zip(ends, weights, strict=True)])
            )
        said = "The azimuth enters through maps of the stations' gradients, whose errors are taken as independent."
    else:
        passed = [
            (end.under_the_ray(height * WET_SCALE_KM), end.sign * end.wet() * share)
            for end in ends
            for height, share in zip(_HEIGHTS, _SHARES, strict=True)
        ]
        said = f"The azimuth enters through the map under the ray, for moisture with a {WET_SCALE_KM} km scale height."
    terms.append(weighted_sum(view, [(end.where, end.sign * end.wet()) for end in ends], passed))
    if view.variable.name == "ztd":
        weights = [end.sign * (end.hydrostatic(view) - end.wet()) for end in ends]
        terms.append(weighted_sum(_hydrostatic(view), [(end.where, w) for end, w in zip(ends, weights, strict=True)]))
    return terms, [said, "Niell's mapping functions are taken as exact; their own error is not in sigma."]


def _hydrostatic(view: View) -> View:
    if (dry := _beside(view, "zhd")) is None:
        raise NotEnoughDataError(f"A slant delay needs a map of zhd, and {view.dataset.name} gives none at this time")
    return dry


def _answer(view: View, terms: list[Combined], said: list[str]) -> tuple[dict[str, Array], list[str]]:
    total = Combined(*np.sum(terms, axis=0))
    if not view.method.has_sigma:
        said = [*said, f"{view.asked.method} has no covariance, so there is no sigma; auto has one."]
    sigma = np.sqrt(total.field_variance + total.noise_variance)
    return {"value": total.mean, "sigma": sigma, "sigma_field": np.sqrt(total.field_variance)}, said


def slants(view: View, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """For rows of `Ray`. `asymmetry` is what the azimuth adds to the mapped zenith delays."""
    end = _End.of(view, rows)
    columns, said = _answer(view, *_along_rays(view, [end]))
    zenith = [(end.where, np.ones(len(rows)))]
    zhd = weighted_sum(_hydrostatic(view), zenith).mean if view.variable.name == "ztd" else np.zeros(len(rows))
    zwd, dry, wet = weighted_sum(view, zenith).mean - zhd, end.hydrostatic(view), end.wet()
    columns |= {"zhd": zhd, "zwd": zwd, "mapping_hydrostatic": dry, "mapping_wet": wet}
    columns |= {"asymmetry": columns["value"] - dry * zhd - wet * zwd, **points.positions(end.where)}
    return pd.DataFrame(columns, rows.index).join(rows[["azimuth", "elevation"]]), said


def baselines(view: View, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """For rows of `Baseline`: the rover's delay less the base's."""
    ends = base, rover = [_End.of(view, rows, sign=-1), _End.of(view, rows, "2")]
    if rows["elevation"].notna().any():
        terms, said = _along_rays(view, ends)
        if (rows["elevation"].notna() & rows["elevation2"].isna()).any():
            said.append("The satellite is taken to stand as high at both ends; over 50 km that is up to 0.45° off.")
    else:
        terms, said = [weighted_sum(view, [(end.where, np.full(len(rows), end.sign)) for end in ends])], []
    if view.asked.threshold is not None and view.asked.reference is None:
        said.append("Both ends use the stations that the threshold keeps for the base.")
    columns, said = _answer(view, terms, said)
    columns |= {"length_km": _length_km(base.where, rover.where)}
    columns |= points.positions(base.where) | points.positions(rover.where, "2")
    return pd.DataFrame(columns, rows.index), said
