"""A tomography solver that returns the prior: what the others must beat to show that rays add something."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from compute.tomography.model_prior import prior_of
from compute.tomography.prior import Shape, usual_sigma
from compute.tomography.slants import Slants
from compute.tomography.solvers.base import Solution, Solver
from compute.tomography.voxels import Voxels
from compute.tomography.windows import Window


class Baseline(Solver):
    name: ClassVar[str] = "prior"
    label: ClassVar[str] = "Prior alone"
    most_voxels: ClassVar[int] = 10_000

    prior: Shape = Field(default="curved", title="Prior profile", description="It is scaled to the wet delay.")

    def usable(self, voxels: Voxels, slants: Slants) -> Slants:
        return slants[:0]

    def solve(self, voxels: Voxels, window: Window, state: None = None) -> tuple[Solution, None]:
        prior = prior_of(window, self.prior, self.weather_model)
        nwet = prior.between(voxels.columns, *voxels.air).reshape(voxels.shape)
        nwet, nothing = nwet.astype(np.float32), np.zeros(voxels.shape, np.float32)
        sigma = usual_sigma(nwet) * prior.sigma_factor(voxels.columns).reshape(voxels.grid.shape).astype(np.float32)
        return Solution(nwet, sigma, nwet, nothing, nothing, len(window.zenith), 0, prior.notes), None
