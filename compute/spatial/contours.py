"""Contours of values on a grid, as shapely geometries in longitude and latitude."""

import contourpy
import numpy as np
import shapely

from compute.arrays import Array
from compute.spatial.grid import Grid

_SHORTEST_CELLS = 5  # A ring round a single cell is noise.
_TOLERANCE_CELLS = 0.08


def lines(grid: Grid, values: Array, levels: list[float]) -> dict[float, shapely.MultiLineString]:
    """For each level that the values cross. NaN is a gap."""
    tracer = contourpy.contour_generator(grid.lon, grid.lat, values, line_type="Separate")
    cell, found = float(grid.lat[1] - grid.lat[0]), {}
    for level in levels:
        pieces = [shapely.LineString(line) for line in tracer.lines(level) if len(line) > _SHORTEST_CELLS]
        if pieces:
            found[level] = shapely.MultiLineString(list(shapely.simplify(pieces, _TOLERANCE_CELLS * cell)))
    return found


def area_above(grid: Grid, values: Array, level: float) -> shapely.MultiPolygon:
    tracer = contourpy.contour_generator(grid.lon, grid.lat, values, fill_type="OuterOffset")
    rings = [np.split(points, starts[1:-1]) for points, starts in zip(*tracer.filled(level, np.inf), strict=True)]
    return shapely.MultiPolygon([shapely.Polygon(outer, holes) for outer, *holes in rings])


def within_the_world(geometry: shapely.Geometry) -> shapely.Geometry:
    """Cut at the dateline, with what lies beyond it brought back, as GeoJSON asks."""
    if geometry.is_empty or geometry.bounds[2] <= 180:
        return geometry
    west = shapely.clip_by_rect(geometry, -180, -91, 180, 91)
    east = shapely.transform(shapely.clip_by_rect(geometry, 180, -91, 540, 91), lambda xy: xy - [360, 0])
    return type(geometry)([part for part in shapely.get_parts([west, east]) if not part.is_empty])
