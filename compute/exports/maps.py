"""A drawing, or a period of them, as a file. The page, the API and the command line all come here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar
from urllib.parse import urlencode

import numpy as np

import compute
from compute.arrays import Array
from compute.errors import BadParameterError, NotEnoughDataError, counted
from compute.exports import geojson, stacked
from compute.exports.full_disk import temporary_file
from compute.exports.gridded import MAP_AXES, WGS84, WRITERS, Gridded
from compute.exports.metadata import CF_ALTITUDE, cf_attributes, cf_coordinates, file_record
from compute.products import mapping
from compute.products.jobs import Runner, in_turn
from compute.products.layer_options import LayerOptions
from compute.products.view import View
from compute.rendering import map_image
from compute.rendering.drawing import Drawing
from compute.times import iso, moment

if TYPE_CHECKING:
    import xarray as xr
    from PIL.Image import Image

    from compute.rendering.figure import Sheet

T = TypeVar("T")
DATA_FORMATS = (*WRITERS, "geojson")
FIGURE_FORMATS = ("png", "pdf", "gif")
MOST_IN_MEMORY, MOST_IN_A_FILE = 200_000_000, 5_000_000_000  # Cells times epochs.
MOST_EPOCHS = {"png": 1, "pdf": 1, "gif": 500, "tif": 32_767}  # A TIFF counts its bands in 16 bits.


@dataclass(frozen=True)
class _Piece(Generic[T]):
    """One epoch's share of a file; or, with no content, why it has none."""

    content: T | None
    notes: tuple[str, ...] = ()
    provenance: str = ""
    failure: NotEnoughDataError | None = None


class Export:
    """The drawing, or every epoch from it to `end`. `warnings` is filled when the maps are made."""

    def __init__(self, drawing: Drawing, end: datetime | None = None, run: Runner = in_turn) -> None:
        self._drawing, self._end, self._run = drawing, end, run
        self.times = drawing.view.epochs_until(end) if end else [drawing.view.time]
        self._notes: dict[str, str] = {}
        self._sources: dict[str, None] = {}

    @property
    def warnings(self) -> list[str]:
        return list(self._notes.values())

    @property
    def _request(self) -> str:
        return urlencode(self._drawing.query() | ({"end": iso(self._end)} if self._end else {}), safe=":,")

    @property
    def record(self) -> dict[str, Any]:
        """What every file says of its making. It knows the values' sources once the maps are made."""
        view, request = self._drawing.view, self._request
        provenance = "; ".join(filter(None, self._sources))
        title = f"{self._drawing.title}, {view.dataset.name}" + (f" ({provenance})" if provenance else "")
        return file_record(title, view.method.label, request, view.dataset, provenance)

    def file_name(self, suffix: str) -> str:
        view = self._drawing.view
        period = "-".join(dict.fromkeys(f"{time:%Y%m%dT%H%M%SZ}" for time in (self.times[0], self.times[-1])))
        name = f"{view.dataset.name}-{self._drawing.variable.name}-{period}-r{view.dataset.manifest.revision}"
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
        if suffix in WRITERS and suffix != "nc" and len(self.times) == 1:
            return next(self._alone(suffix, self._grids(MOST_IN_MEMORY, "memory")))
        with temporary_file(self.file_name(suffix), self.prepare(suffix, palette)) as path:
            return path.read_bytes()

    def prepare(self, suffix: str, palette: Sequence[str]) -> Callable[[Path], object]:
        """Make the maps, and return what writes their file. Unless that is a GIF, it takes them one at a time."""
        self.check_period(suffix)
        if suffix in WRITERS:
            return partial(self._write_grids, suffix, self._grids(MOST_IN_A_FILE, "one file"))
        if suffix == "geojson":
            return partial(self._write_contours, self._made(_features, "features"))

        from compute.rendering import figure  # Slow to import, and only figures need it.

        if suffix == "gif":
            frames = self._made(partial(_frame, palette, self._request), "frames", *palette)
            return lambda path: path.write_bytes(figure.animation_bytes([*filter(None, frames())], self.record))
        (sheet,) = filter(None, self._made(partial(_sheet, palette, self._request), "sheet", *palette)())
        return lambda path: path.write_bytes(figure.figure_bytes(sheet, suffix, self.record))

    def dataset(self) -> "xr.Dataset":
        """With CF metadata."""
        grids = self._grids(MOST_IN_MEMORY, "memory")
        values, sigmas = np.empty((2, len(self.times), *self._drawing.view.grid.shape), np.float32)
        for place, pair in enumerate(grids()):
            values[place], sigmas[place] = pair
        return self._labelled(self.times, values, sigmas).to_xarray()

    def _made(self, make: Callable[[Drawing], T], *named: str) -> Callable[[], Iterator[T | None]]:
        """Make every epoch, and return what goes through them in order. None stands for one that has no map."""
        view = self._drawing.view
        key = view.key("export", self._request, named)
        piece = self._run(key, partial(_piece, make, self._drawing.look), [view.at(time) for time in self.times])
        failures = []
        for place, time in enumerate(self.times):
            made = piece(place)
            for note in made.notes:
                self._notes.setdefault(note, f"{iso(time)}: {note}")
            if made.failure:
                failures.append(made.failure)
                self._notes[str(made.failure)] = f"{made.failure}. Left blank."
            else:
                self._sources[made.provenance] = None
        if len(failures) == len(self.times):
            raise failures[0]
        return lambda: (piece(place).content for place in range(len(self.times)))

    def _grids(self, most: int, where: str) -> Callable[[], stacked.Layers]:
        rows, columns = shape = self._drawing.view.grid.shape
        if len(self.times) * rows * columns > most:
            problem = f"{len(self.times):,} epochs of this grid pass the limit of {most:,} values in {where}"
            raise BadParameterError("end", f"{problem}; shorten the period or widen the spacing")
        made, blank = self._made(_layers, "grids"), np.broadcast_to(np.float32(np.nan), shape)
        return lambda: (pair or (blank, blank) for pair in made())

    def _alone(self, suffix: str, grids: Callable[[], stacked.Layers]) -> Iterator[bytes]:
        """Each epoch as a file of its own."""
        for time, (value, sigma) in zip(self.times, grids(), strict=True):
            yield WRITERS[suffix](self._labelled([time], value[None], sigma[None]), self._drawing.variable)

    def _write_grids(self, suffix: str, grids: Callable[[], stacked.Layers], path: Path) -> None:
        if len(self.times) == 1 and suffix != "nc":
            path.write_bytes(next(self._alone(suffix, grids)))
        elif suffix == "csv":
            stacked.stack_csv(path, self._alone(suffix, grids))
        else:
            blank = np.broadcast_to(np.float32(np.nan), (len(self.times), *self._drawing.view.grid.shape))
            field = self._labelled(self.times, blank, blank)
            if suffix == "nc":
                stacked.stack_netcdf(path, field, grids())
            else:
                stacked.stack_geotiff(path, field, self._drawing.variable, grids())

    def _write_contours(self, made: Callable[[], Iterator[list[bytes] | None]], path: Path) -> None:
        features = (feature for epoch in made() for feature in epoch or ())
        with path.open("wb") as file:
            file.writelines(geojson.collection_text(features, self.record))

    def _labelled(self, times: Sequence[datetime], values: Array, sigmas: Array) -> Gridded:
        view, variable, grid = self._drawing.view, self._drawing.variable, self._drawing.view.grid
        axes, record = MAP_AXES, self.record
        # A variable's own name may be one that NetCDF forbids or that a coordinate has taken.
        name = variable.name.replace("/", "_")
        name = name if name[0].isalnum() and name not in ("altitude", "crs") else f"observed_{name}"
        subject = self._drawing.subject if self._drawing.look.layer == "sigma" else self._drawing.title
        label = f"{subject} ({record['delay_source']})" if "delay_source" in record else subject
        common = {"units": variable.cf_unit, "grid_mapping": "crs"}
        altitude = mapping.at_level(view, *grid.centres()).altitude.reshape(grid.shape).astype(np.float32)
        data: dict[str, Any] = {
            name: (axes, values, {"long_name": label, **common, "ancillary_variables": f"{name}_sigma"}),
            f"{name}_sigma": (axes, sigmas, {"long_name": "Standard deviation of a new observation", **common}),
            "altitude": (axes[1:], altitude, CF_ALTITUDE),
            "crs": ((), np.int32(0), WGS84),
        }
        return Gridded(data, cf_coordinates(times, grid), cf_attributes(record, "\n".join(self.warnings)))


