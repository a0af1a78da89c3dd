"""Vary one option of a method over a range of values, so that each can be scored."""

from compute.errors import BadParameterError
from compute.methods.registry import options_of
from compute.options import parse_options, spell, spell_options
from compute.products.view import View

MOST_SWEEP_VALUES = 20
_USUAL_VALUES: dict[str, tuple[float, ...]] = {
    "threshold": (0.4, 0.5, 0.6, 0.7, 0.8),
    "k": (0, 2, 4, 6, 12, 16),
    "K": (0.1, 0.3, 0.4, 0.5, 0.8, 1),
    "S": (0.1, 0.3, 0.5, 0.7, 0.9, 1),
    "neighbours": (4, 8, 16, 36),
    "power": (0.5, 1, 1.5, 2),
    "length_km": (25, 50, 100, 200, 400, 800),
    "max_lag_km": (100, 200, 400, 800),
    "anisotropy": (0.25, 0.5, 0.75, 1),
    "azimuth_deg": (0, 45, 90, 135),
    "error_ratio": (0.001, 0.01, 0.1, 1),
    "cross_correlation": (-0.8, -0.4, 0, 0.4, 0.8),
}


def sweepable(method: str) -> list[str]:
    return ["threshold", *(option.name for option in options_of(method) if option.kind != "variable")]


def sweep_views(view: View, option: str, values: str = "") -> dict[str, View]:
    """The view at each value of the option. `values` is comma-separated; blank gives the usual ones."""
    if option not in sweepable(view.asked.method):
        raise BadParameterError("sweep", f"{view.asked.method} has no option {option!r} to sweep")
    asked = [value.strip() for value in values.split(",") if value.strip()] or _usual_values(view.asked.method, option)
    if len(asked) > MOST_SWEEP_VALUES:
        first = ",".join(asked[:MOST_SWEEP_VALUES])
        raise BadParameterError("values", f"at most {MOST_SWEEP_VALUES} can be swept at once", first)
    own = parse_options(view.asked.set)
    try:
        if option == "threshold":
            return {value: view.but(threshold=value) for value in asked}
        return {value: view.but(set=spell_options(own | {option: value})) for value in asked}
    except BadParameterError as error:
        raise BadParameterError("values", error.problem) from None


def _usual_values(method: str, name: str) -> list[str]:
    if name in _USUAL_VALUES:
        return [spell(value) for value in _USUAL_VALUES[name]]
    (option,) = (option for option in options_of(method) if option.name == name)
    if option.kind != "number":
        return list(option.choices) or ["false", "true"]
    return [spell(option.default * share) for share in (0.5, 1, 2, 4)] if option.default else ["1", "10", "100", "1000"]
