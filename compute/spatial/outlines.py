"""Land, coastlines and borders, cut to Web Mercator tiles or to a box."""

from functools import cache
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import shapely

import assets
from compute.arrays import Array
from compute.spatial.box import Box
from compute.spatial.mercator import northing

Kind = Literal["land", "coast", "border"]
TILE_PIXELS = 256
FINE_FROM_ZOOM, FINE_BELOW_DEGREES = 5, 45


@cache
def _in_degrees(kind: Kind, fine: bool) -> Any:
    table = gpd.read_parquet(assets.FOLDER / "earth" / "outlines.parquet")
    return table.geometry[(table["kind"] == kind) & (table["fine"] == fine)].to_numpy()


def within(kind: Kind, box: Box) -> list[Any]:
    """Lines as longitude and latitude, running on past 180 where the box does."""
    (south, west), (north, east) = box.corners()
    lines = []
    for turn in (0, 360):
        cut = shapely.clip_by_rect(
            _in_degrees(kind, box.width < FINE_BELOW_DEGREES), west - turn, south, east - turn, north
        )
        lines += [np.add(shapely.get_coordinates(line), [turn, 0]) for line in shapely.get_parts(cut)]
    return [line for line in lines if len(line)]


@cache
def _shapes(kind: Kind, fine: bool) -> shapely.STRtree:
    """In units of the world's width, from its north-west corner."""
    chosen = _in_degrees(kind, fine)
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
