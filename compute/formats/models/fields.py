"""What the readers of weather-model files hand back: a list of fields, whose values are loaded when needed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from compute.arrays import Array, Indices
from compute.atmosphere.model_column import Saturation
from compute.errors import UnknownFormatError
from compute.formats import limits
from compute.formats.notes import File
from compute.spatial.model_grid import ModelGrid, Window

# In K, kg/kg, %, geopotential metres, hPa and mm. At the surface, "height" is the orography, "temperature" that at 2 m.
Quantity = Literal["temperature", "specific humidity", "relative humidity", "height", "pressure", "water"]
Vertical = Literal["pressure", "model", "surface"]
WHAT_TO_DOWNLOAD = (
    "Download temperature, humidity and geopotential on pressure levels from 1000 hPa up; or surface pressure, "
    "total column water vapour, orography and 2 m temperature"
)


class Producer(NamedTuple):
    name: str
    saturation: Saturation = "water"  # What its relative humidity refers to.


@dataclass(frozen=True, eq=False)
class Field:
    """One quantity at one valid time, on one level or several: hPa, model level numbers, or 0 for the surface."""

    quantity: Quantity
    vertical: Vertical
    levels: tuple[float, ...]
    time: datetime
    run: datetime
    grid: ModelGrid
    producer: Producer
    load: Callable[[Window], Array]  # By level, row and column, with NaN where there is no value.
    coefficients: tuple[float, ...] = ()  # Of hybrid levels: each half level's a in Pa, top first, and then its b.


@dataclass(frozen=True, eq=False)
class ModelFile:
    fields: list[Field]
    release: Callable[[], None] = lambda: None  # Closes the file, until values are loaded again.


class Arrangement(NamedTuple):
    """A grid, and the file's own row and column for each of the grid's."""

    grid: ModelGrid
    rows: Indices
    columns: Indices


def arranged(file: File, x: Array, y: Array, projection: str = "") -> Arrangement:
    """From a file's axes, in any order and with longitudes in either convention."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if not (np.isfinite(x).all() and np.isfinite(y).all()) or (not projection and np.abs(y).max() > 90.001):
        raise file.error("its grid has impossible coordinates")
    digits = 1 if projection else 4  # Single precision has no more.
    y, rows = np.unique(y.round(digits) + 0.0, return_index=True)
    x, columns = np.unique((x if projection else (x.round(4) + 180) % 360 - 180).round(digits) + 0.0, return_index=True)
    if min(len(x), len(y)) < 2:
        raise file.error("its grid is a single point or line. Download an area of at least two by two points")
    gaps = np.diff(x, prepend=x[-1] - 360)
    if not projection and gaps.max() > 1.5 * gaps.min() and (first := int(gaps.argmax())):
        x, columns = np.append(x[first:], x[:first] + 360).round(digits), np.roll(columns, -first)
    return Arrangement(ModelGrid(x, y, projection), rows, columns)


def check_size(file: File, points: int) -> None:
    if points > limits.MODEL_GRID_POINTS:
        most = f"the limit of {limits.MODEL_GRID_POINTS:,}"
        raise file.error(f"its grid has {points:,} points, which is over {most}. Download a smaller area")


def gives_no_delay(file: File, held: str) -> UnknownFormatError:
    """Such a file is passed over in a folder or an archive."""
    lacks = "it has no temperature, humidity or geopotential on levels, and none of the four surface fields"
    problem = f"this is a grid that gives no delay: {lacks} (it has {held})"
    return UnknownFormatError(f"{file.name}: {problem}. {WHAT_TO_DOWNLOAD}")
