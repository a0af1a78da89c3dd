"""From the fields of a weather model's valid time to its columns' profiles, a band of rows at a time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from compute.arrays import Array
from compute.atmosphere import model_column
from compute.atmosphere.hybrid_levels import level_pressures_hpa
from compute.atmosphere.model_column import Levels
from compute.atmosphere.model_field import Counts, counts_of
from compute.errors import BadFileError
from compute.formats.models.fields import Field, Quantity, Vertical
from compute.formats.models.steps import Plan, Step
from compute.spatial.model_grid import Window
from compute.store.model_parts import TILE
from compute.times import iso

_VALUES_AT_ONCE = 40_000_000  # Of one quantity: a global 0.25° grid on 37 levels. More is read in several passes.
_COLUMNS_AT_ONCE = 2048
_BLANK_UP_TO_HPA = 450  # A column with no values below this is not one whose lower levels are merely underground.
# Wide enough for any weather, so that only a wrong unit or a damaged file lies outside.
_POSSIBLE: dict[Quantity, tuple[float, float, str]] = {
    "temperature": (100, 400, "K"),
    "specific humidity": (-0.005, 0.07, "kg/kg"),
    "relative humidity": (-30, 300, "%"),
    "height": (-2000, 120_000, "m"),
    "pressure": (1e-4, 1200, "hPa"),
    "water": (-5, 200, "mm"),
}
Loaded = dict[str, Array]  # By level and column.


class Reduction:
    """`bands` does the work. After it, `top_hpa` is the typical pressure of the top level."""

    def __init__(self, step: Step, plan: Plan, window: Window) -> None:
        self._step, self._plan, self._window = step, plan, window
        self.top_hpa, self.blank = 0.0, 0

    def bands(self, progress: Callable[[float], None]) -> Iterator[Counts]:
        """Of `TILE` rows each, south first."""
        rows, columns = self._window
        at_once = max(_VALUES_AT_ONCE // (len(columns) * max(len(self._plan.levels), 1)), TILE)
        at_once = len(rows) if at_once >= len(rows) else at_once // TILE * TILE
        for first in range(0, len(rows), at_once):
            loaded = self._loaded(Window(own := rows[first : first + at_once], columns))
            for start in range(0, len(own), TILE):
                progress((first + start) / len(rows))
                lat, _ = self._step.grid.positions(Window(own[start : start + TILE], columns))
                yield self._band(loaded, start * len(columns), lat)
            del loaded
        if self.blank == len(rows) * len(columns):
            raise self._error("it has no values in this area")

    def _band(self, loaded: Loaded, offset: int, lat: Array) -> Counts:
        pieces = []
        for start in range(0, lat.size, _COLUMNS_AT_ONCE):
            own = lat.ravel()[start : start + _COLUMNS_AT_ONCE].astype(np.float32)
            some = slice(offset + start, offset + start + len(own))
            with np.errstate(all="ignore"):  # Blank columns stay blank.
                levels = self._levels({name: values[:, some] for name, values in loaded.items()})
                self._check(levels)
                profiles = model_column.profiles(levels, own)
                if self._plan.form == "surface fields":
                    profiles = model_column.with_bevis_mean(profiles, levels.temperature_k[0])
                pieces.append(counts_of(profiles))
        counts = np.concatenate(pieces).reshape(*lat.shape, *pieces[0].shape[1:])
        self.blank += int((counts[:, :, 0, 0] == 0).sum())
        return counts

    def _loaded(self, window: Window) -> Loaded:
        step, (form, levels, *_), vertical = self._step, self._plan, self._plan.vertical
        at_surface: list[Quantity] = ["height", "pressure", "temperature", "water"]
        on_levels: list[Quantity] = []
        if form != "surface fields":
            specific = step.levels(vertical, "specific humidity")
            on_levels = ["temperature", *["specific humidity"] * bool(specific)]  # type: ignore[list-item]
            if (step.levels(vertical, "relative humidity") - specific) & set(levels):
                on_levels.append("relative humidity")
            on_levels += [each for each in at_surface[:2] if step.levels(vertical, each) >= set(levels)]
            at_surface = [each for each in at_surface[:2] if form == "hybrid levels" and each not in on_levels]
        loaded: Loaded = {each: self._load(vertical, each, levels, window) for each in on_levels}
        return loaded | {f"surface {each}": self._load("surface", each, (0,), window) for each in at_surface}

    def _load(self, vertical: Vertical, quantity: Quantity, levels: Sequence[float], window: Window) -> Array:
        """NaN on the levels that lack it."""
        held = self._step.fields[vertical, quantity]
        places: dict[Field, list[int]] = {}
        for place, level in enumerate(levels):
            if level in held:
                places.setdefault(held[level], []).append(place)
        values = np.full((len(levels), len(window.rows) * len(window.columns)), np.nan, np.float32)
        for field, own in places.items():
            read = field.load(window)
            for place in own:
                values[place] = read[field.levels.index(levels[place]) if len(field.levels) > 1 else 0].ravel()
        low, high, unit = _POSSIBLE[quantity]
        least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        if least < (200 if (vertical, quantity) == ("surface", "pressure") else low) or most > high:
            raise self._error(
                f"its {quantity} runs from {least:.4g} to {most:.4g} {unit}, which cannot be; check its unit"
            )
        return values

    def _levels(self, given: Loaded) -> Levels:
        plan = self._plan
        if plan.form == "surface fields":
            names = "height", "pressure", "temperature", "water"
            return model_column.from_surface(*(given[f"surface {name}"][0] for name in names))
        temperature = given["temperature"]
        if plan.form == "hybrid levels":
            pressure = level_pressures_hpa(plan.coefficients, plan.levels, given["surface pressure"])
        else:
            pressure = given.get("pressure", np.broadcast_to(np.array(plan.levels, "f4")[:, None], temperature.shape))
        humidity = given.get("specific humidity", np.full_like(temperature, np.nan))
        if "relative humidity" in given:
            convention = self._step.producer.saturation
            other = model_column.specific_humidity(given["relative humidity"], temperature, pressure, convention)
            humidity = np.where(np.isnan(humidity), other, humidity)
        humidity = model_column.continued_upward(humidity, pressure)
        if (height := given.get("height")) is None:
            ground = given["surface height"], given["surface pressure"]
            height = model_column.heights_above(*ground, pressure, temperature, humidity)
        levels = Levels(height, pressure, temperature, humidity)
        if plan.form == "model levels" and np.nansum(pressure[0] - pressure[-1]) < 0:
            levels = Levels(*(each[::-1] for each in levels))
        has_low = (np.isfinite(levels.height + levels.temperature_k) & (levels.pressure_hpa > _BLANK_UP_TO_HPA)).any(0)
        levels = model_column.with_gaps_filled(levels)
        return levels if has_low.all() else levels._replace(height=np.where(has_low, levels.height, np.nan))

    def _check(self, levels: Levels) -> None:
        """Heights must be those that the pressures and temperatures imply."""
        if not (known := np.isfinite(levels.height[0] + levels.pressure_hpa[0])).any():
            return
        self.top_hpa = self.top_hpa or float(np.median(levels.pressure_hpa[-1, known]))
        height, pressure, temperature, humidity = (each[:, known][:, :16] for each in levels)
        if self._plan.form == "model levels" and (pressure[0] < 400).all():
            raise self._error(f"it has no levels near the ground: its lowest is at {pressure[0, 0]:.0f} hPa")
        implied = model_column.heights_above(height[:1], pressure[:1], pressure, temperature, humidity)
        off = np.abs(height - implied) > 0.1 * (implied - height[0]) + 50
        if off.mean() > 0.3 or (np.abs(height[0] + 8000 * np.log(pressure[0] / 1013)) > 2000).mean() > 0.5:
            raise self._error("its geopotential does not fit its pressures and temperatures; check their units")

    def _error(self, problem: str) -> BadFileError:
        return next(reversed(self._step.files)).error(f"at {iso(self._step.time)}, {problem}")
