"""Moving average and linear prediction, after Lee, Cho and Choi."""

from enum import IntEnum
from typing import ClassVar

from pydantic import Field

from compute.methods.base import SeaLevelMethod
from compute.methods.interpolator import Interpolator
from compute.methods.local import LocalPolynomial
from compute.spatial.points import Observations

MOST_NEIGHBOURS = 64


class Terms(IntEnum):
    MEAN = 1
    PLANE = 3
    QUADRATIC = 6
    CUBIC = 10


class LocalMethod(SeaLevelMethod):
    """Nothing is fitted beforehand, so one station is enough, and there is no sigma."""

    has_sigma: ClassVar[bool] = False

    def _least_positions(self) -> int:
        return 1


class MovingAverage(LocalMethod):
    name: ClassVar[str] = "moving-average"
    label: ClassVar[str] = "Moving average"

    terms: Terms = Field(default=Terms.QUADRATIC, title="Terms", description="1 is MA1, 6 is MA6, 10 is MA10.")
    neighbours: int = Field(default=36, ge=1, le=MOST_NEIGHBOURS, title="Neighbours", description="4, 16 or 36, say.")
    k: float = Field(default=2, ge=0, le=32, title="Weight power k", description="Weights are 1 / distance^k.")

    def _fit(self, observations: Observations, earlier: list[Observations]) -> Interpolator:
        return LocalPolynomial(observations, self.terms, self.neighbours, self.k)


class LinearPrediction(LocalMethod):
    name: ClassVar[str] = "linear-prediction"
    label: ClassVar[str] = "Linear prediction"

    terms: Terms = Field(default=Terms.MEAN, title="Terms", description="Of the trend: 1 is LP1, 6 is LP6.")
    neighbours: int = Field(default=16, ge=1, le=MOST_NEIGHBOURS, title="Neighbours", description="4, 16 or 36, say.")
    k: float = Field(default=2, ge=0, le=32, title="Weight power k", description="The trend's weights: 1 / distance^k.")
    K: float = Field(
        default=1, ge=0.01, le=10, title="Reach K", description="Correlation length over the neighbours' separation."
    )
    S: float = Field(default=0.8, ge=0, le=1, title="Signal S", description="Below 1, noise is filtered out.")

    def _fit(self, observations: Observations, earlier: list[Observations]) -> Interpolator:
        return LocalPolynomial(observations, self.terms, self.neighbours, self.k, self.K, self.S)
