"""Perceptually uniform colour maps for the surfaces."""

from plotly.colors import cmocean

from compute.errors import BadParameterError
from compute.products.display import Layer

PALETTES: dict[Layer, list[str]] = {
    "value": cmocean.deep[:-1],  # Dry is yellow and moist is blue.
    "sigma": cmocean.matter,
}


def parse_layer(text: str | None) -> Layer:
    for layer in PALETTES:
        if layer == (text or "value"):
            return layer
    raise BadParameterError("layer", f"{text!r} is not one of {', '.join(PALETTES)}")
