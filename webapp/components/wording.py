"""Format numbers, coordinates and sentences for the pages."""

import math


def number(value: float) -> str:
    """One decimal for delays and pressures, three figures for whatever is small."""
    return f"{value:.1f}" if 10 <= abs(value) < 1e6 else f"{value:.3g}"


def with_sigma(value: float, sigma: float | None, unit: str, signed: bool = False) -> str:
    """A small value gets no more decimals than a large sigma has."""
    spread = "" if sigma is None or math.isnan(sigma) else f" ± {sigma:.1f}" if sigma >= 1 else f" ± {sigma:.2g}"
    said = f"{value:.1f}" if sigma and sigma >= 1 and abs(value) < 10 else number(value)
    return f"{'+' * (signed and value > 0)}{said}{spread} {unit}".strip()


def chance(percent: float) -> str:
    """The tails of real errors are not known well enough for more digits."""
    return "under 1%" if percent < 1 else "over 99%" if percent > 99 else f"{percent:.0f}%"


def place(lat: float, lon: float) -> str:
    return f"{abs(lat):.2f}°{'S' if lat < 0 else 'N'} {abs(lon):.2f}°{'W' if lon < 0 else 'E'}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names and times further on as they are."""
    return text[:1].upper() + text[1:]
