"""Compute one layer of a map: its value, sigma, change, anomaly, background or increment."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from compute.arrays import Array
from compute.errors import BadParameterError
from compute.lazy import cached_property
from compute.methods.interpolator import Prediction
from compute.products import differences, fitting, mapping
from compute.products.layer_options import Layer, LayerOptions
from compute.products.mapping import Field
from compute.products.view import View
from compute.spatial.points import Points
from compute.variables import Variable


def available_layers(view: View) -> list[Layer]:
    """Those that the view's method and dataset have."""
    method, sampling = view.method, view.dataset.sampling(view.variable)
    offered: dict[Layer, bool] = {"value": True, "sigma": method.has_sigma}
    offered |= dict.fromkeys(("change", "anomaly"), sampling.end - sampling.start >= sampling.step)
    offered |= dict.fromkeys(("background", "increment"), method.uses_background)
    return [layer for layer, has in offered.items() if has]


@dataclass(frozen=True, eq=False)
class MapLayer:
    """The numbers of the layer that `options` names, on the view's grid or at any points."""

    view: View
    options: LayerOptions

    @classmethod
    def of(cls, view: View, options: LayerOptions) -> Self:
        """Raises `BadParameterError` for options that the view cannot have."""
        if options.layer not in (offered := available_layers(view)):
            whose = "a single epoch's" if options.layer in ("change", "anomaly") else f"{view.asked.method}'s"
            raise BadParameterError("layer", f"{options.layer!r} is not one of {whose}: {', '.join(offered)}")
        if options.since is not None:
            differences.check_since(view, options.since)
        elif options.layer == "change":
            options = options.model_copy(update={"since": differences.periods(view)[0]})
        return cls(view, options)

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
        return variable if layer in ("value", "sigma") else replace(variable, name=f"{variable.name}_{layer}")

    @cached_property
    def field(self) -> Field:
        """With the layer's own value and sigma."""
        if self.difference:
            return self.difference.field()
        whole = mapping.field(self.view)
        if self.options.layer in ("value", "sigma"):
            return whole
        return replace(whole, value=whole.layer(self.options.layer), sigma=np.full_like(whole.sigma, np.nan))

    def predict(self, points: Points) -> Prediction:
        """What `field` holds, anywhere."""
        if self.difference:
            return self.difference.predict(points)
        fitted = fitting.surface(self.view)
        whole = fitting.under_threshold(self.view, fitted).predict(points)
        if self.options.layer in ("value", "sigma") or (guess := fitted.interpolator.background(points)) is None:
            return whole
        return Prediction(guess if self.options.layer == "background" else whole.mean - guess, whole.sigma * np.nan)

    @property
    def assumptions(self) -> list[str]:
        return [self.difference.assumption] if self.difference else []

    @property
    def values(self) -> Array:
        """The layer itself: for the sigma layer, the field's sigma."""
        return self.field.sigma if self.options.layer == "sigma" else self.field.value
