"""Gathering a model's fields, from any number of files, into valid times, and telling what each can give or lacks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from compute.atmosphere.constants import STANDARD_PRESSURE_HPA
from compute.atmosphere.earth import terrain_altitude
from compute.atmosphere.hybrid_levels import L137, level_pressures_hpa
from compute.errors import listing
from compute.formats import limits
from compute.formats.models.fields import Field, Producer, Quantity, Vertical
from compute.formats.notes import File
from compute.spatial.model_grid import ModelGrid, Window

Form = Literal["pressure levels", "hybrid levels", "model levels", "surface fields"]
_SURFACE: dict[Quantity, str] = {
    "pressure": "surface pressure",
    "water": "total column water vapour",
    "height": "orography (the surface's geopotential)",
    "temperature": "2 m temperature",
}
_NEAR_GROUND = 0.89  # The lowest level's pressure over the ground's, at least: about a kilometre.
_LOWEST_TOP_HPA = 700


class Plan(NamedTuple):
    """How a valid time gives delays. `levels` are those that have all that is needed, lowest first."""

    form: Form
    levels: tuple[float, ...] = ()
    coefficients: tuple[float, ...] = ()
    assumed: str = ""

    @property
    def vertical(self) -> Vertical:
        return "pressure" if self.form == "pressure levels" else "model"


@dataclass(eq=False)
class Step:
    """The fields of one run, valid time and grid, by kind of level, quantity and level."""

    grid: ModelGrid
    time: datetime
    run: datetime
    fields: dict[tuple[Vertical, Quantity], dict[float, Field]] = field(default_factory=dict)
    files: dict[File, None] = field(default_factory=dict)  # In order. The last is the one that notes go to.

    @property
    def producer(self) -> Producer:
        """As its temperature's file has it."""
        keys = [(vertical, "temperature") for vertical in ("pressure", "model", "surface")]
        held = next((own for key, own in self.fields.items() if key in keys), next(iter(self.fields.values())))
        return next(iter(held.values())).producer

    def levels(self, vertical: Vertical, *quantities: Quantity) -> set[float]:
        """Those that have any of the quantities."""
        return {level for quantity in quantities for level in self.fields.get((vertical, quantity), ())}

    def plan(self) -> Plan | str:
        """The fullest form that it has; or what it lacks, in words."""
        on_levels = [self._on_levels(v) for v in ("model", "pressure") if any(key[0] == v for key in self.fields)]
        if plan := next((plan for plan in on_levels if isinstance(plan, Plan)), None):
            return plan
        if lacking := [name for quantity, name in _SURFACE.items() if not self.levels("surface", quantity)]:
            return str(on_levels[-1]) if on_levels else f"it has no levels, and lacks {listing(lacking)}"
        return Plan("surface fields", assumed=f"its levels are not used, as {on_levels[-1]}." if on_levels else "")

    def _on_levels(self, vertical: Vertical) -> Plan | str:
        temperature = self.levels(vertical, "temperature")
        humidity = self.levels(vertical, "specific humidity", "relative humidity")
        height, pressure = self.levels(vertical, "height"), self.levels(vertical, "pressure")
        has = {"temperature": temperature, "humidity": humidity}
        has |= {"geopotential": height} if vertical == "pressure" or pressure else {}
        if lacking := [name for name, levels in has.items() if not levels]:
            return f"it lacks {listing(lacking)} on its {vertical} levels"
        common = set.intersection(*has.values(), *[pressure] * bool(pressure))
        if vertical == "pressure":  # Humidity often stops lower than the rest.
            common |= {level for level in temperature & height if level < min(humidity)}
            levels = tuple(sorted((level for level in common if level > 0), reverse=True))
            return self._out_of_range(levels) or Plan("pressure levels", levels)
        if pressure:
            return Plan("model levels", tuple(sorted(common))) if len(common) > 2 else _too_few(len(common))
        return self._hybrid(tuple(sorted(common, reverse=True)), bool(height >= common))

    def _hybrid(self, levels: tuple[float, ...], has_heights: bool) -> Plan | str:
        if len(levels) < 3:
            return _too_few(len(levels))
        stated = self.fields["model", "temperature"][levels[0]].coefficients
        coefficients = stated or L137
        if not all(level == int(level) and 1 <= level < len(coefficients) // 2 for level in levels):
            return "it does not say what pressure its model levels have"
        typical = level_pressures_hpa(coefficients, levels, np.array([STANDARD_PRESSURE_HPA]))[:, 0]
        if typical[0] < _NEAR_GROUND * STANDARD_PRESSURE_HPA:
            lowest = f"its lowest is model level {levels[0]:g} of {len(coefficients) // 2 - 1}"
            return f"it has no levels near the ground: {lowest}, at about {typical[0]:.3g} hPa"
        if typical[-1] > _LOWEST_TOP_HPA:
            return f"its levels stop at about {typical[-1]:.0f} hPa, and must reach {_LOWEST_TOP_HPA} hPa"
        lacking = ["surface pressure (lnsp)"] * (not self.levels("surface", "pressure"))
        lacking += ["the surface's geopotential (z)"] * (not has_heights and not self.levels("surface", "height"))
        if lacking:
            return f"its model levels lack {' and '.join(lacking)}, which ECMWF keeps on model level 1"
        assumed = "" if stated else "its levels have no coefficients, and are taken as ECMWF's 137."
        return Plan("hybrid levels", levels, coefficients, assumed)

    def _out_of_range(self, levels: tuple[float, ...]) -> str:
        if levels and levels[0] < 950 and levels[0] < _NEAR_GROUND * _ground_hpa(self.grid):
            return f"it has no levels near the ground: its lowest is at {levels[0]:g} hPa"
        if len(levels) < 3:
            return _too_few(len(levels))
        if levels[-1] > _LOWEST_TOP_HPA:
            return f"its levels stop at {levels[-1]:g} hPa, and must reach {_LOWEST_TOP_HPA} hPa"
        return ""


def _too_few(count: int) -> str:
    return f"temperature, humidity and geopotential come together on {count} of its levels, and three are needed"


def _ground_hpa(grid: ModelGrid) -> float:
    """Typical of the area, so that levels from 700 hPa up will do for Tibet."""
    sample = Window(*(np.linspace(0, size - 1, 20).astype(int) for size in grid.shape))
    altitude = np.median(np.nan_to_num(terrain_altitude(*grid.positions(sample))))
    return float(STANDARD_PRESSURE_HPA * np.exp(-altitude / 8300))


def gathered(files: Iterable[tuple[File, Iterable[Field]]]) -> list[Step]:
    """In order of time. Of two files with the same field, the later wins.

    Orography does not change, so it serves all times on its grid, and is no step by itself where there are others.
    """
    steps: dict[tuple[datetime, datetime, str], Step] = {}
    orography: dict[str, tuple[File, Field]] = {}
    for file, fields in files:
        for each in fields:
            step = steps.setdefault((each.time, each.run, each.grid.key), Step(each.grid, each.time, each.run))
            step.fields.setdefault((each.vertical, each.quantity), {}).update(dict.fromkeys(each.levels, each))
            step.files[file] = None
            if (each.vertical, each.quantity) == ("surface", "height"):
                orography[each.grid.key] = file, each
        if len(steps) > limits.MODEL_STEPS:
            raise file.error(f"one import takes up to {limits.MODEL_STEPS:,} valid times; import fewer at once")
    for step in steps.values():
        if step.levels("model", "height") == {1} and not step.levels("model", "pressure"):  # ECMWF's orography.
            step.fields["surface", "height"] = {0: (own := step.fields.pop(("model", "height"))[1])}
            orography[step.grid.key] = next(iter(step.files)), own
    changing = [step for step in steps.values() if set(step.fields) != {("surface", "height")}]
    for step in changing:
        if (found := orography.get(step.grid.key)) and isinstance(lacking := step.plan(), str):
            step.fields.setdefault(("surface", "height"), {0: found[1]})
            if step.plan() != lacking and found[0] not in step.files:
                step.files = {found[0]: None} | step.files
    grids = {step.grid.key for step in changing}
    alone = [step for step in steps.values() if step.grid.key not in grids]
    return sorted(changing + alone, key=lambda step: (step.time, step.run))
