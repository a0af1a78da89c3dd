"""A request resolved against a dataset, with every open choice made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, TypeVar

import pandas as pd

from compute.atmosphere import derivation, weather_delay
from compute.errors import BadParameterError, listing
from compute.lazy import cached_property
from compute.methods.base import Method
from compute.products.caching import Cache, LastOfEachKind, cache_key
from compute.products.parameters import nearest_valid
from compute.products.request import Request
from compute.spatial.box import Box
from compute.spatial.grid import Grid, spacing_for
from compute.store.catalogue import Catalogue
from compute.store.dataset import Dataset, Span
from compute.times import iso, parse_time, spoken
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
    def provenance(self) -> str:
        """Empty for what was measured. Else the dataset's label, and this epoch's sources, the commonest first."""
        return ", ".join(filter(None, [self.dataset.manifest.label, self._derivation()]))

    def _derivation(self) -> str:
        if self.variable.column not in self.dataset.derived:
            return ""

        def sources() -> str:
            rows = self.rows((self.time - self.tolerance, self.time + self.tolerance)).dropna(
                subset=self.variable.column
            )
            said = ", else ".join(rows[derivation.SOURCE].value_counts().index) or self.dataset.derived_label
            if self.variable.name != "pwv" or said == weather_delay.LABEL:
                return "as imported" if self.variable.name.endswith("_imported") else said
            measured = "temperature_k" in rows and rows["temperature_k"].notna().mean() >= 0.5
            return f"{said}, with {'measured' if measured else 'UNB3m'} temperature"

        return self.cached("provenance", sources, depends_on=("time",))

    def at(self, time: datetime) -> "View":
        return replace(self, time=time)

    def but(self, **changes: Any) -> "View":
        """With another method, options or threshold, on the same data and grid."""
        asked = self.asked.but(**changes)
        return replace(self, asked=asked, method=_usable_method(asked, self.dataset, self.variable))

    def key(self, kind: str, *extra: object, depends_on: tuple[str, ...] | None = None) -> str:
        """Of a result that depends on the whole request, or on the named fields and the variable alone."""
        query = self.request.query()
        fields = query if depends_on is None else {name: query.get(name) for name in ("variable", *depends_on)}
        return cache_key(kind, self.dataset.identity, fields, *extra)

    def cached(self, kind: str, make: Callable[[], T], *extra: object, depends_on: tuple[str, ...] | None = None) -> T:
        return self.cache.fetch(self.key(kind, *extra, depends_on=depends_on), make)

    def rows(self, span: Span | None) -> pd.DataFrame:
        return self.dataset.read(self.variable, span)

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


@dataclass(frozen=True)
class Workspace:
    """The datasets, and the cache that results go through."""

    catalogue: Catalogue = field(default_factory=Catalogue)
    cache: Cache = field(default_factory=LastOfEachKind)

    def view(self, request: Request) -> View:
        """Raises `BadParameterError` for whatever the dataset cannot serve."""
        dataset = self.catalogue.open(request.dataset, request.rev)
        if not dataset.variables:
            raise BadParameterError("dataset", f"{dataset.name} has no observations yet")
        variable = dataset.variable(request.variable) if request.variable else dataset.variables[0]
        frame, stations = self.cache.fetch(cache_key("network", dataset.identity), lambda: _network(dataset))
        for parameter, named in (("reference", {request.reference} - {None}), ("trust", request.trusted)):
            if unknown := sorted(map(str, named - stations)):
                raise BadParameterError(parameter, f"{dataset.name} has no station {unknown[0]!r}")
        time = request.time or dataset.sampling(variable).latest
        grid = Grid(box := request.bbox or frame, request.spacing or spacing_for(box))
        view = View(
            request, dataset, variable, time, _usable_method(request, dataset, variable), grid, frame, self.cache
        )

        if request.time and not view.cached("has-data", lambda: _has_data(view), depends_on=("time", "method")):
            nearest = iso(view.nearest_epoch(time))
            problem = f"{dataset.name} has no {variable.name} within {spoken(view.tolerance)} of {iso(time)}"
            raise BadParameterError("time", f"{problem}; the nearest epoch is {nearest}", nearest)
        return view

    def period(self, request: Request, end: object) -> tuple[View, datetime | None]:
        """The view at which a period starts, and its `end`, which may be text or None.

        A period may start before the data does, so its start is not checked as a single time is.
        """
        if end in (None, ""):
            return self.view(request), None
        try:
            until = parse_time(str(end))
        except ValueError as error:
            raise BadParameterError("end", str(error)) from None
        view = self.view(request.but(time=None))
        return view.at(request.time or view.dataset.sampling(view.variable).start), until

    def nearest_view(self, query: Mapping[str, Any]) -> tuple[View, list[BadParameterError]]:
        """The valid view closest to `query`, and what had to change. No other data stands in for a revision."""
        return nearest_valid(query, lambda query: self.view(Request.parse(query)))


def _usable_method(request: Request, dataset: Dataset, variable: Variable) -> Method:
    method = request.configured_method()
    others = [other.name for other in dataset.variables if other != variable]
    if (name := method.other_variable()) and name not in others:
        raise BadParameterError("set", f"the second variable {name!r} is not one of {listing(others, 20) or 'none'}")
    return method


def _has_data(view: View) -> bool:
    """Observations, or a background that the method can give in their place."""
    for source in (view.dataset, view.dataset.background) if view.method.uses_background else (view.dataset,):
        if sampling := source.samplings.get(view.variable.column):
            span = view.time - sampling.tolerance, view.time + sampling.tolerance
            if source.read(view.variable, span)[view.variable.column].notna().any():
                return True
    return False


def _network(dataset: Dataset) -> tuple[Box, frozenset[str]]:
    stations = dataset.stations()
    return Box.framing(stations["lat"].to_numpy(), stations["lon"].to_numpy()), frozenset(stations["station"])
