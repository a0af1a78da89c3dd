"""Routes for downloads: the files that `tropomap grid` writes."""

import math
from functools import partial
from urllib.parse import quote

from flask import Blueprint, Response, request

from compute.errors import BadParameterError
from compute.exports import gacos
from compute.exports.full_disk import temporary_file
from compute.exports.maps import DATA_FORMATS, FIGURE_FORMATS, Export
from compute.products.acquisitions import Acquisition
from compute.products.layer_options import LayerOptions
from compute.products.request import Request
from compute.rendering.styled_layer import StyledLayer
from webapp.api.openapi import described
from webapp.api.replies import refuse_with_json, revalidated
from webapp.context import admission, workspace
from webapp.figures.palettes import PALETTES

routes = Blueprint("files", __name__)
refuse_with_json(routes)
MOST_EPOCHS, MOST_VALUES = 100, 20_000_000  # More would hold a thread and its memory too long.
MOST_CACHED_VALUES = 500_000  # A larger file would push too many maps out of the cache.
_MEDIA = {
    "nc": "application/x-netcdf",
    "tif": "image/tiff",
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "png": "image/png",
    "pdf": "application/pdf",
    "gif": "image/gif",
}
_END = {"end": f"With it, the file holds every epoch from `time` to this one: at most {MOST_EPOCHS}."}


@routes.get("/api/v1/grid.<suffix>")
@described(Request, LayerOptions, _END, media=[_MEDIA[s] for s in DATA_FORMATS], choices={"suffix": DATA_FORMATS})
def grid_file(suffix: str) -> Response:
    """A map and its sigma as CF NetCDF, GeoTIFF or CSV; or its contours as GeoJSON."""
    return _file(suffix, DATA_FORMATS)


@routes.get("/api/v1/grid.ztd.tif")
@described(Request, media=[_MEDIA["tif"]])
def gacos_file() -> Response:
    """The total delay in metres at the exact time, as the GeoTIFF of GACOS that InSAR packages read."""
    view = workspace().view(Request.parse({"variable": "ztd", **request.args}))
    name = gacos.file_name(view.time, "ztd.tif")

    def body() -> bytes:
        with admission().computing():
            write = partial(gacos.write_geotiff, Acquisition.of(view, view.grid))
            with temporary_file(name, write) as path:
                return path.read_bytes()

    return _named(revalidated(view.key("gacos"), _MEDIA["tif"], body), name)


@routes.get("/api/v1/figure.<suffix>")
@described(Request, LayerOptions, _END, media=[_MEDIA[s] for s in FIGURE_FORMATS], choices={"suffix": FIGURE_FORMATS})
def figure_file(suffix: str) -> Response:
    """A map with title and colour bar, for a paper. A GIF animates a period."""
    return _file(suffix, FIGURE_FORMATS)


def _file(suffix: str, offered: tuple[str, ...]) -> Response:
    if suffix not in offered:
        raise BadParameterError("format", f"{suffix!r} is not one of {', '.join(dict.fromkeys(['png', *offered]))}")
    view, end = workspace().period(Request.parse(request.args), request.args.get("end"))
    styled = StyledLayer.of(view, LayerOptions.parse(request.args))
    cells, palette = math.prod(view.grid.shape), PALETTES[styled.options.layer]
    export = Export(styled, end)
    export.check_period(suffix, min(MOST_EPOCHS, MOST_VALUES // cells))
    key = view.key(suffix, styled.options.query(), str(end), list(palette))

    def body() -> bytes:
        if cells * len(export.times) <= MOST_CACHED_VALUES:
            return view.cache.fetch(key, lambda: export.file(suffix, palette))
        with admission().computing():
            return export.file(suffix, palette)

    return _named(revalidated(key, _MEDIA[suffix], body), export.file_name(suffix))


def _named(response: Response, name: str) -> Response:
    plain = name.encode("ascii", "replace").decode().replace("?", "_")
    response.headers["Content-Disposition"] = f"attachment; filename={plain}; filename*=UTF-8''{quote(name)}"
    return response
