"""Contours as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from compute.spatial.contours import within_the_world

_DECIMALS = 6  # 10 cm.


def feature_text(geometry: shapely.Geometry, properties: dict[str, Any]) -> bytes:
    rounded = shapely.transform(within_the_world(geometry), lambda xy: np.round(xy, _DECIMALS))
    outline = shapely.orient_polygons(rounded).__geo_interface__
    return _text({"type": "Feature", "properties": properties, "geometry": outline})


def collection_text(features: Iterable[bytes], record: Mapping[str, Any]) -> Iterator[bytes]:
    """Piece by piece. `record` is kept in the member `tropomap`, which other readers pass over."""
    yield b'{"type":"FeatureCollection","tropomap":' + _text(dict(record)) + b',"features":['
    for place, feature in enumerate(features):
        yield b"," + feature if place else feature
    yield b"]}"


def _text(content: object) -> bytes:
    return json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
