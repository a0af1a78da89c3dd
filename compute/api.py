"""The public Python API, which `compute` exports. docs/python.md describes it. Everything else may change."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import pandas as pd

from compute.batch.worker import use_one_thread
from compute.errors import BadParameterError
from compute.exports.maps import Export
from compute.options import spell_options
from compute.products import datasets as described
from compute.products import points as products
from compute.products import positioning
from compute.products.layer_options import LayerOptions
from compute.products.request import Request
from compute.products.view import View
from compute.products.workspace import Workspace
from compute.rendering.styled_layer import StyledLayer

if TYPE_CHECKING:
    import xarray as xr

Table = pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]
Time = str | datetime


class Choices(TypedDict, total=False):
    """The request, as in links and the HTTP API. `options` are the method's, which those call `set`."""

    rev: int | str | None
    variable: str | None
    time: Time | None
    method: str
    options: Mapping[str, Any]
    threshold: float | None
    reference: str | None
    trust: Sequence[str]
    level: str | float


def datasets() -> pd.DataFrame:
    """One row for each dataset in $TROPOMAP_HOME, and each built-in one, indexed by name."""
    rows, problems = described.describe_all(Workspace().catalogue)
    for problem in problems:
        warnings.warn(problem, stacklevel=2)
    columns = ["revision", "stations", "start", "end", "variables", "description", "pin"]
    table = pd.DataFrame(rows).set_index("name")[columns]
    return table.assign(**{end: pd.to_datetime(table[end], format="ISO8601", utc=True) for end in ("start", "end")})


def observations(dataset: str, *, rev: int | str | None = None) -> pd.DataFrame:
    """The tidy table, derived delays included."""
    opened = _view(dataset, {"rev": rev}).dataset
    table = opened.read().reset_index(drop=True)
    table.attrs = {"dataset": opened.name, "revision": opened.manifest.revision, "pin": opened.pin}
    return table


def grid(
    dataset: str,
    *,
    end: Time | None = None,
    spacing: float | None = None,
    bbox: Sequence[float] | None = None,
    layer: str | None = None,
    since: Time | timedelta | None = None,
    **request: Unpack[Choices],
) -> "xr.Dataset":
    """A map and its sigma on (time, lat, lon): what `tropomap grid` writes to NetCDF.

    With `end` it holds every epoch from `time` to then; with `since`, the change from that time or over that period.
    """
    view, until = Workspace().period(_request(dataset, request, spacing=spacing, bbox=bbox), end)
    with use_one_thread():
        return Export(StyledLayer.of(view, LayerOptions.parse({"layer": layer, "since": since})), until).dataset()


def predict(
    dataset: str,
    points: Table,
    *,
    layer: str | None = None,
    since: Time | timedelta | None = None,
    **request: Unpack[Choices],
) -> pd.DataFrame:
    """`points`, with the variable and its sigma added, as `ztd_mm` and `ztd_sigma_mm` for `ztd`.

    They have `lat` and `lon`, and may have an ellipsoidal `height` and a `time` each.
    """
    styled = StyledLayer.of(_view(dataset, request), LayerOptions.parse({"layer": layer, "since": since}))
    names = {"value": styled.variable.column, "sigma": styled.variable.sigma_column}
    return _answered(styled.view, points, products.Place, products.values_under(styled.options), names)


def slant(dataset: str, rays: Table, **request: Unpack[Choices]) -> pd.DataFrame:
    """`rays`, which are points with an `azimuth` and an `elevation` in degrees, with their slant delay added."""
    names = {"value": "slant_mm", "sigma": "slant_sigma_mm", "sigma_field": "slant_sigma_field_mm"}
    return _answered(_view(dataset, request), rays, positioning.Ray, positioning.slants, names)


def baseline(dataset: str, baselines: Table, **request: Unpack[Choices]) -> pd.DataFrame:
    """`baselines`, with the delay at `lat2`, `lon2` and `height2` less that at `lat`, `lon` and `height` added.

    With an `azimuth` and an `elevation` it is the difference of the slant delays.
    """
    view = _view(dataset, request)
    unit = f"_{view.variable.suffix}".rstrip("_")
    names = {"value": f"difference{unit}", **{name: f"difference_{name}{unit}" for name in ("sigma", "sigma_field")}}
    return _answered(view, baselines, positioning.Baseline, positioning.baselines, {"length_km": "length_km"} | names)


def _request(dataset: str, choices: Mapping[str, Any], **more: Any) -> Request:
    if unknown := sorted(choices.keys() - Choices.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    trust = choices.get("trust") or ()
    spelt = {
        "set": spell_options(choices.get("options") or {}),
        "trust": trust if isinstance(trust, str) else ",".join(trust),
    }
    box = more.pop("bbox", None)
    return Request.parse(
        {
            **choices,
            **more,
            **spelt,
            "dataset": dataset,
            "bbox": box if box is None or isinstance(box, str) else tuple(box),
        }
    )


def _view(dataset: str, choices: Mapping[str, Any]) -> View:
    return Workspace().view(_request(dataset, choices))


def _answered(
    view: View, given: Table, kind: type[products.Place], answer: products.Answerer, names: dict[str, str]
) -> pd.DataFrame:
    is_one_row = isinstance(given, Mapping) and all(map(pd.api.types.is_scalar, given.values()))
    try:
        table = pd.DataFrame([given] if is_one_row else given)
    except ValueError as error:
        raise BadParameterError("points", f"cannot be read as a table: {error}") from None
    rows = kind.table(products.records(table.filter(["time", *kind.model_fields])), view.time)
    with use_one_thread():
        answers, of_rows, assumptions, source = products.at_their_times(view, rows, answer, counted_by="position")
    for warning in of_rows:
        warnings.warn(warning, stacklevel=3)
    result = table.assign(**{name: answers[column].to_numpy() for column, name in names.items()})
    result.attrs = source | {"notes": [*of_rows, *assumptions]}
    return result
