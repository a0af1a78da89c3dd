"""Colour maps. Those for quantities are perceptually uniform."""

from plotly.colors import cmocean

from compute.products.layer_options import Layer

MOISTURE: list[str] = cmocean.deep[:-1]  # Dry is yellow and moist is blue.
ERROR: list[str] = cmocean.matter
# cmocean's "balance" has an even number of stops, so its neutral middle is added.
DIVERGING: list[str] = [*cmocean.balance[1:6], "rgb(241, 236, 235)", *cmocean.balance[6:-1]]
# As on the map itself, moister is blue.
MOISTENING = DIVERGING[::-1]
PALETTES: dict[Layer, list[str]] = {
    "value": MOISTURE,
    "sigma": ERROR,
    "change": MOISTENING,
    "anomaly": MOISTENING,
    "background": MOISTURE,
    "increment": DIVERGING,
    "model": MOISTURE,
    "departure": MOISTENING,
    "chance": cmocean.dense[:-1],
}
# Okabe and Ito's set, which colour-blind readers can tell apart.
CATEGORIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1d2530", "#8c8c8c", "#7a5195"]
