"""Gaussian process regression with the kernel exp(−dᵖ / θ), after Hou, Jiang and Zhan."""

from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from compute.methods.base import LEAST_TO_FIT, SeaLevelMethod
from compute.methods.gaussian_process import with_covariance
from compute.methods.interpolator import Interpolator
from compute.methods.likelihood import most_likely
from compute.spatial.points import Observations


class GPR(SeaLevelMethod):
    name: ClassVar[str] = "gpr"
    label: ClassVar[str] = "Gaussian process regression"

    power: float = Field(default=1, ge=0.1, le=2, title="Power p", description="1 is exponential, 2 is Gaussian.")
    length_km: float | None = Field(
        default=None, ge=1e-3, le=1e6, title="Length, km", description="e-folding length, θ^(1/p)."
    )
    sill: float | None = Field(default=None, gt=0, le=1e30, title="Sill", description="Amplitude, in the unit².")
    nugget: float | None = Field(default=None, ge=0, le=1e30, title="Nugget", description="In the unit².")

    def _least_positions(self) -> int:
        return LEAST_TO_FIT if None in (self.length_km, self.sill, self.nugget) else 1

    def _fit(self, observations: Observations, earlier: list[Observations]) -> Interpolator:
        centred = replace(observations, value=observations.value - observations.value.mean())
        fit = most_likely(centred, self.power, length_km=self.length_km, sill=self.sill, nugget=self.nugget)
        return with_covariance(observations, fit, "sample")
