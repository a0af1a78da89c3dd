"""Give a map layer what its picture needs: a title, a colour range, contours and marked areas."""

import math
from datetime import timedelta

import numpy as np
import shapely

from compute.arrays import Array
from compute.errors import BadParameterError
from compute.lazy import cached_property
from compute.products.layers import MapLayer
from compute.products.view import View
from compute.rendering import colour_ranges
from compute.rendering.colour_ranges import Legend
from compute.spatial import contours
from compute.spatial.grid import rounded_up
from compute.times import moment, spoken

VISIBLE = 0.35  # The support from which a cell counts as on the map.
MOST_CONTOURS = 200
_CONTOURS_ON_A_SCALE = 18


def level_name(view: View) -> str:
    level = view.asked.level
    if not view.variable.varies_with_height:
        return ""
    if not view.method.height_reduction:
        return "with height ignored"
    return {"terrain": "at the ground", "sea": "at sea level"}.get(str(level)) or f"at {level:g} m"


def subject(view: View) -> str:
    return f"{view.variable.label} {level_name(view)}".strip()


class StyledLayer(MapLayer):
    """A layer with all that it takes to draw it."""

    @property
    def caption(self) -> str:
        """The layer in a few words, for a colour bar."""
        if isinstance(since := self.options.since, timedelta):
            return f"Change in {spoken(since)}"
        if since is not None:
            return f"Change since {moment(since)}"
        if self.options.layer == "chance":
            return f"Chance above {self.options.above:g} {self.view.variable.unit}".strip()
        return {
            "sigma": "Uncertainty, one sigma",
            "anomaly": "Anomaly from the mean",
            "background": "Background",
            "increment": "Innovations and increment",
            "model": "Weather model",
            "departure": "Observed minus model",
        }.get(self.options.layer, self.view.variable.label)

    @property
    def title(self) -> str:
        layer = self.caption[0].lower() + self.caption[1:]
        return subject(self.view) if self.options.layer == "value" else f"{subject(self.view)}: {layer}"

    @cached_property
    def visible(self) -> Array:
        """`values`, but NaN where the map has faded out."""
        return np.where(self.field.support >= VISIBLE, self.values, np.nan)

    @cached_property
    def legend(self) -> Legend:
        low, high = self.options.range or (None, None)
        if low is not None and high is not None:
            return Legend.exactly(low, high)
        own = colour_ranges.legend(self.view, self.options.layer, self.options.since)
        if low is not None:
            return Legend.exactly(low, own.high if own.high > low else low + max(own.high - own.low, abs(low) / 100))
        if high is not None:
            return Legend.exactly(own.low if own.low < high else high - max(own.high - own.low, abs(high) / 100), high)
        return own

    def contours(self) -> dict[float, shapely.MultiLineString]:
        """At whole multiples of the interval, which by default follows the colour scale and so holds still."""
        values, interval = self.visible, self.options.contours
        if not np.isfinite(values).any():
            return {}
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        least = (high - low) / MOST_CONTOURS
        if not isinstance(interval, float):
            interval = rounded_up(
                max((self.legend.high - self.legend.low) / _CONTOURS_ON_A_SCALE, least), (1, 2, 5, 10)
            )
        elif interval < least:
            enough = f"{rounded_up(least, (1, 2, 5, 10)):g}"
            problem = f"every {interval:g} makes over {MOST_CONTOURS} of them; use {enough} or more"
            raise BadParameterError("contours", problem, enough)
        steps = range(math.ceil(low / interval), math.floor(high / interval) + 1)
        levels = [float(f"{step * interval:.10g}") for step in steps]
        if self.options.layer == "chance":  # Only rounding makes it reach its ends.
            levels = [level for level in levels if 0 < level < 100]
        return contours.lines(self.view.grid, values, levels)

    def area_above(self) -> shapely.MultiPolygon:
        if self.options.marked is None:
            return shapely.MultiPolygon()
        return contours.area_above(self.view.grid, self.visible, self.options.marked)

    def edge_above(self) -> shapely.MultiLineString:
        """Where the layer crosses the options' `marked`: the area's edge, less where the map merely ends."""
        levels = [] if self.options.marked is None else [self.options.marked]
        return next(iter(contours.lines(self.view.grid, self.visible, levels).values()), shapely.MultiLineString())

    def share_above(self) -> float:
        """Of the mapped area."""
        assert self.options.marked is not None
        size = np.cos(np.radians(self.view.grid.lat))[:, None] * np.isfinite(self.visible)
        return float(np.sum(size * (self.visible > self.options.marked)) / (size.sum() or 1))
