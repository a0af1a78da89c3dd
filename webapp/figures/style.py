"""The layout, axes and trace styles that all charts share."""

import html
from typing import Any

Figure = dict[str, Any]

INK, MUTED, GRID, ACCENT = "#1d2530", "#5b6675", "#e8ebef", "#3b5bdb"
CONFIG: Any = {"displayModeBar": False, "showSendToCloud": False, "responsive": True}


def as_text(text: str) -> str:
    """Plotly reads a subset of HTML in every label, so users' text is escaped on the way in."""
    return html.escape(text, quote=False)


def axis(title: str, **more: Any) -> dict[str, Any]:
    title_style = {"text": as_text(title), "standoff": 4}
    return {"title": title_style, "gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, **more}


def figure(traces: list[dict[str, Any]], **layout: Any) -> Figure:
    return {
        "data": traces,
        "layout": {
            "font": {"family": "system-ui, sans-serif", "size": 11, "color": MUTED},
            "margin": {"l": 4, "r": 8, "t": 6, "b": 4},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "showlegend": False,
            **layout,
        },
    }


LEGEND_ABOVE: dict[str, Any] = {"showlegend": True, "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"}}


def line(x: Any, y: Any, name: str, colour: str, mode: str = "lines", **more: Any) -> dict[str, Any]:
    styles = {"line": {"color": colour, "width": 2}, "marker": {"color": colour, "size": 6}}
    return {"x": list(x), "y": list(y), "name": as_text(name), "mode": mode, **styles, **more}


def cloud(x: Any, y: Any, name: str, **more: Any) -> dict[str, Any]:
    return line(x, y, name, MUTED, "markers", marker={"color": MUTED, "size": 3, "opacity": 0.25}, **more)


def with_unit(title: str, unit: str) -> str:
    return f"{title}, {unit}" if unit else title
