"""The base map as SVG tiles, cut from the outlines that ship with the package."""

from functools import lru_cache

from flask import Blueprint, Response, abort

from compute.spatial.outlines import TILE_PIXELS, Kind, tile_paths

routes = Blueprint("basemap", __name__)
MOST_ZOOM = 14
_WEEK_S = 7 * 86400

# Lines lie over the surface, so each has a pale edge to stand out on dark colours as well as light.
_HALO = 'fill="none" stroke="#fff" stroke-linejoin="round" stroke-opacity=".22" stroke-width="2.6"'
_LAYERS: dict[str, list[tuple[Kind, str]]] = {
    "land": [("land", 'fill="#f6f5f1" fill-rule="evenodd"')],
    "lines": [
        ("border", _HALO),
        ("coast", _HALO),
        (
            "border",
            'fill="none" stroke="#141b24" stroke-opacity=".6" stroke-width=".8" stroke-linejoin="round"',
        ),
        (
            "coast",
            'fill="none" stroke="#141b24" stroke-opacity=".8" stroke-width="1" stroke-linejoin="round"',
        ),
    ],
}


@routes.get("/basemap/<layer>/<int:zoom>/<int:x>/<int:y>.svg")
def tile(layer: str, zoom: int, x: int, y: int) -> Response:
    if layer not in _LAYERS or zoom > MOST_ZOOM or max(x, y) >= 2**zoom:
        abort(404)
    response = Response(_svg(layer, zoom, x, y), mimetype="image/svg+xml")
    response.cache_control.max_age = _WEEK_S
    return response


@lru_cache(maxsize=2048)
def _svg(layer: str, zoom: int, x: int, y: int) -> str:
    shapes = "".join(
        f'<path id="{kind}" d="{_path(kind, zoom, x, y)}"/>' for kind in dict.fromkeys(k for k, _ in _LAYERS[layer])
    )
    uses = "".join(f'<use href="#{kind}" {style}/>' for kind, style in _LAYERS[layer])
    size = f'width="{TILE_PIXELS}" height="{TILE_PIXELS}" viewBox="0 0 {TILE_PIXELS} {TILE_PIXELS}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><defs>{shapes}</defs>{uses}</svg>'


def _path(kind: Kind, zoom: int, x: int, y: int) -> str:
    return "".join(
        "M" + " ".join(f"{u:.1f},{v:.1f}" for u, v in line.tolist()) for line in tile_paths(kind, zoom, x, y)
    )
