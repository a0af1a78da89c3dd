"""A weather model at one instant, as maps use it: delays, pressure and temperatures at any point and altitude."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from compute.arrays import Array, smooth_step
from compute.atmosphere.model_column import ALTITUDES, Profiles
from compute.atmosphere.saastamoinen import hydrostatic_delay_mm
from compute.spatial.model_grid import ModelGrid, Window

Counts = NDArray[np.uint16]  # By row, column, altitude and quantity. A column of zeros has no values.
FADE_KM, FADE_CELLS = 50.0, 1.5  # The weight rises from the model's edge over the longer of these.
# Each quantity is kept as offset + step × count. The first is ln(p / 1000 hPa) + altitude / _SCALE_HEIGHT_M.
_OFFSETS = np.array([-1.1, 0.0, 100.0, 100.0])
_STEPS = np.array([2.5e-5, 0.0125, 0.01, 0.01])
_SCALE_HEIGHT_M = 7000.0
_POINTS_AT_ONCE = 16_384  # So that the work stays in the processor's cache.


class ModelValues(NamedTuple):
    """`weight` is 1 well inside the model's reach, and falls to 0 at its edge. Beyond that the values are NaN."""

    zhd_mm: Array
    zwd_mm: Array
    pressure_hpa: Array
    mean_temperature_k: Array
    temperature_k: Array
    weight: Array

    @property
    def ztd_mm(self) -> Array:
        return self.zhd_mm + self.zwd_mm


def counts_of(profiles: Profiles) -> Counts:
    """By column, altitude and quantity."""
    reduced = np.log(profiles.pressure_hpa / 1000) + (ALTITUDES[:, None] / _SCALE_HEIGHT_M).astype(np.float32)
    counts = np.empty((*reduced.T.shape, len(_STEPS)), np.uint16)
    known = np.isfinite(reduced + profiles.zwd_mm).all(axis=0)
    for place, values in enumerate((reduced, *profiles[1:])):
        scaled = np.rint((values - float(_OFFSETS[place])) / float(_STEPS[place]))
        counts[..., place] = np.where(known, np.clip(scaled, int(place == 0), 2**16 - 1), 0).T
    return counts


def fade_cells(grid: ModelGrid) -> float:
    return max(FADE_CELLS, min(FADE_KM / grid.spacing_km, min(grid.shape) / 8))


@dataclass(frozen=True, eq=False)
class ModelColumns:
    """The columns in a window of a model's grid. `clearance` is each one's distance in cells from any blank one."""

    grid: ModelGrid
    window: Window
    counts: Counts
    clearance: NDArray[np.uint8] | None = None

    def sample(self, lat: Array, lon: Array, altitude: Array) -> tuple[Array, Array]:
        """The four quantities in counts, and the weight: NaN where there are none."""
        grid, (rows, columns, levels, _) = self.grid, self.counts.shape
        row, column = grid.locate(lat, lon)
        from_edge, fade = grid.cells_from_edge(row, column), fade_cells(grid)
        weight = smooth_step(from_edge[0] / fade) * smooth_step(from_edge[1] / fade)
        row = np.clip(row, 0, grid.shape[0] - 1) - self.window.rows[0]
        column = (column if grid.is_cyclic else np.clip(column, 0, grid.shape[1] - 1)) - self.window.columns[0]
        if grid.is_cyclic:
            column[column < -1e-6] += grid.shape[1]
        last = columns if grid.is_cyclic and columns == grid.shape[1] else columns - 1
        known = (row > -1e-6) & (row < rows - 1 + 1e-6) & (column > -1e-6) & (column < last + 1e-6)
        known &= np.isfinite(altitude)
        row, column, altitude = (np.where(known, each, 0) for each in (row, column, altitude))

        i, j = np.minimum(row.astype(np.intp), rows - 2), np.minimum(column.astype(np.intp), last - 1)
        k = np.clip(np.searchsorted(ALTITUDES, altitude) - 1, 0, levels - 2)
        up = ((altitude - ALTITUDES[k]) / np.diff(ALTITUDES)[k]).astype(np.float32)
        north, east = (row - i).astype(np.float32), (column - j).astype(np.float32)
        # All columns share their altitudes, so the four are interpolated in height and across in one sum.
        flat = self.counts.reshape(-1).view(np.uint64)
        total, clearance = np.zeros((len(row), len(_STEPS)), np.float32), np.zeros(len(row))
        for own_row, row_share in ((i, 1 - north), (i + 1, north)):
            for own_column, column_share in ((j, 1 - east), (np.where(j + 1 == columns, 0, j + 1), east)):
                node, share = own_row * columns + own_column, row_share * column_share
                for level, part in ((k, share * (1 - up)), (k + 1, share * up)):
                    total += flat.take(node * levels + level).view(np.uint16).reshape(total.shape) * part[:, None]
                if self.clearance is not None:
                    known &= ((own := self.clearance.take(node)) > 0) | (share == 0)
                    clearance += share * own
        if self.clearance is not None:
            weight *= smooth_step((clearance - 1) / fade)
        return total, np.where(known, weight, np.nan)


