"""Choose the range of a colour scale. It is the same at every time, so that colours keep their meaning."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from compute.arrays import Array
from compute.errors import NotEnoughDataError
from compute.methods.height import NO_REDUCTION, fit_profile
from compute.methods.quality import check
from compute.products import differences, mapping
from compute.products.inputs import observations_at
from compute.products.jobs import evenly_spaced
from compute.products.layer_options import Layer
from compute.products.view import View
from compute.rendering.png import ColourScale
from compute.spatial.grid import Grid, rounded_up, spacing_for

SCALE_EPOCHS = 12
SCALE_CELLS = 1500


@dataclass(frozen=True)
class Legend:
    low: float
    high: float
    ticks: tuple[float, ...]

    @classmethod
    def between(cls, low: float, high: float) -> Self:
        """The range widened to round numbers, with a handful of ticks."""
        if high - low <= 1e-6 * abs(high):
            low, high = low - max(abs(low) * 0.005, 0.5), high + max(abs(high) * 0.005, 0.5)
        tick = rounded_up((high - low) / 5.5, (1, 2, 5, 10))
        grain = tick / 5
        low, high = math.floor(low / grain + 1e-9) * grain, math.ceil(high / grain - 1e-9) * grain
        return cls._ticked(float(f"{low:.10g}"), float(f"{high:.10g}"), tick)

    @classmethod
    def exactly(cls, low: float, high: float) -> Self:
        return cls._ticked(low, high, rounded_up((high - low) / 5.5, (1, 2, 5, 10)))

    @classmethod
    def _ticked(cls, low: float, high: float, tick: float) -> Self:
        steps = range(math.ceil(low / tick - 1e-9), math.floor(high / tick + 1e-9) + 1)
        return cls(low, high, tuple(float(f"{step * tick:.10g}") for step in steps))

    @classmethod
    def covering(cls, values: ArrayLike, start: Literal["lowest", "zero", "symmetric"] = "lowest") -> Self:
        """All but the extremes of the values."""
        finite = np.asarray(values, float)
        finite = finite[np.isfinite(finite)]
        if start == "lowest":
            return cls.between(*np.quantile(finite, [0.003, 0.997])) if len(finite) else cls.between(0, 1)
        top = float(np.quantile(np.abs(finite), 0.98)) if len(finite) else 0.0
        top = top if top > 1e-9 else 1.0
        return cls.between(0 if start == "zero" else -top, top)

    def scale(self, palette: Sequence[str]) -> ColourScale:
        return ColourScale(self.low, self.high, palette)

    def colours(self, values: ArrayLike, palette: Sequence[str]) -> list[str]:
        return self.scale(palette).css(np.asarray(values, float))


CORRELATION = Legend(-1, 1, (-1, -0.5, 0, 0.5, 1))


def legend(view: View, layer: Layer, since: datetime | timedelta | None = None) -> Legend:
    if layer in ("change", "anomaly"):

        def of_differences() -> Legend:
            times = evenly_spaced(view.epochs(), SCALE_EPOCHS)
            return Legend.covering(differences.sampled_at_stations(view, times, since), "symmetric")

        return view.cached("difference-legend", of_differences, str(since), depends_on=())
    if layer in ("value", "background"):
        reduced = view.method.height_reduction
        return view.cached("legend", lambda: _value_legend(view), reduced, depends_on=("level", "bbox"))
    start: Literal["zero", "symmetric"] = "zero" if layer == "sigma" else "symmetric"
    return view.cached(
        f"{layer}-legend",
        lambda: Legend.covering(_sampled(view, lambda field: field.layer(layer)), start),
        depends_on=("method", "set", "level", "bbox"),
    )


def _coarse(view: View) -> View:
    return replace(view, grid=Grid(view.grid.box, spacing_for(view.grid.box, SCALE_CELLS)))


def _value_legend(view: View) -> Legend:
    """From a sample of epochs, each cell among the stations taking its nearest one's value."""
    cells = mapping.at_level(view, *_coarse(view).grid.centres())
    samples: list[Array] = [np.empty(0)]
    for epoch in evenly_spaced(view.epochs(), SCALE_EPOCHS):
        stations = observations_at(view.dataset, view.variable, epoch)
        if not len(stations := check(stations, sigma=True, neighbours=True)[0]):
            continue
        profile = fit_profile(stations) if view.method.height_reduction else NO_REDUCTION
        distance, nearest = KDTree(stations.xyz).query(cells.xyz)
        among = distance <= np.quantile(distance, 0.6)
        samples.append(profile.lift(profile.reduce(stations).value[nearest[among]], cells.altitude[among]))
    return Legend.covering(np.concatenate(samples))


def _sampled(view: View, layer: Callable[[mapping.Field], Array]) -> Array:
    """A layer's visible values at the first, middle and last epoch."""
    whole = _coarse(view.but(threshold=None, reference=None, trust=None))
    samples: list[Array] = [np.empty(0)]
    for time in evenly_spaced(view.epochs(), 3):
        try:
            field = mapping.field(whole.at(time))
        except NotEnoughDataError:
            continue
        samples.append(layer(field)[field.support > 0.5])
    return np.concatenate(samples)
