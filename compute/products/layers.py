"""Compute one layer of a map: its value or sigma, or what follows from them, such as a change or a chance."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from compute.arrays import Array
from compute.errors import BadParameterError
from compute.lazy import cached_property
from compute.methods.interpolator import Prediction
from compute.products import departures, differences, fitting, mapping
from compute.products.layer_options import Layer, LayerOptions
from compute.products.mapping import Field
from compute.products.view import View
from compute.spatial.points import Points
from compute.variables import Variable

_OF_THE_MAP = ("value", "sigma", "model")  # The layers that take the method's own value and sigma.


def chance_above(limit: float, value: Array, sigma: Array) -> Array:
    """In percent, for normal errors: 100 Φ((value − limit) / sigma). A value with a sigma of 0 is certain."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        score = np.where((sigma == 0) & (value == limit), -np.inf, (value - limit) / sigma)
    return np.asarray(100 * ndtr(score), value.dtype)


def available_layers(view: View) -> list[Layer]:
    """Those that the view's method and dataset have."""
    method, sampling = view.method, view.dataset.sampling(view.variable)
    offered: dict[Layer, bool] = {"value": True, "sigma": method.has_sigma}
    has_stations = view.is_observed and not method.needs_model
    offered["change"] = view.sampling.end - view.sampling.start >= sampling.step
    offered["anomaly"] = has_stations and sampling.end - sampling.start >= sampling.step
    offered |= dict.fromkeys(("background", "increment"), method.uses_background)
    offered["model"] = view.has_model
    offered["departure"] = view.has_model and has_stations and method.height_reduction
    offered["chance"] = method.has_sigma
    return [layer for layer, has in offered.items() if has]


def _whose(view: View, layer: Layer) -> str:
    """What lacks the layer."""
    if layer in ("model", "departure") and not view.has_model:
        return f"those of {view.variable.name} with no weather model"
    if layer in ("anomaly", "departure") and (view.method.needs_model or not view.is_observed):
        return "a weather model's, with no stations"
    if layer == "departure":
        return "a map's that ignores height"
    return "a single epoch's" if layer in ("change", "anomaly") else f"{view.asked.method}'s"


@dataclass(frozen=True, eq=False)
class MapLayer:
    """The numbers of the layer that `options` names, on the view's grid or at any points."""

    view: View
    options: LayerOptions

    @classmethod
    def of(cls, view: View, options: LayerOptions) -> Self:
        """Raises `BadParameterError` for options that the view cannot have.

        The model's layer is the map of the method `model`, so it has a view of its own.
        """
        if options.layer not in (offered := available_layers(view)):
            whose = _whose(view, options.layer)
            raise BadParameterError("layer", f"{options.layer!r} is not one of {whose}: {', '.join(offered)}")
        if options.layer == "chance" and options.above is None:
            raise BadParameterError("above", "the layer chance needs the value to pass, such as 45")
        if options.since is not None:
            differences.check_since(view, options.since)
        elif options.layer == "change":
            options = options.model_copy(update={"since": differences.periods(view)[0]})
        return cls(departures.model_alone(view) if options.layer == "model" else view, options)

    def query(self) -> dict[str, str]:
        """All that it takes to draw this again, whatever is imported later."""
        return self.view.request.query() | self.options.query()

    @cached_property
    def difference(self) -> differences.Difference | None:
        if self.options.since is not None:
            return differences.change(self.view, self.options.since)
        return differences.anomaly(self.view) if self.options.layer == "anomaly" else None

    @property
    def variable(self) -> Variable:
        """What files call the layer. The sigma layer is the value's, which files always hold beside it."""
        variable, layer = self.view.variable, self.options.layer
        if layer == "chance":
            return Variable(f"{variable.name}_chance", "percent", variable.label, 0, 100)
        return variable if layer in ("value", "sigma") else replace(variable, name=f"{variable.name}_{layer}")

    @cached_property
    def field(self) -> Field:
        """With the layer's own value and sigma."""
        if self.difference:
            return self.difference.field()
        if self.options.layer == "departure":
            return departures.Departure(self.view).field()
        whole = mapping.field(self.view)
        if self.options.layer in _OF_THE_MAP:
            return whole
        is_chance = self.options.layer == "chance"
        value = self._chance(whole.value, whole.sigma) if is_chance else whole.layer(self.options.layer)
        return replace(whole, value=value, sigma=np.full_like(whole.sigma, np.nan))

    def _chance(self, value: Array, sigma: Array) -> Array:
        assert self.options.above is not None
        return chance_above(self.options.above, value, sigma)

    def predict(self, points: Points) -> Prediction:
        """What `field` holds, anywhere."""
        if self.difference:
            return self.difference.predict(points)
        if self.options.layer == "departure":
            return departures.Departure(self.view).predict(points)
        fitted = fitting.surface(self.view)
        whole = fitting.under_threshold(self.view, fitted).predict(points)
        if self.options.layer == "chance":
            return Prediction(self._chance(*whole), whole.sigma * np.nan)
        if self.options.layer in _OF_THE_MAP or (guess := fitted.interpolator.background(points)) is None:
            return whole
        return Prediction(guess if self.options.layer == "background" else whole.mean - guess, whole.sigma * np.nan)

    @property
    def assumptions(self) -> list[str]:
        if self.options.layer == "departure":
            return [departures.Departure(self.view).explanation]
        if self.options.layer == "chance":
            passed = f"{self.options.above:g} {self.view.variable.unit}".strip()
            return [
                f"The chance that an observation there is above {passed}, if errors are normal with the map's sigma."
            ]
        return [self.difference.assumption] if self.difference else []

    @property
    def values(self) -> Array:
        """The layer itself: for the sigma layer, the field's sigma."""
        return self.field.sigma if self.options.layer == "sigma" else self.field.value
