"""The options that choose a map's layer, colour range and contours."""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from compute.products.parameters import AS_TEXT, Parameters, spelt
from compute.times import parse_duration, parse_time

Layer = Literal["value", "sigma", "change", "anomaly", "background", "increment", "model", "departure", "chance"]
_LARGEST = 1e30


class Quantity(Parameters):
    """Which numbers: the part of the options that a single point has too."""

    layer: Layer = Field(default="value", description="What to show. With `since` and no layer, it is the change.")
    since: Annotated[datetime | timedelta | None, AS_TEXT] = Field(
        default=None, description="What a change is measured from: a time, or a period before `time` such as 3h or 12d."
    )
    above: float | None = Field(
        default=None,
        ge=-_LARGEST,
        le=_LARGEST,
        description="The value that the layer `chance` is of passing. Other layers' maps mark the areas above it.",
    )

    @classmethod
    def parse(cls, query: Mapping[str, Any]) -> Self:
        """`since` implies the change, and is ignored beside any other layer."""
        if query.get("since") not in (None, ""):
            layer = query.get("layer") or "change"
            query = {**query, "layer": layer, "since": query["since"] if layer == "change" else None}
        return super().parse(query)

    def query(self) -> dict[str, str]:
        """The one spelling that `parse` reads back, without what is left at its default."""
        return {name: spelt(value) for name, value in self if value not in (None, "value")}

    def quantity(self) -> dict[str, str]:
        """The part of `query` that the numbers depend on."""
        names = ("layer", "above" if self.layer == "chance" else "since")
        return {name: text for name, text in self.query().items() if name in names}

    @field_validator("since", mode="before")
    @classmethod
    def _since(cls, value: Any) -> datetime | timedelta | None:
        if value is None or isinstance(value, timedelta):
            return value
        with suppress(ValueError):
            return parse_duration(str(value))
        try:
            return parse_time(str(value))
        except ValueError:
            raise ValueError(f"{value!r} is neither a time such as 2024-02-04T12:00Z nor a period such as 3h") from None


class LayerOptions(Quantity):
    range: Annotated[tuple[float | None, float | None] | None, AS_TEXT] = Field(
        default=None, description="The ends of the colour scale, low,high. An end left blank is the dataset's."
    )
    contours: Annotated[Literal["auto"] | float | None, AS_TEXT] = Field(
        default=None, description="The interval between contours, or auto."
    )

    @property
    def marked(self) -> float | None:
        """The value of the layer above which areas are marked. A chance is in other units than its `above`."""
        return None if self.layer == "chance" else self.above

    @field_validator("range", mode="before")
    @classmethod
    def _range(cls, value: Any) -> tuple[float | None, float | None] | None:
        if value is None:
            return None
        try:
            low, high = (float(end) if end.strip() else None for end in spelt(value).split(","))
            least, most = -_LARGEST if low is None else low, _LARGEST if high is None else high
            # Grids are single precision, which must be able to tell the ends apart.
            if -_LARGEST <= least < most <= _LARGEST and most - least > 1e-6 * max(abs(least), abs(most), 1e-20):
                return None if low is None and high is None else (low, high)
        except ValueError:
            pass
        raise ValueError(f"{spelt(value)!r} is not low,high, with low the smaller")

    @field_validator("contours", mode="before")
    @classmethod
    def _contours(cls, value: Any) -> Any:
        if value in ("off", "auto"):
            return None if value == "off" else value
        try:
            if 0 < float(value) < math.inf:
                return float(value)
        except (ValueError, TypeError):
            pass
        raise ValueError(f"{value!r} is not auto, off, or an interval above 0")
