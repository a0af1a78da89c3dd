"""A drawing, or a period of them, as a file. The page, the API and the command line all come here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import numpy as np

import compute
from compute.errors import BadParameterError, NotEnoughDataError, counted
from compute.formats.geojson import geojson_bytes
from compute.formats.gridded import WGS84, WRITERS
from compute.products import display, mapping
from compute.products.drawing import Drawing
from compute.products.wording import moment
from compute.times import iso

if TYPE_CHECKING:
    import xarray as xr

    from compute.formats.figure import Sheet

DATA_FORMATS = (*WRITERS, "geojson")
FIGURE_FORMATS = ("png", "pdf", "gif")
MOST_VALUES = 200_000_000  # Cells times epochs in one file.
MOST_FRAMES = 500
Progress = Callable[[list[datetime]], Iterable[datetime]]


class Export:
    """The drawing, or every epoch from it to `end`. `warnings` grows as the maps are made."""

    def __init__(self, drawing: Drawing, end: datetime | None = None, progress: Progress = iter) -> None:
        self._drawing, self._end, self._progress = drawing, end, progress
        self.times = drawing.view.epochs_until(end) if end else [drawing.view.time]
        self._notes: dict[str, str] = {}
        self._sources: dict[str, None] = {}

    @property
    def warnings(self) -> list[str]:
        return list(self._notes.values())

    @property
    def record(self) -> dict[str, Any]:
        """What every file says of its making. It knows the values' sources once the maps are made."""
        view, query = self._drawing.view, self._drawing.query()
        request = urlencode(query | ({"end": iso(self._end)} if self._end else {}), safe=":,")
        provenance = "; ".join(filter(None, self._sources))
        return {
            "title": f"{self._drawing.title}, {view.dataset.name}" + (f" ({provenance})" if provenance else ""),
            "source": f"Tropomap {compute.__version__}, {view.method.label}",
            "history": f"Tropomap request: {request}",
            "request": request,
            "revision": view.dataset.manifest.revision,
            "version": compute.__version__,
            **({"delay_source": provenance} if provenance else {}),
        }

    def file_name(self, suffix: str) -> str:
        view = self._drawing.view
        period = "-".join(dict.fromkeys(f"{time:%Y%m%dT%H%M%SZ}" for time in (self.times[0], self.times[-1])))
        name = f"{view.dataset.name}-{self._drawing.variable.name}-{period}-r{view.dataset.manifest.revision}"
        return "".join(letter if letter.isalnum() or letter == "-" else "_" for letter in name) + f".{suffix}"

    def file(self, suffix: str, palette: Sequence[str]) -> bytes:
        """`palette` colours the figures."""
        if suffix in WRITERS:
            return WRITERS[suffix](self.dataset(), self._drawing.variable)
        if suffix == "geojson":
            features = [feature for _, drawing in self._drawings() for feature in _features(drawing)]
            return geojson_bytes(features, self.record)

        from compute.formats import figure  # Slow to import, and only figures need it.

        if len(self.times) > (MOST_FRAMES if suffix == "gif" else 1):
            holds = f"at most {MOST_FRAMES} epochs" if suffix == "gif" else "one epoch; a .gif holds a period"
            raise BadParameterError(
                "end", f"that makes {counted(len(self.times), 'epoch')}, and a .{suffix} holds {holds}"
            )
        sheets = (self._sheet(drawing, palette) for _, drawing in self._drawings())
        if suffix == "gif":
            return figure.animation_bytes(figure.animation_frames(sheets), self.record)
        (sheet,) = sheets
        return figure.figure_bytes(sheet, suffix, self.record)

    def _drawings(self) -> Iterator[tuple[int, Drawing]]:
        """Those that can be made, each with its place in `times`."""
        failures = []
        for place, time in enumerate(self._progress(self.times)):
            drawing = self._drawing.at(time)
            try:
                for note in (*drawing.field.notes, *drawing.assumptions):
                    self._notes.setdefault(note, f"{iso(time)}: {note}")
            except NotEnoughDataError as error:
                failures.append(error)
                self._notes[str(error)] = f"{error}. Left blank."
                continue
            self._sources[drawing.view.provenance] = None
            yield place, drawing
        if len(failures) == len(self.times):
            raise failures[0]

    def dataset(self) -> "xr.Dataset":
        """With CF metadata."""
        import xarray as xr  # Slow to import, and only files need it.

        view, variable, times = self._drawing.view, self._drawing.variable, self.times
        grid = view.grid
        if len(times) * grid.shape[0] * grid.shape[1] > MOST_VALUES:
            problem = f"{len(times):,} epochs of this grid pass the limit of {MOST_VALUES:,} values in one file"
            raise BadParameterError("end", f"{problem}; shorten the period or widen the spacing")
        values, sigmas = np.full((2, len(times), *grid.shape), np.nan, np.float32)
        for place, drawing in self._drawings():
            values[place], sigmas[place] = drawing.field.value, drawing.field.sigma

        axes, record = ("time", "lat", "lon"), self.record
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
            "altitude": (axes[1:], altitude, {"standard_name": "altitude", "units": "m", "positive": "up"}),
            "crs": ((), np.int32(0), WGS84),
        }
        instants = np.array([time.replace(tzinfo=None) for time in times], "datetime64[us]")
        coordinates: dict[str, Any] = {
            "time": ("time", instants, {"standard_name": "time", "axis": "T"}),
            "lat": ("lat", grid.lat, {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}),
            "lon": ("lon", grid.lon, {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}),
        }
        remarks = {"comment": "\n".join(self.warnings)} if self.warnings else {}
        attributes = {"Conventions": "CF-1.8", **record, "revision": np.int32(record["revision"]), **remarks}
        return xr.Dataset(data, coordinates, attributes)

    def _sheet(self, drawing: Drawing, palette: Sequence[str]) -> "Sheet":
        from compute.formats.figure import Sheet

        view, look, unit = drawing.view, drawing.look, drawing.view.variable.unit
        stations = display.dots(drawing)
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
            footer=[f"Faded far from stations.{marked} Coasts: Natural Earth. {made}", self.record["request"]],
        )


def _features(drawing: Drawing) -> list[tuple[Any, dict[str, Any]]]:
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
    return features
