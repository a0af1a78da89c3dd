"""What a map draws: the colour scale, the surface as a picture, and the stations as dots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from compute.arrays import Array
from compute.errors import NotEnoughDataError
from compute.formats.png import ColourScale, png_bytes
from compute.methods.height import NO_REDUCTION, fit_profile
from compute.products import fitting, mapping
from compute.products.view import View
from compute.spatial import mercator
from compute.spatial.grid import Grid, rounded_up, spacing_for
from compute.spatial.points import Observations

Layer = Literal["value", "sigma"]
SCALE_EPOCHS = 12
SCALE_CELLS = 1500


@dataclass(frozen=True)
class Legend:
    low: float
    high: float
    ticks: tuple[float, ...]

    def scale(self, palette: Sequence[str]) -> ColourScale:
        return ColourScale(self.low, self.high, palette)


def legend(view: View, layer: Layer) -> Legend:
    """The same at every time, so that colours keep their meaning while time plays."""
    if layer == "sigma":
        return view.cached("sigma-legend", lambda: _sigma_legend(view), depends_on=("method", "set", "level", "bbox"))
    reduced = view.method.height_reduction
    return view.cached("legend", lambda: _value_legend(view), reduced, depends_on=("level", "bbox"))


def _coarse(view: View) -> View:
    return replace(view, grid=Grid(view.grid.box, spacing_for(view.grid.box, SCALE_CELLS)))


def _value_legend(view: View) -> Legend:
    """From a sample of epochs, each cell among the stations taking its nearest one's value."""
    epochs, cells = view.epochs(), mapping.at_level(view, *_coarse(view).grid.centres())
    samples: list[Array] = [np.empty(0)]
    for place in np.unique(np.linspace(0, len(epochs) - 1, SCALE_EPOCHS).round().astype(int)):
        (stations,) = fitting.observations_at(view, [epochs[place]])
        if not len(stations := stations[stations.usable()]):
            continue
        profile = fit_profile(stations) if view.method.height_reduction else NO_REDUCTION
        distance, nearest = KDTree(stations.xyz).query(cells.xyz)
        among = distance <= np.quantile(distance, 0.6)
        samples.append(profile.lift(profile.reduce(stations).value[nearest[among]], cells.altitude[among]))
    values = np.concatenate(samples)
    values = values[np.isfinite(values)]
    return rounded_legend(*np.quantile(values, [0.003, 0.997])) if len(values) else rounded_legend(0, 1)


def _sigma_legend(view: View) -> Legend:
    whole = _coarse(replace(view, asked=view.asked.but(threshold=None, reference=None)))
    epochs = view.epochs()
    sigmas: list[Array] = [np.empty(0)]
    for time in {epochs[0], epochs[len(epochs) // 2], epochs[-1]}:
        try:
            field = mapping.field(whole.at(time))
        except NotEnoughDataError:
            continue
        sigmas.append(field.sigma[(field.support > 0.5) & np.isfinite(field.sigma)])
    sigma = np.concatenate(sigmas)
    return rounded_legend(0, float(np.quantile(sigma, 0.98)) if len(sigma) and sigma.any() else 1)


def rounded_legend(low: float, high: float) -> Legend:
    """The range widened to round numbers, with a handful of ticks."""
    if high - low <= 1e-6 * abs(high):
        low, high = low - max(abs(low) * 0.005, 0.5), high + max(abs(high) * 0.005, 0.5)
    tick = rounded_up((high - low) / 5.5, (1, 2, 5, 10))
    grain = tick / 5
    low, high = math.floor(low / grain) * grain, math.ceil(high / grain) * grain
    ticks = np.arange(math.ceil(low / tick - 1e-9), math.floor(high / tick + 1e-9) + 1) * tick
    return Legend(float(f"{low:.10g}"), float(f"{high:.10g}"), tuple(float(f"{t:.10g}") for t in ticks))


def picture_corners(view: View) -> list[list[float]]:
    """[[south, west], [north, east]] of the picture."""
    return mercator.drawable(view.grid.box).corners()


def picture(view: View, layer: Layer, palette: Sequence[str]) -> bytes:
    """A Web Mercator PNG, fading where the stations stop telling."""

    def make() -> bytes:
        field = mapping.field(view)
        values = mercator.resample(view.grid, field.value if layer == "value" else field.sigma)
        opacity = mercator.resample(view.grid, field.support)
        if view.grid.box == view.frame and view.frame.width < 360:  # Nobody chose this edge, so it is soft.
            opacity = opacity * _feather(*opacity.shape)
        return png_bytes(values, opacity, legend(view, layer).scale(palette))

    return view.cached("picture", make, layer, list(palette))


def _feather(rows: int, columns: int) -> Array:
    y, x = (np.minimum(np.arange(n), np.arange(n)[::-1]) / (0.045 * max(rows, columns)) for n in (rows, columns))
    return np.outer(*(np.sin(np.minimum(inset, 1) * np.pi / 2) ** 2 for inset in (y, x)))


def stations(view: View, palette: Sequence[str]) -> pd.DataFrame:
    """One row per station in use.

    station, name, lat, lon (on the picture's side of the dateline), altitude, observed, sigma; `shown`, the
    observation taken to the map's level, and its `colour`; `kept` by the threshold; and `correlation` with the
    reference station.
    """
    return view.cached("stations", lambda: _stations(view, palette), list(palette))


def _stations(view: View, palette: Sequence[str]) -> pd.DataFrame:
    try:
        fitted = fitting.surface(view)
        used, profile, kept = fitted.observations, fitted.profile, fitting.under_threshold(view, fitted).kept()
    except NotEnoughDataError:  # Too few for a surface, but they are still worth seeing.
        (used,) = fitting.observations_at(view, [view.time])
        used = used[used.usable()]
        profile, kept = NO_REDUCTION, np.ones(len(used), bool)
    level = mapping.at_level(view, used.lat, used.lon).altitude
    shown = profile.lift(profile.reduce(used).value, np.where(np.isnan(level), used.altitude, level))
    return pd.DataFrame(
        {
            "station": used.station,
            "name": view.dataset.stations().set_index("station")["name"].reindex(used.station).to_numpy(),
            "lat": used.lat,
            "lon": view.grid.box.beside(used.lon),
            "altitude": used.altitude,
            "observed": used.value,
            "sigma": used.sigma,
            "shown": shown,
            "colour": legend(view, "value").scale(palette).css(shown),
            "kept": kept,
            "correlation": _with_reference(view, used),
        }
    )


def _with_reference(view: View, used: Observations) -> Array:
    if view.asked.reference is None or view.asked.threshold is None:
        return np.full(len(used), np.nan)
    return np.asarray(fitting.correlations(view, np.array([view.asked.reference]), used.station)[0])
