"""Subtract the weather model from a map, to show where the stations find the model too dry or too moist."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import Array
from compute.errors import NotEnoughDataError
from compute.methods.interpolator import Prediction
from compute.methods.support import by_stations
from compute.methods.weather_model import ModelAlone
from compute.products import fitting, mapping
from compute.products.mapping import Field
from compute.products.view import View
from compute.spatial.points import Observations, Points
from compute.store.model_series import label_of
from compute.times import iso, spoken

# What the model is where the stations read more than it, and where they read less.
_FAULTS = {
    **dict.fromkeys(("ztd", "zwd", "pwv"), ("too dry", "too moist")),
    "temperature": ("too cold", "too warm"),
}


def model_alone(view: View) -> View:
    """The same map, of the weather model with no say for the stations."""
    return view.but(method="model", set=None, threshold=None, reference=None)


def at_stations(view: View, observed: Observations) -> Array:
    """Each observation less the model at the station's own height. NaN where the model does not reach."""
    try:
        return observed.value - fitting.surface(model_alone(view)).predict(observed).mean
    except NotEnoughDataError:
        return np.full(len(observed), np.nan)


def _inside_model(view: View, cells: Points) -> Array:
    """0 at the model's edge. There a fused map lets go of the model, and so departs from it with no station's word."""
    alone = fitting.surface(model_alone(view)).interpolator
    if not isinstance(alone, ModelAlone):
        return np.ones(len(cells))
    weight = np.nan_to_num(alone.model.sample(cells).weight)
    return np.asarray((weight / (weight.max() or 1)) ** 4)


@dataclass(frozen=True, eq=False)
class Departure:
    """Observed minus model. The model's values are known exactly, so its sigma is the map's own."""

    view: View

    @property
    def explanation(self) -> str:
        above, below = _FAULTS.get(self.view.variable.name, ("too low", "too high"))
        said, parts = f"Above zero the model is {above}, and below zero {below}.", model_alone(self.view).model_parts
        return said if self.view.uses_model or not parts else f"{said} It is {label_of(parts)}."

    def _check(self) -> None:
        view = self.view.at_origin
        if not view.has_observations:
            near = f"within {spoken(view.tolerance)} of {iso(view.time)}"
            raise NotEnoughDataError(f"No station has a value {near}, so there is nothing to hold the model against")

    def predict(self, points: Points) -> Prediction:
        self._check()
        mean, sigma = fitting.under_threshold(self.view, fitting.surface(self.view)).predict(points)
        departure = mean - fitting.surface(model_alone(self.view)).predict(points).mean
        return Prediction(departure, np.where(np.isnan(departure), np.nan, sigma))

    def field(self) -> Field:
        """It fades away from the stations, even where the model holds the map itself up."""
        self._check()

        def make() -> Field:
            own, fitted = mapping.field(view := self.view), fitting.surface(view)
            flat, kept = Prediction(own.value.ravel(), own.sigma.ravel()), fitting.under_threshold(view, fitted).kept()
            cells = mapping.cells_of(view)
            support = (by_stations(fitted, kept, cells, flat) * _inside_model(view, cells)).reshape(own.value.shape)
            value = own.value - (model := mapping.field(model_alone(view))).value
            sigma = np.where(np.isnan(value), np.nan, own.sigma)
            notes = [note for note in own.notes if mapping.UNREACHED not in note]  # There, this layer is blank.
            notes += [note for note in model.notes if mapping.UNREACHED in note]
            return Field(value, sigma, support.astype(np.float32), None, tuple(notes))

        return self.view.cached("departure", make)
