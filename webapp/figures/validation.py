"""Charts of how methods do on stations that they never saw."""

from typing import Any

import pandas as pd

from webapp.figures.palettes import CATEGORIES
from webapp.figures.style import INK, LEGEND_ABOVE, Figure, as_text, axis, figure, line, with_unit


def series_figure(predictions: dict[str, pd.DataFrame], unit: str) -> Figure:
    """One station as observed, and as each method predicted it from the others."""

    def trace(rows: pd.DataFrame, column: str, name: str, colour: str) -> dict[str, Any]:
        times = [f"{time:%Y-%m-%d %H:%M:%S}" for time in rows["time"]]
        return line(times, rows[column], name, colour, "lines+markers", marker={"size": 4, "color": colour})

    observed = trace(next(iter(predictions.values())), "observed", "observed", INK)
    predicted = [
        trace(rows, "predicted", name, c) for (name, rows), c in zip(predictions.items(), CATEGORIES, strict=False)
    ]
    # Around a single time Plotly would tick off microseconds.
    ticks = {"tickvals": observed["x"], "tickformat": "%-d %b %Y, %H:%M"} if len(observed["x"]) == 1 else {}
    axes = {"xaxis": axis("UTC", type="date", **ticks), "yaxis": axis(unit)}
    return figure([observed, *predicted], hovermode="x unified", **axes, **LEGEND_ABOVE)


def sweep_figure(title: str, scores: dict[str, dict[str, Any]], unit: str) -> Figure:
    values, counts = [as_text(value) for value in scores], [score["n"] for score in scores.values()]
    hover = {"customdata": counts, "hovertemplate": "%{y:.4g} over %{customdata:,} predictions"}
    traces = [
        line(values, [score[name] for score in scores.values()], name.upper(), colour, "lines+markers", **hover)
        for name, colour in zip(("rms", "mae"), CATEGORIES, strict=False)
    ]
    return figure(traces, xaxis=axis(title, type="category"), yaxis=axis(with_unit("Error", unit)), **LEGEND_ABOVE)


def spacing_figure(names: list[str], results: pd.DataFrame, unit: str) -> Figure:
    traces = []
    for place, (name, colour) in enumerate(zip(names, CATEGORIES, strict=False)):
        rows = results[results["view"] == place]
        hover = {"customdata": list(rows["stations"]), "hovertemplate": "%{y:.4g} from %{customdata:.0f} stations"}
        traces.append(line(rows["spacing_km"], rows["rms"], name, colour, "lines+markers", **hover))
    axes = {"xaxis": axis("Distance between neighbouring stations, km"), "yaxis": axis(with_unit("RMS error", unit))}
    return figure(traces, **axes, **LEGEND_ABOVE)


def skill_figure(by_lead: pd.DataFrame, unit: str) -> Figure:
    traces = [
        line(by_lead["lead_h"], by_lead[column], name, colour, "lines+markers", hovertemplate="%{y:.3g}")
        for column, name, colour in (("rms", "Forecast", CATEGORIES[0]), ("persistence", "Persistence", CATEGORIES[1]))
    ]
    axes = {"xaxis": axis("Lead, h"), "yaxis": axis(with_unit("RMS error", unit), rangemode="tozero")}
    return figure(traces, hovermode="x unified", **axes, **LEGEND_ABOVE)
