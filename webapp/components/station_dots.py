"""Draw a map's stations as coloured dots with tooltips."""

import pandas as pd

from compute.products.stations import stations_on_layer
from compute.rendering.styled_layer import StyledLayer, level_name
from webapp.components.leaflet_map import Feature, dot
from webapp.components.wording import number, with_sigma
from webapp.figures.palettes import PALETTES

_DROPPED, _PLAIN = "#b4bac2", "#ffffff"


def observation_dots(styled: StyledLayer) -> list[Feature]:
    """On the layer's colour scale where the stations have a value on it."""
    view, layer, stations = styled.view, styled.options.layer, stations_on_layer(styled)
    unit, colours = view.variable.unit, styled.legend.colours(stations["shown"], PALETTES[layer])
    dots = []
    for row, colour in zip(stations.to_dict("records"), colours, strict=True):
        lines = [f"{with_sigma(row['observed'], row['sigma'], unit)} at {row['altitude']:.0f} m"]
        if view.origin:  # A flagged station is not forecast.
            lines[0] = f"{'At the origin' if row['flag'] else 'Forecast'}: {lines[0]}"
        if number(row["value"]) != number(row["observed"]):
            lines.append(f"{number(row['value'])} {unit} {level_name(view)}")
        if pd.isna(row["shown"]):
            colour = _PLAIN
        elif layer in ("change", "anomaly", "departure"):
            lines.append(f"{styled.caption}: {with_sigma(row['shown'], None, unit, signed=True)}")
        if pd.notna(row["increment"]) and layer != "departure":
            name = "Innovation" if view.method.uses_background else "Observed minus model"
            lines.append(f"{name}: {number(row['increment'])} {unit}")
        if pd.notna(row["correlation"]):
            lines.append(f"Correlation with {view.asked.reference}: {row['correlation']:.2f}")
        kind = "picked" if row["station"] == view.asked.reference else ""
        if row["flag"]:
            kind, lines = "flagged", [*lines, f"Flagged: {row['flag']}"]
        elif not row["kept"]:
            kind, colour, lines = "dropped", _DROPPED, [*lines, "Dropped by the threshold"]
        elif row["station"] in view.asked.trusted:
            kind, lines = "trusted", [*lines, "Exempt from quality control"]
        dots.append(dot(row, colour, lines, kind))
    return dots
