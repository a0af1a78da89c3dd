"""A view under a look: the numbers of its layer, their names, their colour range and their contours."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Self

import numpy as np
import shapely

from compute.arrays import Array
from compute.errors import BadParameterError
from compute.lazy import cached_property
from compute.methods.interpolator import Prediction
from compute.products import differences, fitting, mapping
from compute.products.layer_options import Layer, LayerOptions
from compute.products.mapping import Field
from compute.products.view import View
from compute.rendering import colour_ranges
from compute.rendering.colour_ranges import Legend
from compute.spatial import contours
from compute.spatial.grid import rounded_up
from compute.spatial.points import Points
from compute.times import moment, spoken
from compute.variables import Variable

VISIBLE = 0.35  # The support from which a cell counts as on the map.
MOST_CONTOURS = 200
_CONTOURS_ON_A_SCALE = 18


def layers(view: View) -> list[Layer]:
    """Those that the view's method and dataset have."""
    method, sampling = view.method, view.dataset.sampling(view.variable)
    offered: dict[Layer, bool] = {"value": True, "sigma": method.has_sigma}
    offered |= dict.fromkeys(("change", "anomaly"), sampling.end - sampling.start >= sampling.step)
    offered |= dict.fromkeys(("background", "increment"), method.uses_background)
    return [layer for layer, has in offered.items() if has]


@dataclass(frozen=True, eq=False)
class Drawing:
    view: View
    look: LayerOptions

    @classmethod
    def of(cls, view: View, look: LayerOptions) -> Self:
        """Raises `BadParameterError` for a look that the view cannot have."""
        if look.layer not in (offered := layers(view)):
            whose = "a single epoch's" if look.layer in ("change", "anomaly") else f"{view.asked.method}'s"
            raise BadParameterError("layer", f"{look.layer!r} is not one of {whose}: {', '.join(offered)}")
        if look.since is not None:
            differences.check_since(view, look.since)
        elif look.layer == "change":
            look = look.model_copy(update={"since": differences.periods(view)[0]})
        return cls(view, look)

    def at(self, time: datetime) -> "Drawing":
        return replace(self, view=self.view.at(time))

    def query(self) -> dict[str, str]:
        """All that it takes to draw this again, whatever is imported later."""
        return self.view.request.query() | self.look.query()

    @cached_property
    def difference(self) -> differences.Difference | None:
        if self.look.since is not None:
            return differences.change(self.view, self.look.since)
        return differences.anomaly(self.view) if self.look.layer == "anomaly" else None

    @property
    def variable(self) -> Variable:
        """What files call the layer. The sigma layer is the value's, which files always hold beside it."""
        variable, layer = self.view.variable, self.look.layer
        return variable if layer in ("value", "sigma") else replace(variable, name=f"{variable.name}_{layer}")

    @property
    def caption(self) -> str:
        """The layer in a few words, for a colour bar."""
        if isinstance(since := self.look.since, timedelta):
            return f"Change in {spoken(since)}"
        if since is not None:
            return f"Change since {moment(since)}"
        return {
            "sigma": "Uncertainty, one sigma",
            "anomaly": "Anomaly from the mean",
            "background": "Background",
            "increment": "Innovations and increment",
        }.get(self.look.layer, self.view.variable.label)

    @property
    def subject(self) -> str:
        return f"{self.view.variable.label} {mapping.level_name(self.view)}".strip()

    @property
    def title(self) -> str:
        layer = self.caption[0].lower() + self.caption[1:]
        return self.subject if self.look.layer == "value" else f"{self.subject}: {layer}"

    @cached_property
    def field(self) -> Field:
        """With the layer's own value and sigma."""
        if self.difference:
            return self.difference.field()
        whole = mapping.field(self.view)
        if self.look.layer in ("value", "sigma"):
            return whole
        return replace(whole, value=whole.layer(self.look.layer), sigma=np.full_like(whole.sigma, np.nan))

    def predict(self, points: Points) -> Prediction:
        """What `field` holds, anywhere."""
        if self.difference:
            return self.difference.predict(points)
        fitted = fitting.surface(self.view)
        whole = fitting.under_threshold(self.view, fitted).predict(points)
        if self.look.layer in ("value", "sigma") or (guess := fitted.interpolator.background(points)) is None:
            return whole
        return Prediction(guess if self.look.layer == "background" else whole.mean - guess, whole.sigma * np.nan)

    @property
    def assumptions(self) -> list[str]:
        return [self.difference.assumption] if self.difference else []

    @property
    def values(self) -> Array:
        """What the colours stand for."""
        return self.field.sigma if self.look.layer == "sigma" else self.field.value

    @cached_property
    def visible(self) -> Array:
        """`values`, but NaN where the map has faded out."""
        return np.where(self.field.support >= VISIBLE, self.values, np.nan)

    @cached_property
    def legend(self) -> Legend:
        low, high = self.look.range or (None, None)
        if low is not None and high is not None:
            return Legend.exactly(low, high)
        own = colour_ranges.legend(self.view, self.look.layer, self.look.since)
        if low is not None:
            return Legend.exactly(low, own.high if own.high > low else low + max(own.high - own.low, abs(low) / 100))
        if high is not None:
            return Legend.exactly(own.low if own.low < high else high - max(own.high - own.low, abs(high) / 100), high)
        return own

    def contours(self) -> dict[float, shapely.MultiLineString]:
        """At whole multiples of the interval, which by default follows the colour scale and so holds still."""
        values, interval = self.visible, self.look.contours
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
        return contours.lines(self.view.grid, values, [float(f"{step * interval:.10g}") for step in steps])

    def area_above(self) -> shapely.MultiPolygon:
        if self.look.above is None:
            return shapely.MultiPolygon()
        return contours.area_above(self.view.grid, self.visible, self.look.above)

    def edge_above(self) -> shapely.MultiLineString:
        """Where the layer crosses the look's `above`: the area's edge, less where the map merely ends."""
        levels = [] if self.look.above is None else [self.look.above]
        return next(iter(contours.lines(self.view.grid, self.visible, levels).values()), shapely.MultiLineString())

    def share_above(self) -> float:
        """Of the mapped area."""
        assert self.look.above is not None
        size = np.cos(np.radians(self.view.grid.lat))[:, None] * np.isfinite(self.visible)
        return float(np.sum(size * (self.visible > self.look.above)) / (size.sum() or 1))
