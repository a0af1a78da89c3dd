"""List the arrows that show how a map's field is moving, which assets/web/surface-arrows.js draws."""

from dash import html
from dash.development.base_component import Component

from compute.errors import NotEnoughDataError
from compute.products import outlook
from compute.products.view import View

CHOICES = {"forecasts": "On forecasts", "on": "Always", "off": "Hidden"}
DEFAULT = "forecasts"  # A forecast has found its motion already. For an analysis it costs a second fit.


def arrows(view: View, choice: str) -> tuple[list[list[float]], list[Component]]:
    """Each arrow's lat, lon, and km/h east and north; and the legend's line about them."""
    if choice == "off" or view.needs_model or not (choice == "on" or view.origin):
        return [], []
    try:
        rows = outlook.motion(view)[["lat", "lon", "east_kmh", "north_kmh"]].round(3).to_numpy().tolist()
    except NotEnoughDataError:
        rows = []
    said = f"Arrows: motion in km/h at {view.origin or view.time:%H:%M} UTC"
    return rows, [html.Div(said if rows else "No arrows: the last hours show no motion", className="explanation")]
