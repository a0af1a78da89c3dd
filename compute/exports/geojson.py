"""Export a map's contours and marked areas as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from compute.products.provenance import provenance
from compute.rendering.styled_layer import StyledLayer
from compute.spatial.contours import within_the_world
from compute.times import iso

_DECIMALS = 6  # 10 cm.


def features_of(styled: StyledLayer) -> list[bytes]:
    """Contours carry no sigma, so unlike the grids they end where the map fades out."""
    view, variable = styled.view, styled.variable
    name = f"{variable.name}_sigma" if styled.options.layer == "sigma" else variable.name
    common = {
        "variable": name,
        "unit": variable.unit,
        "time": iso(view.time),
        "provenance": provenance(view) or "measured",
    }
    features = [(lines, {"kind": "contour", "level": level, **common}) for level, lines in styled.contours().items()]
    if styled.options.marked is not None:
        features.append((styled.area_above(), {"kind": "above", "level": styled.options.marked, **common}))
    return [_feature_text(geometry, properties) for geometry, properties in features if not geometry.is_empty]


def _feature_text(geometry: shapely.Geometry, properties: dict[str, Any]) -> bytes:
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
