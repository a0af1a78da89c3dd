"""A view's values at chosen points."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from compute.arrays import Array
from compute.atmosphere.earth import geoid_height
from compute.errors import NotEnoughDataError, counted
from compute.formats.columns import POINT_HEIGHTS
from compute.formats.contents import ReadOptions
from compute.formats.csv_text import csv_bytes
from compute.formats.point_list import read_points
from compute.products import fitting, mapping
from compute.products.request import bad_parameter
from compute.products.view import View
from compute.spatial.geodesy import wrap_lon
from compute.spatial.points import Points
from compute.times import iso

_NO_GROUND = "the terrain model has no height there; give one"
_TOO_FEW = "too few stations pass the correlation threshold there"


class Place(BaseModel):
    """`height` is ellipsoidal. Without one the place lies on the view's level."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-360, le=360)
    height: float | None = Field(default=None, ge=POINT_HEIGHTS[0], le=POINT_HEIGHTS[1])

    @classmethod
    def parse(cls, query: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate({name: value for name, value in query.items() if value not in (None, "")})
        except ValidationError as error:
            raise bad_parameter(error) from None


def _points(view: View, lat: Array, lon: Array, height: Array) -> Points:
    level = mapping.at_level(view, lat, lon).altitude
    return Points(lat, lon, np.where(np.isnan(height), level, height - geoid_height(lat, lon)))


def point(view: View, place: Place) -> dict[str, Any]:
    """The answer of /api/v1/point. Where there is no value it is None, and `notes` says why."""
    return view.cached("point", lambda: _point(view, place), place.model_dump())


def _point(view: View, place: Place) -> dict[str, Any]:
    fitted = fitting.surface(view)
    lat, lon, height = np.array([[place.lat], [place.lon], [place.height]], float)
    where = _points(view, lat, lon, height)
    (value,), (sigma,) = fitting.under_threshold(view, fitted).predict(where)
    notes = list(fitted.notes)
    if math.isnan(value):
        notes.append(f"No value: {_NO_GROUND if np.isnan(where.altitude[0]) else _TOO_FEW}.")
    return {
        "value": finite(value),
        "sigma": finite(sigma),
        "unit": view.variable.unit,
        "lat": place.lat,
        "lon": float(wrap_lon(lon)[0]),
        "height": finite(round((where.altitude + geoid_height(lat, lon))[0], 3)),
        "altitude": finite(round(where.altitude[0], 3)),
        **context(view),
        "stations": len(fitted.observations),
        "notes": notes,
    }


def context(view: View) -> dict[str, Any]:
    """What every JSON answer says about where it came from."""
    return {
        "dataset": view.dataset.name,
        "revision": view.dataset.manifest.revision,
        "variable": view.variable.name,
        "provenance": view.provenance or "measured",
        "time": iso(view.time),
        "tolerance_s": view.tolerance.total_seconds(),
        "method": view.method.name,
    }


def finite(number: float) -> float | None:
    """JSON has no NaN."""
    return float(number) if math.isfinite(number) else None


def predict_file(
    view: View,
    path: Path,
    options: ReadOptions,
    progress: Callable[[list[datetime]], Iterable[datetime]] = iter,
) -> tuple[bytes, list[str]]:
    """The rows of a points file, in order, with the value and its sigma added, as CSV; and warnings."""
    places, others, warnings = read_points(path, options)
    where = _points(view, *places[["lat", "lon", "height"]].to_numpy(float).T)
    value, sigma = np.full((2, len(places)), np.nan)
    rows_at: dict[Any, Any] = places.groupby("time").indices
    failures, unfitted = [], np.zeros(len(places), bool)
    for time in progress(sorted(rows_at)):
        then, rows = view.at(time), rows_at[time]
        try:
            value[rows], sigma[rows] = fitting.under_threshold(then, fitting.surface(then)).predict(where[rows])
        except NotEnoughDataError as error:
            failures.append(error)
            unfitted[rows] = True
    if unfitted.all():
        sampling = view.dataset.sampling(view.variable)
        raise NotEnoughDataError(
            f"{failures[0]}. {view.dataset.name} runs from {iso(sampling.start)} to {iso(sampling.end)}"
        )

    no_ground = np.isnan(where.altitude) & ~unfitted
    too_few = np.isnan(value) & ~no_ground & ~unfitted
    for blank, reason in ((unfitted, failures and failures[0]), (no_ground, _NO_GROUND), (too_few, _TOO_FEW)):
        if blank.any():
            warnings.append(f"{counted(blank.sum(), 'row')} left blank, from line {places.index[blank][0]}: {reason}.")
    if grounded := places["height"].isna().sum():
        warnings.append(
            f"{counted(grounded, 'row')} with no height, predicted {mapping.level_name(view) or 'without one'}."
        )
    added = {view.variable.column: value, view.variable.sigma_column: sigma}
    others = others.rename(columns={column: f"input_{column}" for column in added})
    return csv_bytes(pd.concat([places, others], axis=1).assign(**added)), warnings
