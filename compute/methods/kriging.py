"""Ordinary kriging with a variogram pooled over a time window, after Kim et al. (2021)."""

from collections.abc import Sequence
from datetime import timedelta
from typing import ClassVar, Literal

from pydantic import Field

from compute.errors import BadParameterError, NotEnoughDataError
from compute.methods.base import LEAST_TO_FIT, Interpolator, Method
from compute.methods.gaussian_process import GaussianProcess
from compute.spatial.covariance import Covariance
from compute.spatial.points import Observations
from compute.spatial.variogram import Variogram, default_bins, empirical_variogram
from compute.spatial.variogram_fit import CovarianceFit, fit_variogram

VariogramModel = Literal["exponential", "spherical", "gaussian", "matern"]
MOST_BINS = 500


class Kriging(Method):
    name: ClassVar[str] = "kriging"
    label: ClassVar[str] = "Ordinary kriging"

    model: VariogramModel = Field(default="exponential", title="Variogram model")
    nu: float = Field(default=1.5, ge=0.1, le=10, title="Matérn ν", description="Smoothness of the Matérn model.")
    length_km: float | None = Field(default=None, ge=1e-3, le=1e6, title="Length, km", description="e-folding length.")
    sill: float | None = Field(
        default=None, gt=0, le=1e30, title="Sill", description="Partial sill, in the unit squared."
    )
    nugget: float | None = Field(default=None, ge=0, le=1e30, title="Nugget", description="In the unit squared.")
    window_hours: float = Field(
        default=3,
        ge=0,
        le=24 * 366,
        title="Pooling, hours",
        description="Hours before the map that the variogram pools.",
    )
    bin_km: float | None = Field(
        default=None, ge=1e-3, le=13000, title="Bin, km", description="Width of a variogram bin."
    )
    max_lag_km: float | None = Field(
        default=None, ge=1e-3, le=13000, title="Largest lag, km", description="Where the variogram ends."
    )

    @property
    def lookback(self) -> timedelta:
        return timedelta(hours=self.window_hours)

    def _fixed(self) -> Covariance | None:
        if self.length_km is None or self.sill is None or self.nugget is None:
            return None
        return Covariance(self.model, self.length_km, self.sill, self.nugget, self.nu)

    def _least_positions(self) -> int:
        return 1 if self._fixed() else LEAST_TO_FIT

    def _fit(self, observations: Observations, earlier: Sequence[Observations]) -> Interpolator:
        if fixed := self._fixed():
            return GaussianProcess(observations, CovarianceFit(fixed), mean=None)
        variogram = self._variogram(observations, earlier)
        # Bins cannot resolve a small nugget, and without one a smooth model swings wildly between stations.
        guard = 0.1 * float(variogram.semivariance.min()) if self.model in ("gaussian", "matern") else 0.0
        fit = fit_variogram(
            variogram,
            self.model,
            shape=self.nu,
            length_km=self.length_km,
            sill=self.sill,
            nugget=self.nugget,
            least_nugget=max(observations.typical_variance(), guard),
        )
        process = GaussianProcess(observations, fit, mean=None)
        process.variogram = variogram
        return process

    def _variogram(self, observations: Observations, earlier: Sequence[Observations]) -> Variogram:
        bin_km, max_lag_km = default_bins(observations, self.bin_km, self.max_lag_km)
        if max_lag_km / bin_km > MOST_BINS:
            raise BadParameterError(
                "set", f"bin_km={bin_km:g} makes more than {MOST_BINS} bins up to {max_lag_km:g} km"
            )
        variogram = empirical_variogram([observations, *earlier], bin_km, max_lag_km)
        if not len(variogram.pairs):
            raise NotEnoughDataError(f"No two stations are within max_lag_km={max_lag_km:g} of each other")
        return variogram
