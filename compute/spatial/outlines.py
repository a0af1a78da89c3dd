"""Land, coastlines and borders, cut to Web Mercator tiles."""

from functools import cache
from typing import Literal

import geopandas as gpd
import numpy as np
import shapely

import assets
from compute.arrays import Array
from compute.spatial.mercator import northing

Kind = Literal["land", "coast", "border"]
TILE_PIXELS = 256
FINE_FROM_ZOOM = 5


@cache
def _shapes(kind: Kind, fine: bool) -> shapely.STRtree:
    """In units of the world's width, from its north-west corner."""
    table = gpd.read_parquet(assets.FOLDER / "earth" / "outlines.parquet")
    chosen = table.geometry[(table["kind"] == kind) & (table["fine"] == fine)].to_numpy()
    return shapely.STRtree(
        shapely.transform(chosen, lambda xy: np.column_stack([180 + xy[:, 0], 180 - northing(xy[:, 1])]) / 360)
    )


def tile_paths(kind: Kind, zoom: int, x: int, y: int) -> list[Array]:
    """Lines, or rings for land, in the tile's own pixels."""
    size = 2.0**-zoom
    pixel = size / TILE_PIXELS
    corner = np.array([x, y]) * size
    window = (*(corner - 2 * pixel), *(corner + size + 2 * pixel))
    tree = _shapes(kind, zoom >= FINE_FROM_ZOOM)
    cut = shapely.clip_by_rect(tree.geometries[tree.query(shapely.box(*window))], *window)
    parts = shapely.get_parts(shapely.simplify(cut, 0.35 * pixel, preserve_topology=False))
    lines = shapely.get_rings(parts) if kind == "land" else parts
    visible = lines[shapely.length(lines) > (3 if kind != "border" else 0) * pixel]
    return [(shapely.get_coordinates(line) - corner) / pixel for line in visible]
