"""Contours as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import shapely

from compute.spatial.contours import within_the_world

_DECIMALS = 6  # 10 cm.


def geojson_bytes(features: Iterable[tuple[shapely.Geometry, dict[str, Any]]], record: Mapping[str, Any]) -> bytes:
    """Geometries with their properties. `record` is kept in the member `tropomap`, which other readers pass over."""

    def feature(geometry: shapely.Geometry, properties: dict[str, Any]) -> dict[str, Any]:
        rounded = shapely.transform(within_the_world(geometry), lambda xy: np.round(xy, _DECIMALS))
        return {
            "type": "Feature",
            "properties": properties,
            "geometry": shapely.orient_polygons(rounded).__geo_interface__,
        }

    drawn = [feature(geometry, properties) for geometry, properties in features if not geometry.is_empty]
    collection = {"type": "FeatureCollection", "tropomap": dict(record), "features": drawn}
    return json.dumps(collection, separators=(",", ":"), allow_nan=False).encode()
