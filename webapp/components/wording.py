"""Numbers and places as people read them."""

import math
from datetime import datetime


def number(value: float) -> str:
    """One decimal for delays and pressures, three figures for whatever is small."""
    return f"{value:.1f}" if 10 <= abs(value) < 1e6 else f"{value:.3g}"


def with_sigma(value: float, sigma: float | None, unit: str) -> str:
    spread = "" if sigma is None or math.isnan(sigma) else f" ± {sigma:.1f}" if sigma >= 1 else f" ± {sigma:.2g}"
    return f"{number(value)}{spread} {unit}".strip()


def place(lat: float, lon: float) -> str:
    return f"{abs(lat):.2f}°{'S' if lat < 0 else 'N'} {abs(lon):.2f}°{'W' if lon < 0 else 'E'}"


def moment(time: datetime) -> str:
    return f"{time.day} {time:%b %Y, %H:%M}{f':{time:%S}' if time.second else ''} UTC"
