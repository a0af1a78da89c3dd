"""A view: a request for a map, with its dataset opened and every choice that it left open made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, TypeVar

from compute.errors import BadParameterError, listing
from compute.lazy import cached_property
from compute.methods.base import Method
from compute.methods.registry import METHODS, STATION_METHODS
from compute.methods.weather_model import VARIABLES as MODEL_VARIABLES
from compute.products.caching import Cache, cache_key
from compute.products.request import Request
from compute.spatial.box import Box
from compute.spatial.grid import Grid
from compute.store.dataset import Dataset
from compute.times import iso
from compute.variables import Variable

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class View:
    """`asked` is the request as it came; `request` pins what a later import would change."""

    asked: Request
    dataset: Dataset
    variable: Variable
    time: datetime
    method: Method
    grid: Grid
    frame: Box  # Around the bulk of the stations: the grid's box, unless the request has its own.
    cache: Cache

    @cached_property
    def request(self) -> Request:
        return self.asked.but(
            rev=self.dataset.pin,
            variable=self.variable.name,
            time=self.time,
            spacing=self.grid.spacing_km,
            bbox=None if self.grid.box == self.frame else self.grid.box,
        )

    @property
    def tolerance(self) -> timedelta:
        return self.dataset.sampling(self.variable).tolerance

    @property
    def has_model(self) -> bool:
        """The dataset has a weather model, which gives the view's variable."""
        return self.dataset.has_model and self.variable.name in MODEL_VARIABLES

    @property
    def method_names(self) -> list[str]:
        """The methods that the dataset and variable allow."""
        return list(METHODS if self.has_model else STATION_METHODS)

    def at(self, time: datetime) -> "View":
        return replace(self, time=time)

    def but(self, **changes: Any) -> "View":
        """With another method, options or threshold, on the same data and grid."""
        asked = self.asked.but(**changes)
        return replace(self, asked=asked, method=usable_method(asked, self.dataset, self.variable))

    def key(self, kind: str, *extra: object, depends_on: tuple[str, ...] | None = None) -> str:
        """Of a result that depends on the whole request, or on the named fields and the variable alone."""
        query = self.request.query()
        fields = query if depends_on is None else {name: query.get(name) for name in ("variable", *depends_on)}
        return cache_key(kind, self.dataset.identity, fields, *extra)

    def cached(self, kind: str, make: Callable[[], T], *extra: object, depends_on: tuple[str, ...] | None = None) -> T:
        return self.cache.fetch(self.key(kind, *extra, depends_on=depends_on), make)

    def epochs(self) -> list[datetime]:
        return self.cached("epochs", lambda: self.dataset.epochs(self.variable), depends_on=())

    def epochs_until(self, end: datetime) -> list[datetime]:
        """The epochs from the view's time to `end`."""
        if end < self.time:
            raise BadParameterError("end", f"{iso(end)} is before the start, {iso(self.time)}")
        if not (within := [epoch for epoch in self.epochs() if self.time <= epoch <= end]):
            raise BadParameterError("end", f"no epoch lies between {iso(self.time)} and {iso(end)}")
        return within

    def nearest_epoch(self, time: datetime) -> datetime:
        return min(self.epochs(), key=lambda epoch: abs(epoch - time))


def usable_method(request: Request, dataset: Dataset, variable: Variable) -> Method:
    method = request.configured_method()
    if method.needs_model and not dataset.has_model:
        raise BadParameterError("method", f"{dataset.name} has no weather model; import a model's file into it")
    if method.needs_model and variable.name not in MODEL_VARIABLES:
        raise BadParameterError("method", f"a weather model gives {listing(MODEL_VARIABLES, 20)}, not {variable.name}")
    others = [other.name for other in dataset.variables if other != variable]
    if (name := method.other_variable()) and name not in others:
        raise BadParameterError("set", f"the second variable {name!r} is not one of {listing(others, 20) or 'none'}")
    return method
