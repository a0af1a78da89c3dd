"""The `model` method: the dataset's weather model alone, with no say for the stations."""

from typing import ClassVar

from compute.errors import NotEnoughDataError
from compute.methods.base import Context, Method
from compute.methods.height import HeightProfile
from compute.methods.interpolator import Interpolator
from compute.methods.weather_model import ModelAlone
from compute.spatial.points import Observations


class Model(Method):
    name: ClassVar[str] = "model"
    label: ClassVar[str] = "Weather model"
    needs_model: ClassVar[bool] = True

    @property
    def widens_far_sigma(self) -> bool:
        return False

    def _least_positions(self) -> int:
        return 0

    def _fit_as_observed(self, observations: Observations, profile: HeightProfile, context: Context) -> Interpolator:
        if (model := context.model_of(observations.variable)) is None:
            raise NotEnoughDataError(f"No weather model gives {observations.variable.name} at this time")
        alone = ModelAlone(model, observations)
        alone.notes = (f"These are the values of {model.source.name} alone, with a default sigma.",)
        return alone