def _piece(make: Callable[[Drawing], T], look: LayerOptions, view: View) -> _Piece[T]:
    drawing = Drawing(view, look)
    try:
        notes = (*drawing.field.notes, *drawing.assumptions)
    except NotEnoughDataError as error:
        return _Piece(None, failure=error.with_traceback(None))
    return _Piece(make(drawing), notes, view.provenance)


def _layers(drawing: Drawing) -> tuple[Array, Array]:
    return drawing.field.value.astype(np.float32, copy=False), drawing.field.sigma.astype(np.float32, copy=False)


def _frame(palette: Sequence[str], request: str, drawing: Drawing) -> "Image":
    from compute.rendering.figure import animation_frame

    return animation_frame(_sheet(palette, request, drawing))


def _sheet(palette: Sequence[str], request: str, drawing: Drawing) -> "Sheet":
    from compute.rendering.figure import Sheet

    view, look, unit = drawing.view, drawing.look, drawing.view.variable.unit
    stations = map_image.dots(drawing)
    used = stations[stations["kept"]]
    facts = [moment(view.time), view.dataset.name, counted(len(used), "station"), f"method {view.asked.method}"]
    marked = "" if look.above is None else f" Hatched: above {look.above:g} {unit}".rstrip() + "."
    made = f"Tropomap {compute.__version__}, revision {view.dataset.manifest.revision}:"
    return Sheet(
        view.grid.box,
        drawing.values,
        drawing.field.support,
        drawing.legend.scale(palette),
        used.assign(value=used["shown"]),
        drawing.contours() if look.contours else {},
        drawing.area_above(),
        drawing.edge_above(),
        title=drawing.title,
        subtitle=" · ".join(filter(None, [*facts, view.provenance])),
        bar_title=f"{drawing.caption} ({unit})" if unit else drawing.caption,
        footer=[f"Faded far from stations.{marked} Coasts: Natural Earth. {made}", request],
    )


def _features(drawing: Drawing) -> list[bytes]:
    """Contours carry no sigma, so unlike the grids they end where the map fades out."""
    view, variable = drawing.view, drawing.variable
    name = f"{variable.name}_sigma" if drawing.look.layer == "sigma" else variable.name
    common = {
        "variable": name,
        "unit": variable.unit,
        "time": iso(view.time),
        "provenance": view.provenance or "measured",
    }
    features = [(lines, {"kind": "contour", "level": level, **common}) for level, lines in drawing.contours().items()]
    if drawing.look.above is not None:
        features.append((drawing.area_above(), {"kind": "above", "level": drawing.look.above, **common}))
    return [geojson.feature_text(geometry, properties) for geometry, properties in features if not geometry.is_empty]
