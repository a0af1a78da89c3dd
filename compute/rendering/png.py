"""Turn values into colours, and write them as a PNG."""

import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor

from compute.arrays import Array

_OPACITIES = 51  # Steps from clear to opaque. No eye sees more, and they would only swell the file.


@dataclass(frozen=True)
class ColourScale:
    """`palette` is CSS colours, evenly spaced from `low` to `high`. Values beyond take the end colours."""

    low: float
    high: float
    palette: Sequence[str]

    def rgb(self, values: Array) -> NDArray[np.uint8]:
        stops = np.array([ImageColor.getrgb(colour)[:3] for colour in self.palette])
        steps = [np.interp(np.linspace(0, len(stops) - 1, 256), range(len(stops)), channel) for channel in stops.T]
        share = np.clip(np.nan_to_num((values - self.low) / (self.high - self.low)), 0, 1)
        return np.asarray(np.column_stack(steps).round().astype(np.uint8)[(share * 255).round().astype(int)])

    def css(self, values: Array) -> list[str]:
        return [f"#{bytes(colour).hex()}" for colour in self.rgb(values)]


def png_bytes(values: Array, opacity: Array, scale: ColourScale) -> bytes:
    """North first. Clear where the value is NaN."""
    alpha = (_OPACITIES * np.nan_to_num(opacity) * np.isfinite(values)).round().astype(np.uint8) * (255 // _OPACITIES)
    pixels = np.dstack([scale.rgb(values), alpha])
    pixels[alpha == 0] = 0
    buffer = io.BytesIO()
    # On smooth fields, run lengths alone are both quicker and smaller than deflate's middle levels.
    Image.fromarray(pixels).save(buffer, "PNG", compress_type=zlib.Z_RLE)
    return buffer.getvalue()