def blended(shares: Sequence[tuple[ModelColumns, float]]) -> tuple[tuple[ModelColumns, float], ...]:
    """Two valid times on one grid become one set of columns, which is sampled in half the time."""
    if len(shares) != 2:
        return tuple(shares)
    (first, share), (second, rest) = shares
    if first.grid.key != second.grid.key or first.clearance is not None or second.clearance is not None:
        return tuple(shares)
    counts, part = np.empty_like(first.counts), np.float32(share / (share + rest))
    for row in range(len(counts)):
        counts[row] = np.rint(first.counts[row] * part + second.counts[row] * (1 - part))
    return ((ModelColumns(first.grid, first.window, counts), share + rest),)


@dataclass(frozen=True, eq=False)
class WeatherModel:
    """Interpolated to one instant from one or two valid times. `identity` is a digest of what it is made from."""

    name: str
    identity: str
    valid_times: tuple[datetime, ...]
    run_times: tuple[datetime, ...]
    spacing_km: float
    notes: tuple[str, ...]
    shares: tuple[tuple[ModelColumns, float], ...]  # They add up to 1, or to less as the model's reach in time ends.
    is_light: bool = False  # It is made from surface fields, so its profiles are standard ones.

    def at(self, lat: ArrayLike, lon: ArrayLike, altitude: ArrayLike) -> ModelValues:
        """Altitudes are metres above sea level. The arguments are broadcast against each other."""
        given = np.broadcast_arrays(*(np.asarray(each, float) for each in (lat, lon, altitude)))
        points = [each.ravel() for each in given]
        values = np.empty((len(ModelValues._fields), given[0].size))
        for start in range(0, given[0].size, _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            values[:, some] = self._at(*(each[some] for each in points))
        return ModelValues(*(each.reshape(given[0].shape) for each in values))

    def _at(self, lat: Array, lon: Array, altitude: Array) -> ModelValues:
        total, used, weight = np.zeros((len(_STEPS), len(lat))), np.zeros(len(lat)), np.zeros(len(lat))
        for columns, share in self.shares:
            counts, own = columns.sample(lat, lon, altitude)
            part = np.where(np.isnan(own), 0, share * (own + 1e-9))  # On the very edge there are still values.
            total += counts.T * part
            used += part
            weight += np.where(np.isnan(own), 0, share * own)
        reduced, zwd, mean, temperature = _OFFSETS[:, None] + _STEPS[:, None] * total / np.where(used, used, np.nan)
        pressure = 1000 * np.exp(reduced - altitude / _SCALE_HEIGHT_M)
        zhd = hydrostatic_delay_mm(pressure, lat, altitude)
        return ModelValues(zhd, np.maximum(zwd, 0), pressure, mean, temperature, np.minimum(weight, 1))
