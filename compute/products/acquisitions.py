"""Map the total delay at the exact time of a radar acquisition, on a grid as fine as a terrain model's."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import ClassVar, Self

import numpy as np

from compute.arrays import Array
from compute.errors import BadParameterError, NotEnoughDataError
from compute.products import fitting, mapping
from compute.products.provenance import is_model_alone, provenance
from compute.products.view import View
from compute.spatial.grid import Grid, spacing_for
from compute.spatial.points import on_lattice
from compute.times import iso

LONGEST_GAP = timedelta(hours=6)  # Between two epochs whose maps are interpolated.
CELLS_AT_ONCE, _PREVIEW_CELLS = 250_000, 2500


class FineGrid(Grid):
    """One that is predicted a band of rows at a time, and so may be far larger than a map's."""

    most_cells: ClassVar[int] = 250_000_000


@dataclass(frozen=True, eq=False)
class Acquisition:
    """`shares` are the one or two maps that make it up, each with its weight. The view's own spacing is not used."""

    view: View
    grid: Grid
    shares: tuple[tuple[View, float], ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, view: View, grid: Grid) -> Self:
        """Raises `NotEnoughDataError` where there is no map at that time."""
        if view.variable.name != "ztd":
            raise BadParameterError("variable", f"a GACOS file holds ztd, not {view.variable.name}")
        # A coarse map of the same box has the same warnings.
        preview = replace(view, grid=Grid(grid.box, spacing_for(grid.box, _PREVIEW_CELLS)))
        shares, notes = _neighbours(preview), []
        try:
            fields = [mapping.field(each) for each, _ in shares]
        except NotEnoughDataError:
            shares, fields = [(preview, 1.0)], [mapping.field(preview)]
        if any(np.isnan(field.value).all() for field in fields):
            raise NotEnoughDataError(f"{iso(view.time)}: {' '.join(fields[0].notes) or 'the map is blank'}")
        if len(shares) == 2:
            notes.append(f"It is interpolated between the maps of {' and '.join(iso(e.time) for e, _ in shares)}.")
        elif not (view.origin or is_model_alone(view)) and view.time not in view.epochs():
            notes.append("It has no epoch close on both sides, so it takes each station's nearest observation.")
        if view.asked.level == "terrain" and view.dataset.manifest.terrain is None:
            notes.append("The built-in terrain has 9 km cells. Import the scene's own terrain model into the dataset.")
        notes += [note for field in fields for note in field.notes]
        if any(np.isnan(field.value).any() for field in fields):
            notes.append("Blank cells are written as 0.")
        return cls(view, grid, tuple(shares), tuple(dict.fromkeys(notes)))

    @property
    def provenance(self) -> str:
        return "; ".join(dict.fromkeys(filter(None, (provenance(view) for view, _ in self.shares))))

    def bands_mm(self) -> Iterator[Array]:
        """Bands of whole rows, from north to south."""
        predictors = [(fitting.under_threshold(view, fitting.surface(view)), share) for view, share in self.shares]
        north_first, lon = self.grid.lat[::-1], self.grid.lon
        for start in range(0, len(north_first), rows := max(CELLS_AT_ONCE // len(lon), 1)):
            lat = north_first[start : start + rows]
            altitude = mapping.at_level(self.view, np.repeat(lat, len(lon)), np.tile(lon, len(lat))).altitude
            cells = on_lattice(lat, lon, altitude)
            total = np.sum([share * predictor.predict(cells).mean for predictor, share in predictors], axis=0)
            yield total.reshape(len(lat), len(lon))


def _neighbours(view: View) -> list[tuple[View, float]]:
    """A map takes the nearest observations, and would jump midway between epochs. A model has values at any time."""
    if view.needs_model or view.asked.lead:
        return [(view, 1.0)]
    epochs = view.epochs()
    place = bisect_left(epochs, view.time)
    if place in (0, len(epochs)) or epochs[place] == view.time or epochs[place] - epochs[place - 1] > LONGEST_GAP:
        return [(view, 1.0)]
    before, after = epochs[place - 1 : place + 1]
    later = (view.time - before) / (after - before)
    return [(view.at(before), 1 - later), (view.at(after), later)]
