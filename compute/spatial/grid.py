"""Regular latitude and longitude grids with a spacing in km."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from compute.arrays import Array
from compute.errors import BadParameterError
from compute.spatial.box import Box

MOST_CELLS = 4_000_000
DEFAULT_CELLS = 90_000
FINEST_SPACING_KM = 1e-4
_ROUND_NUMBERS = (1, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10)


def rounded_up(value: float, mantissas: tuple[float, ...] = _ROUND_NUMBERS) -> float:
    """The least round number that is not below `value`."""
    decade = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(m for m in mantissas if m * decade >= value * (1 - 1e-9)) * decade:.6g}")


def spacing_for(box: Box, cells: int = DEFAULT_CELLS) -> float:
    """A round spacing in km that divides the box into no more than about `cells` cells."""
    width, height = box.size_km
    return rounded_up(max(math.sqrt(width * height / cells), max(width, height) * 2 / cells, FINEST_SPACING_KM))


def spacing_choices(box: Box) -> list[float]:
    """Round spacings worth offering for the box, from fine to coarse."""
    return sorted({spacing_for(box, int(DEFAULT_CELLS * 2.0**power)) for power in range(-6, 5)})


@dataclass(frozen=True)
class Grid:
    """Cells that fill the box exactly, each as near to `spacing_km` square, at mid-latitude, as that allows."""

    box: Box
    spacing_km: float
    most_cells: ClassVar[int] = MOST_CELLS

    def __post_init__(self) -> None:
        if self.spacing_km < FINEST_SPACING_KM:
            problem = "is too fine"
        elif (cells := math.prod(self.shape)) > self.most_cells:
            problem = f"makes {cells:,} cells, and the limit is {self.most_cells:,}"
        else:
            return
        finest = f"{spacing_for(self.box, int(0.99 * self.most_cells)):g}"
        raise BadParameterError("spacing", f"{self.spacing_km:g} km {problem}; use {finest} km or more", finest)

    @property
    def shape(self) -> tuple[int, int]:
        width, height = self.box.size_km
        return max(round(height / self.spacing_km), 2), max(round(width / self.spacing_km), 2)

    @property
    def lat(self) -> Array:
        """Cell centres, ascending."""
        rows = self.shape[0]
        return self.box.south + (np.arange(rows) + 0.5) * (self.box.north - self.box.south) / rows

    @property
    def lon(self) -> Array:
        """Cell centres, ascending, and so beyond 180 across the dateline."""
        columns = self.shape[1]
        return self.box.west + (np.arange(columns) + 0.5) * self.box.width / columns

    def centres(self) -> tuple[Array, Array]:
        """Latitude and longitude of every cell, row by row."""
        lon, lat = np.meshgrid(self.lon, self.lat)
        return lat.ravel(), lon.ravel()
