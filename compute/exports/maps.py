"""Export a map, or a series of maps, to a file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar
from urllib.parse import urlencode

import numpy as np

from compute.arrays import Array
from compute.errors import BadParameterError, NotEnoughDataError
from compute.exports import geojson, stacked
from compute.exports.full_disk import temporary_file
from compute.exports.gridded import FORECAST_COORDINATES, MAP_AXES, WGS84, Gridded, geotiff_bytes, grid_csv_bytes
from compute.exports.metadata import CF_ALTITUDE, cf_attributes, cf_coordinates, cf_forecast, file_record
from compute.products import mapping
from compute.products.jobs import Runner, in_turn
from compute.products.layer_options import LayerOptions
from compute.products.provenance import data_source, of_several
from compute.products.view import View
from compute.rendering.styled_layer import StyledLayer, subject
from compute.times import iso

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")
_IN_MEMORY_WRITERS = {"tif": geotiff_bytes, "csv": grid_csv_bytes}
_GRID_FORMATS = ("nc", *_IN_MEMORY_WRITERS)
DATA_FORMATS = (*_GRID_FORMATS, "geojson")
FIGURE_FORMATS = ("png", "pdf", "gif")
MOST_IN_MEMORY, MOST_IN_A_FILE = 200_000_000, 5_000_000_000  # Cells times epochs.
MOST_EPOCHS = {"png": 1, "pdf": 1, "gif": 500, "tif": 32_767}  # A TIFF counts its bands in 16 bits.


@dataclass(frozen=True)
class _Epoch(Generic[T]):
    """One epoch's share of a file; or, with no content, why it has none."""

    content: T | None
    notes: tuple[str, ...] = ()
    provenance: str = ""
    failure: NotEnoughDataError | None = None
    origin: datetime | None = None


