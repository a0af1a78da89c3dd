"""What all charts share."""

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
