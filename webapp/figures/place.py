"""Charts of one place: its time series, and the sigma of baselines from it."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from webapp.figures.palettes import CATEGORIES
from webapp.figures.style import ACCENT, INK, LEGEND_ABOVE, MUTED, Figure, axis, figure, line, with_unit

_BAND = "rgba(116, 143, 252, 0.25)"


def _stamps(times: Iterable[datetime]) -> list[str]:
    return [f"{time:%Y-%m-%d %H:%M:%S}" for time in times]


def series_figure(
    mapped: pd.DataFrame, observed: pd.DataFrame | None, span: Sequence[datetime], now: datetime, unit: str
) -> Figure:
    """The map within one sigma, a station's own observations, and a line at `now` that scene.js moves."""
    mapped = mapped.round({"value": 4, "sigma": 4})
    times, known = _stamps(mapped["time"]), mapped.dropna()
    around, has_sigma = _stamps(known["time"]), len(known) > 0
    edge: dict[str, Any] = {"line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    hover: dict[str, Any] = {"customdata": list(mapped["sigma"]), "hovertemplate": "%{y:.5g}"}
    hover["hovertemplate"] += " ± %{customdata:.2g}" * has_sigma
    traces = [
        line(around, known["value"] - known["sigma"], "", _BAND, **edge),
        line(around, known["value"] + known["sigma"], "", _BAND, fill="tonexty", fillcolor=_BAND, **edge),
        line(times, mapped["value"], "Map ± sigma" if has_sigma else "Map", ACCENT, **hover),
    ]
    if observed is not None:
        dots: dict[str, Any] = {"marker": {"color": INK, "size": 4}, "hovertemplate": "%{y:.5g}"}
        traces.append(line(_stamps(observed["time"]), observed["value"], "Observed", INK, "markers", **dots))
    margin = (span[-1] - span[0]) / 50
    first, last, at = _stamps([span[0] - margin, span[-1] + margin, now])
    form = "%H:%M<br>%-d %b" if span[-1] - span[0] < timedelta(days=4) else "%-d %b<br>%Y"
    marker = {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
    return figure(
        traces,
        xaxis=axis(
            "",
            type="date",
            range=[first, last],
            fixedrange=True,
            nticks=6,
            tickformat=form,
            hoverformat="%-d %b %Y, %H:%M UTC",
        ),
        yaxis=axis(unit, fixedrange=True),
        shapes=[marker | {"line": {"color": INK, "width": 1, "dash": "dot"}}],
        hovermode="x unified",
        **LEGEND_ABOVE,
    )


def baseline_figure(curves: dict[str, Any]) -> Figure:
    def curve(field: str, name: str, colour: str, **more: Any) -> dict[str, Any]:
        return line(curves["length_km"], curves[field], name, colour, hovertemplate="%{y:.3g}", **more)

    traces = [
        curve("sigma_uncorrected", "Uncorrected", CATEGORIES[1]),
        curve("sigma", "With map", ACCENT),
        curve("sigma_field", "No noise", MUTED, line={"color": ACCENT, "width": 1.5, "dash": "dot"}),
    ]
    return figure(
        traces,
        xaxis=axis("Baseline, km", rangemode="tozero", fixedrange=True, hoverformat=".3g"),
        yaxis=axis(with_unit("Zenith sigma", curves["unit"]), rangemode="tozero", fixedrange=True),
        hovermode="x unified",
        **LEGEND_ABOVE,
    )
