"""The variogram chart."""

from typing import Any

from webapp.figures.style import ACCENT, INK, Figure, axis, figure


def variogram_figure(report: dict[str, Any]) -> Figure:
    """The bins, and the curve of the covariance that the method uses."""
    traces = [
        {
            "x": report["lag_km"],
            "y": report["semivariance"],
            "customdata": report["pairs"],
            "mode": "markers",
            "marker": {"color": INK, "size": 6},
            "hovertemplate": "%{y:.4g} at %{x:.3g} km<br>%{customdata:,} pairs<extra></extra>",
        }
    ]
    if fit := report["fit"]:
        curve = {"x": fit["curve"]["lag_km"], "y": fit["curve"]["semivariance"]}
        traces.insert(0, {**curve, "mode": "lines", "line": {"color": ACCENT, "width": 2}, "hoverinfo": "skip"})
    return figure(
        traces,
        xaxis=axis("Distance, km", rangemode="tozero", fixedrange=True),
        yaxis=axis(", ".join(filter(None, ["Semivariance", report["unit"]])), rangemode="tozero", fixedrange=True),
    )
