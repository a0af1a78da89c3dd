"""Predict values and their sigmas at chosen points, one or many."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from compute.atmosphere.earth import geoid_height
from compute.errors import BadParameterError, NotEnoughDataError, counted
from compute.formats.columns import POINT_HEIGHTS
from compute.products import far_places, fitting, forecasting, mapping
from compute.products.layer_options import LayerOptions
from compute.products.layers import MapLayer
from compute.products.parameters import Parameters, bad_parameter
from compute.products.provenance import data_source, describe_source, of_several
from compute.products.view import View
from compute.spatial.geodesy import wrap_lon
from compute.spatial.points import Points
from compute.times import TIME_DTYPE, iso, parse_time

_NO_GROUND = "the terrain model has no height there; give one"
_TOO_FEW = "too few stations pass the correlation threshold there"
_NO_MODEL = "the weather model does not reach there"
Progress = Callable[[list[datetime]], Iterable[datetime]]
# From the view at one time and some rows, to a table with at least `value` and `sigma`, and what they assume.
Answerer = Callable[[View, pd.DataFrame], tuple[pd.DataFrame, list[str]]]


class Place(Parameters):
    """A point. Without a height it lies on the request's level."""

    model_config = ConfigDict(extra="ignore")

    lat: float = Field(ge=-90, le=90, description="WGS84 degrees.")
    lon: float = Field(ge=-360, le=360, description="WGS84 degrees.")
    height: float | None = Field(
        default=None, ge=POINT_HEIGHTS[0], le=POINT_HEIGHTS[1], description="Ellipsoidal metres. Default: on `level`."
    )

    def row(self) -> pd.DataFrame:
        return pd.DataFrame([vars(self)], dtype=float)

    @classmethod
    def table(cls, rows: Any, time: datetime) -> pd.DataFrame:
        """From a list of mappings, each with these fields and perhaps a `time` of its own."""
        if not isinstance(rows, list) or not rows:
            raise BadParameterError("points", "must be a list of at least one object with lat and lon")
        try:
            checked = TypeAdapter(list[cls]).validate_python(rows)  # type: ignore[valid-type]
        except ValidationError as error:
            place, *name = error.errors()[0]["loc"]
            problem = f"{name[0]} {bad_parameter(error).problem}" if name else "is not an object with lat and lon"
            raise BadParameterError("points", f"at index {place}, {problem}") from None
        texts = [str(row.get("time") or iso(time)) for row in rows]
        times = {}
        for text in dict.fromkeys(texts):
            try:
                times[text] = parse_time(text)
            except ValueError as error:
                raise BadParameterError("points", f"at index {texts.index(text)}, time {error}") from None
        table = pd.DataFrame([vars(row) for row in checked], dtype=float)
        table.insert(0, "time", pd.Series(texts).map(times).astype(TIME_DTYPE))
        return table


def located(view: View, rows: pd.DataFrame, end: str = "") -> Points:
    """The rows' lat, lon and height, or with `end` "2" their lat2, lon2 and height2."""
    lat, lon, height = rows[[f"lat{end}", f"lon{end}", f"height{end}"]].to_numpy(float).T
    level = mapping.at_level(view, lat, lon).altitude
    return Points(lat, lon, np.where(np.isnan(height), level, height - geoid_height(lat, lon)))


def positions(where: Points, end: str = "") -> dict[str, Any]:
    """The columns of an answer that say where it holds."""
    height = (where.altitude + geoid_height(where.lat, where.lon)).round(3)
    columns = {"lat": where.lat, "lon": wrap_lon(where.lon), "height": height, "altitude": where.altitude.round(3)}
    return {f"{name}{end}": column for name, column in columns.items()}


