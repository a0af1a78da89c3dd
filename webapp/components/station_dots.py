"""A view's observations as dots."""

import pandas as pd

from compute.products import display
from compute.products.legends import Layer, Legend
from compute.products.mapping import level_name
from compute.products.view import View
from webapp.components.leaflet_map import Feature, dot
from webapp.components.wording import number, with_sigma
from webapp.figures.palettes import PALETTES

_DROPPED, _PLAIN = "#b4bac2", "#ffffff"


def observation_dots(view: View, layer: Layer, legend: Legend, switchable: bool = False) -> list[Feature]:
    """On the layer's colour scale where the stations have a value on it. `switchable` offers to overrule flags."""
    stations, unit = display.stations(view), view.variable.unit
    coloured = layer in ("value", "increment")
    colours = legend.colours(stations[layer], PALETTES[layer]) if coloured else [_PLAIN] * len(stations)
    dots = []
    for row, colour in zip(stations.to_dict("records"), colours, strict=True):
        lines = [f"{with_sigma(row['observed'], row['sigma'], unit)} at {row['altitude']:.0f} m"]
        if number(row["value"]) != number(row["observed"]):
            lines.append(f"{number(row['value'])} {unit} {level_name(view)}")
        if pd.notna(row["increment"]):
            lines.append(f"Innovation: {number(row['increment'])} {unit}")
        if pd.notna(row["correlation"]):
            lines.append(f"Correlation with {view.asked.reference}: {row['correlation']:.2f}")
        kind = "picked" if row["station"] == view.asked.reference else ""
        if row["flag"]:
            can_switch = switchable and view.variable.low <= row["observed"] <= view.variable.high
            kind, lines = "flagged", [*lines, f"Flagged: {row['flag']}", "Click to use it anyway" * can_switch]
        elif not row["kept"]:
            kind, colour, lines = "dropped", _DROPPED, [*lines, "Dropped by the threshold"]
        elif row["station"] in view.asked.trusted:
            kind, lines = "trusted", [*lines, "Exempt from quality control", "Click to check it again" * switchable]
        dots.append(dot(row, colour, lines, kind))
    return dots
