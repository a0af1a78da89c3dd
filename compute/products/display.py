"""What a map draws: surfaces as pictures, and stations as dots."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from compute.arrays import Array
from compute.errors import NotEnoughDataError
from compute.formats.png import ColourScale, png_bytes
from compute.methods.height import NO_REDUCTION
from compute.methods.quality import Flags
from compute.products import fitting, mapping, series
from compute.products.legends import Layer, Legend
from compute.products.view import View
from compute.spatial import mercator
from compute.spatial.grid import Grid
from compute.spatial.points import Observations


def layers(view: View) -> list[Layer]:
    """Those that the view's method has."""
    method = view.method
    offered: dict[Layer, bool] = {"value": True, "sigma": method.has_sigma}
    offered |= {"background": method.uses_background, "increment": method.uses_background}
    return [layer for layer, has in offered.items() if has]


def picture_corners(view: View) -> list[list[float]]:
    """[[south, west], [north, east]] of the picture."""
    return mercator.drawable(view.grid.box).corners()


def painted(view: View, grid: Grid, values: Array, support: Array, scale: ColourScale) -> bytes:
    """A Web Mercator PNG, fading where the stations stop telling."""
    opacity = mercator.resample(grid, support)
    if grid.box == view.frame and view.frame.width < 360:  # Nobody chose this edge, so it is soft.
        opacity = opacity * _feather(*opacity.shape)
    return png_bytes(mercator.resample(grid, values), opacity, scale)


def _feather(rows: int, columns: int) -> Array:
    y, x = (np.minimum(np.arange(n), np.arange(n)[::-1]) / (0.045 * max(rows, columns)) for n in (rows, columns))
    return np.outer(*(np.sin(np.minimum(inset, 1) * np.pi / 2) ** 2 for inset in (y, x)))


def picture(view: View, layer: Layer, legend: Legend, palette: Sequence[str]) -> bytes:
    def make() -> bytes:
        field = mapping.field(view)
        return painted(view, view.grid, field.layer(layer), field.support, legend.scale(palette))

    return view.cached("picture", make, layer, legend.low, legend.high, list(palette))


def difference_legend(first: View, second: View) -> Legend:
    a, b = mapping.field(first), mapping.field(second)
    return Legend.covering((a.value - b.value)[np.minimum(a.support, b.support) > 0.5], "symmetric")


def difference_picture(first: View, second: View, palette: Sequence[str]) -> bytes:
    """The first less the second. They share a grid."""

    def make() -> bytes:
        a, b = mapping.field(first), mapping.field(second)
        scale = difference_legend(first, second).scale(palette)
        return painted(first, first.grid, a.value - b.value, np.minimum(a.support, b.support), scale)

    return first.cached("difference", make, second.key("difference"), list(palette))


def stations(view: View) -> pd.DataFrame:
    """One row per station with a value.

    station, name, lat, lon (on the picture's side of the dateline), altitude, observed, sigma; `value`, the
    observation taken to the map's level; `increment`, its departure from the background; `kept` by the threshold;
    `correlation` with the reference station; and `flag`, why quality control left it out.
    """
    return view.cached("stations", lambda: _stations(view))


def _stations(view: View) -> pd.DataFrame:
    try:
        fitted = fitting.surface(view)
        used, flags, profile = fitted.observations, fitted.flags, fitted.profile
        kept = fitting.under_threshold(view, fitted).kept()
    except NotEnoughDataError:  # Too few for a surface, but they are still worth seeing.
        (now,) = fitting.observations_at(view.dataset, view.variable, [view.time])
        used, flags = view.method.checked(now, view.asked.trusted)
        fitted, profile, kept = None, NO_REDUCTION, np.ones(len(used), bool)

    def rows(observed: Observations, flagged: Flags | None) -> pd.DataFrame:
        level = mapping.at_level(view, observed.lat, observed.lon).altitude
        guess = fitted.interpolator.background(observed) if fitted else None
        columns = {
            "station": pd.Series(observed.station, dtype="str"),
            "lat": observed.lat,
            "lon": view.grid.box.beside(observed.lon),
            "altitude": observed.altitude,
            "observed": observed.value,
            "sigma": np.hypot(observed.sigma, observed.shared_sigma),
            "value": profile.lift(profile.reduce(observed).value, np.where(np.isnan(level), observed.altitude, level)),
            "increment": observed.value - (np.nan if guess is None else guess),
            "kept": np.zeros(len(observed), bool) if flagged else kept,
            "flag": pd.Series(flagged.reasons if flagged else [""] * len(observed), dtype="str"),
        }
        return pd.DataFrame(columns)

    table = pd.concat([rows(used, None), rows(flags.observations, flags)], ignore_index=True)
    table["name"] = view.dataset.stations().set_index("station")["name"].reindex(table["station"]).to_numpy()
    table["correlation"] = np.nan
    if view.asked.reference is not None and view.asked.threshold is not None:
        matrix = series.correlations(view).reindex(index=[view.asked.reference], columns=table["station"])
        table["correlation"] = matrix.to_numpy()[0]
    return table
