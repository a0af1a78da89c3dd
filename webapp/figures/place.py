"""Charts of one place: its time series and forecast, and the sigma of baselines from it."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from webapp.figures.palettes import CATEGORIES
from webapp.figures.style import ACCENT, INK, LEGEND_ABOVE, MUTED, Figure, axis, figure, line, with_unit

_BAND = "rgba(116, 143, 252, 0.25)"
_FORECAST, _FAN = "#be4bdb", "rgba(190, 75, 219, 0.2)"
_EDGE: dict[str, Any] = {"line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}


def _stamps(times: Iterable[datetime]) -> list[str]:
    return [f"{time:%Y-%m-%d %H:%M:%S}" for time in times]


def _band(rows: pd.DataFrame, reach: str, colour: str) -> list[dict[str, Any]]:
    known = rows.dropna()
    times = _stamps(known["time"])
    return [
        line(times, known["value"] - known[reach], "", colour, **_EDGE),
        line(times, known["value"] + known[reach], "", colour, fill="tonexty", fillcolor=colour, **_EDGE),
    ]


def _fan(ahead: pd.DataFrame) -> list[dict[str, Any]]:
    """The forecast within one sigma, which carries on the past's band, and within its 95% band."""
    has_sigma = bool(ahead["sigma"].notna().any())
    more: dict[str, Any] = {"line": {"color": _FORECAST, "width": 2, "dash": "4px,2px"}}
    more |= {"customdata": list(ahead["reach95"]), "hovertemplate": "%{y:.5g}" + " ± %{customdata:.1f}" * has_sigma}
    mean = line(_stamps(ahead["time"]), ahead["value"], "Forecast" + ", 95%" * has_sigma, _FORECAST, **more)
    return [*_band(ahead, "reach95", _FAN), *_band(ahead, "sigma", _FAN), mean]


def _origin_mark(origin: datetime) -> tuple[dict[str, Any], dict[str, Any]]:
    """A line, and its label."""
    (at,) = _stamps([origin])
    shape = {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
    label = {"x": at, "xanchor": "right", "yref": "paper", "y": 1, "yanchor": "top", "showarrow": False}
    said = {"text": f"Forecast from {origin:%H:%M}", "font": {"size": 10}}
    return shape | {"line": {"color": _FORECAST, "width": 1}}, label | said


def series_figure(
    rows: pd.DataFrame, observed: pd.DataFrame | None, span: Sequence[datetime], now: datetime, unit: str
) -> Figure:
    """The map within one sigma, a station's observations, the forecast, and a line at `now` that scene.js moves."""
    rows = rows.round({"value": 4, "sigma": 4, "reach95": 4})
    mapped, ahead = rows[~rows["forecast"]], rows[rows["forecast"]]
    times, has_sigma = _stamps(mapped["time"]), len(mapped.dropna()) > 0
    hover: dict[str, Any] = {"customdata": list(mapped["sigma"]), "hovertemplate": "%{y:.5g}"}
    hover["hovertemplate"] += " ± %{customdata:.2g}" * has_sigma
    traces = [
        *_band(mapped, "sigma", _BAND),
        line(times, mapped["value"], "Map ± sigma" if has_sigma else "Map", ACCENT, **hover),
    ]
    if observed is not None:
        dots: dict[str, Any] = {"marker": {"color": INK, "size": 4}, "hovertemplate": "%{y:.5g}"}
        traces.append(line(_stamps(observed["time"]), observed["value"], "Observed", INK, "markers", **dots))
    shapes, labels = [], []
    if len(ahead):
        shape, label = _origin_mark(ahead["time"].iloc[0])
        traces, shapes, labels = [*traces, *_fan(ahead)], [shape], [label]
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
        shapes=[marker | {"line": {"color": INK, "width": 1, "dash": "dot"}}, *shapes],
        annotations=labels,
        hovermode="x unified",
        showlegend=True,
        legend=LEGEND_ABOVE["legend"] | {"traceorder": "normal"},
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