def values_under(options: LayerOptions) -> Answerer:
    def answer(view: View, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        layer, where = MapLayer.of(view, options), located(view, rows)
        value, sigma = layer.predict(where)
        return pd.DataFrame({"value": value, "sigma": sigma, **positions(where)}, rows.index), layer.assumptions

    return answer


def point(view: View, place: Place, options: LayerOptions | None = None) -> dict[str, Any]:
    """The answer of /api/v1/point. Where there is no value it is None, and `notes` says why."""
    layer = MapLayer.of(view, options or LayerOptions())
    view, asked = layer.view, layer.options
    quantity = asked.quantity() | {"unit": layer.variable.unit}
    return view.cached(
        "point", lambda: single(view, place, values_under(asked)) | quantity, place.model_dump(), quantity
    )


def single(view: View, place: Place, answer: Answerer) -> dict[str, Any]:
    """One row's answer, ready for JSON."""
    fitted = fitting.surface(view)
    table, assumptions = answer(view, place.row())
    notes = [*fitted.notes, *assumptions]
    if table["value"].isna().all():
        notes.append(f"No value: {_NO_GROUND if _lacks_ground(table).all() else _why_blank(view)}.")
    else:
        notes = [*far_places.of_place(view, place.row()), *notes]
    about = {"unit": view.variable.unit, **describe_source(view), "stations": len(fitted.observations), "notes": notes}
    return records(table)[0] | about


def _why_blank(view: View) -> str:
    """Of a point that has a height."""
    return _NO_MODEL if view.asked.threshold is None or view.method.needs_model else _TOO_FEW


def _lacks_ground(table: pd.DataFrame) -> "pd.Series[bool]":
    return table.filter(like="altitude").isna().any(axis=1)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no NaN."""
    return [
        {str(name): None if cell != cell else cell for name, cell in row.items()} for row in table.to_dict("records")
    ]


class Answers(NamedTuple):
    table: pd.DataFrame
    warnings: list[str]  # About the rows that have no value, and those far from every station.
    assumptions: list[str]
    source: dict[str, Any]  # As `describe_source`, for all the times.


def at_their_times(
    view: View, rows: pd.DataFrame, answer: Answerer, progress: Progress = iter, counted_by: str = "index"
) -> Answers:
    """Each row's answer at its own `time`, in order."""
    rows_at: dict[Any, Any] = rows.groupby("time").indices
    answers, failures, sources, far, maps = [], [], [], [], []
    cautions: dict[str, None] = {}
    assumed: dict[str, None] = {}
    for time in progress(sorted(rows_at)):
        try:
            table, assumptions = answer(then := view.at(time), rows.iloc[rows_at[time]])
        except NotEnoughDataError as error:
            failures.append(error)
            continue
        answers.append(table.assign(origin=iso(then.origin)) if then.origin else table)
        far.append(far_places.rows_km(then, rows.iloc[rows_at[time]][table["value"].notna()]))
        sources.append(describe_source(then))
        maps.append((then.origin, data_source(then)))
        if then.start and then.start.has_stations:
            cautions |= dict.fromkeys(forecasting.cautions(then, fitting.surface(then.at_origin)))
        assumed |= dict.fromkeys(assumptions)
    if not answers:
        sampling = view.dataset.sampling(view.variable)
        raise NotEnoughDataError(
            f"{failures[0]}. {view.dataset.name} runs from {iso(sampling.start)} to {iso(sampling.end)}"
        )

    answered = pd.concat(answers)
    table, unfitted = answered.reindex(rows.index), ~rows.index.isin(answered.index)
    no_ground = _lacks_ground(table).to_numpy() & ~unfitted
    too_few = table["value"].isna().to_numpy() & ~no_ground & ~unfitted
    reasons = (unfitted, failures and failures[0]), (no_ground, _NO_GROUND), (too_few, _why_blank(view))
    warnings = [
        f"{counted(blank.sum(), 'row')} left blank, from {counted_by} {rows.index[blank][0]}: {reason}."
        for blank, reason in reasons
        if blank.any()
    ]
    warnings += far_places.of_rows(view, pd.concat(far), counted_by)
    provenances = dict.fromkeys(source["provenance"] for source in sources)
    source = {name: said for name, said in sources[0].items() if name not in ("time", "origin", "lead_s")}
    if "origin" in table:
        provenances = {of_several(maps): None}
        warnings += [f"The values are {of_several((origin, '') for origin, _ in maps)}."] * (not view.asked.lead)
        warnings += cautions
    source |= {"provenance": "; ".join(provenances), "unit": view.variable.unit}
    return Answers(table.fillna(rows.drop(columns="time")), warnings, list(assumed), source)