class Export:
    """One map, or every epoch from it to `end`. `warnings` is filled when the maps are made."""

    def __init__(self, styled: StyledLayer, end: datetime | None = None, run: Runner = in_turn) -> None:
        self._styled, self._end, self._run = styled, end, run
        self.times = styled.view.epochs_until(end) if end else [styled.view.time]
        self._notes: dict[str, str] = {}
        self._sources: dict[datetime, tuple[datetime | None, str]] = {}  # By time: the origin, and the data's source.

    @property
    def warnings(self) -> list[str]:
        return list(self._notes.values())

    @property
    def _request(self) -> str:
        return urlencode(self._styled.query() | ({"end": iso(self._end)} if self._end else {}), safe=":,")

    @property
    def record(self) -> dict[str, Any]:
        """What every file says of its making. It knows the values' sources once the maps are made."""
        view, request = self._styled.view, self._request
        sources = of_several(self._sources.values()) if self._sources else ""
        title = f"{self._styled.title}, {view.dataset.name}" + (f" ({sources})" if sources else "")
        origins = dict.fromkeys(iso(origin) for origin, _ in self._sources.values() if origin)
        forecast = {"forecast_reference_time": " ".join(origins)} if origins else {}
        return file_record(title, view.method.label, request, view.dataset, sources) | forecast

    def file_name(self, suffix: str) -> str:
        view = self._styled.view
        period = "-".join(dict.fromkeys(f"{time:%Y%m%dT%H%M%SZ}" for time in (self.times[0], self.times[-1])))
        if len(self.times) == 1 and view.origin:
            period += f"-forecast-from-{view.origin:%Y%m%dT%H%M%SZ}"
        name = f"{view.dataset.name}-{self._styled.variable.name}-{period}-r{view.dataset.manifest.revision}"
        return "".join(letter if letter.isalnum() or letter == "-" else "_" for letter in name) + f".{suffix}"

    def check_period(self, suffix: str, most_served: int | None = None) -> None:
        """Refuse more epochs than the format holds, or than a server is willing to make."""
        most = MOST_EPOCHS.get(suffix, len(self.times))
        holds, otherwise = (f"holds at most {most:,}", "") if most > 1 else ("holds one", "; a .gif holds a period")
        if most_served is not None and most_served < most:
            most, holds = most_served, f"of this grid holds at most {most_served} here"
            otherwise = ", or use `tropomap grid`"
        if len(self.times) > most:
            problem, last = f"that makes {len(self.times):,} epochs, and a .{suffix} {holds}", iso(self.times[most - 1])
            raise BadParameterError("end", f"{problem}; end at {last}{otherwise}", last)

    def file(self, suffix: str, palette: Sequence[str]) -> bytes:
        """`palette` colours the figures."""
        if suffix in _IN_MEMORY_WRITERS and len(self.times) == 1:
            return next(self._single_files(suffix, self._grids(MOST_IN_MEMORY, "memory")))
        with temporary_file(self.file_name(suffix), self.prepare(suffix, palette)) as path:
            return path.read_bytes()

    def prepare(self, suffix: str, palette: Sequence[str]) -> Callable[[Path], object]:
        """Make the maps, and return what writes their file. Unless that is a GIF, it takes them one at a time."""
        self.check_period(suffix)
        if suffix in _GRID_FORMATS:
            return partial(self._write_grids, suffix, self._grids(MOST_IN_A_FILE, "one file"))
        if suffix == "geojson":
            return partial(self._write_contours, self._each_epoch(geojson.features_of, "features"))

        from compute.rendering import figure  # Slow to import, and only figures need it.

        if suffix == "gif":
            frames = self._each_epoch(partial(figure.animation_frame, palette, self._request), "frames", *palette)
            return lambda path: path.write_bytes(figure.animation_bytes([*filter(None, frames())], self.record))
        figures = self._each_epoch(partial(figure.figure_of, palette, self._request), "figure", *palette)
        (content,) = filter(None, figures())
        return lambda path: path.write_bytes(figure.figure_bytes(content, suffix, self.record))

    def dataset(self) -> "xr.Dataset":
        """With CF metadata."""
        grids = self._grids(MOST_IN_MEMORY, "memory")
        values, sigmas = np.empty((2, len(self.times), *self._styled.view.grid.shape), np.float32)
        for place, pair in enumerate(grids()):
            values[place], sigmas[place] = pair
        return self._labelled(self.times, values, sigmas).to_xarray()

    def _each_epoch(self, make: Callable[[StyledLayer], T], *named: str) -> Callable[[], Iterator[T | None]]:
        """Make every epoch, and return what goes through them in order. None stands for one that has no map."""
        view = self._styled.view
        key = view.key("export", self._request, named)
        epoch = self._run(key, partial(_epoch, make, self._styled.options), [view.at(time) for time in self.times])
        failures = []
        for place, time in enumerate(self.times):
            made = epoch(place)
            for note in made.notes:
                self._notes.setdefault(note, f"{iso(time)}: {note}")
            if made.failure:
                failures.append(made.failure)
                self._notes[str(made.failure)] = f"{made.failure}. Left blank."
            else:
                self._sources[time] = made.origin, made.provenance
        if len(failures) == len(self.times):
            raise failures[0]
        return lambda: (epoch(place).content for place in range(len(self.times)))

    def _grids(self, most: int, where: str) -> Callable[[], stacked.Layers]:
        rows, columns = shape = self._styled.view.grid.shape
        if len(self.times) * rows * columns > most:
            problem = f"{len(self.times):,} epochs of this grid pass the limit of {most:,} values in {where}"
            raise BadParameterError("end", f"{problem}; shorten the period or widen the spacing")
        made, blank = self._each_epoch(_value_and_sigma, "grids"), np.broadcast_to(np.float32(np.nan), shape)
        return lambda: (pair or (blank, blank) for pair in made())

    def _single_files(self, suffix: str, grids: Callable[[], stacked.Layers]) -> Iterator[bytes]:
        """Each epoch as a file of its own."""
        for time, (value, sigma) in zip(self.times, grids(), strict=True):
            yield _IN_MEMORY_WRITERS[suffix](self._labelled([time], value[None], sigma[None]), self._styled.variable)

    def _write_grids(self, suffix: str, grids: Callable[[], stacked.Layers], path: Path) -> None:
        if len(self.times) == 1 and suffix != "nc":
            path.write_bytes(next(self._single_files(suffix, grids)))
        elif suffix == "csv":
            stacked.stack_csv(path, self._single_files(suffix, grids))
        else:
            blank = np.broadcast_to(np.float32(np.nan), (len(self.times), *self._styled.view.grid.shape))
            field = self._labelled(self.times, blank, blank)
            if suffix == "nc":
                stacked.stack_netcdf(path, field, grids())
            else:
                stacked.stack_geotiff(path, field, self._styled.variable, grids())

    def _write_contours(self, made: Callable[[], Iterator[list[bytes] | None]], path: Path) -> None:
        features = (feature for epoch in made() for feature in epoch or ())
        with path.open("wb") as file:
            file.writelines(geojson.collection_text(features, self.record))

    def _labelled(self, times: Sequence[datetime], values: Array, sigmas: Array) -> Gridded:
        view, variable, grid = self._styled.view, self._styled.variable, self._styled.view.grid
        axes, record = MAP_AXES, self.record
        # A variable's own name may be one that NetCDF forbids or that a coordinate has taken.
        name = variable.name.replace("/", "_")
        name = name if name[0].isalnum() and name not in ("altitude", "crs") else f"observed_{name}"
        title = subject(view) if self._styled.options.layer == "sigma" else self._styled.title
        label = f"{title} ({record['delay_source']})" if "delay_source" in record else title
        common = {"units": variable.cf_unit, "grid_mapping": "crs"}
        altitude = mapping.at_level(view, *grid.centres()).altitude.reshape(grid.shape).astype(np.float32)
        data: dict[str, Any] = {
            name: (axes, values, {"long_name": label, **common, "ancillary_variables": f"{name}_sigma"}),
            f"{name}_sigma": (axes, sigmas, {"long_name": "Standard deviation of a new observation", **common}),
            "altitude": (axes[1:], altitude, CF_ALTITUDE),
            "crs": ((), np.int32(0), WGS84),
        }
        if "forecast_reference_time" in record:
            data |= cf_forecast(times, [self._sources.get(time, (None,))[0] or time for time in times])
            for own in (name, f"{name}_sigma"):
                data[own][2]["coordinates"] = " ".join(FORECAST_COORDINATES)
        return Gridded(data, cf_coordinates(times, grid), cf_attributes(record, "\n".join(self.warnings)))


def _epoch(make: Callable[[StyledLayer], T], options: LayerOptions, view: View) -> _Epoch[T]:
    styled = StyledLayer(view, options)
    try:
        notes = (*styled.field.notes, *styled.assumptions)
    except NotEnoughDataError as error:
        return _Epoch(None, failure=error.with_traceback(None))
    return _Epoch(make(styled), notes, data_source(view), origin=view.origin)


def _value_and_sigma(styled: StyledLayer) -> tuple[Array, Array]:
    return styled.field.value.astype(np.float32, copy=False), styled.field.sigma.astype(np.float32, copy=False)
