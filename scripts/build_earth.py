"""Convert the geoid, terrain and outlines into assets/earth. docs/data.md says where to get the sources.

python scripts/build_earth.py egm96_15.gtx Altitude.h5 WORLD_ATLAS_FOLDER
"""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import geopandas as gpd
import netCDF4
import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.transform import from_origin
from scipy.ndimage import binary_dilation, binary_erosion

import assets
from compute.arrays import Array, Mask
from compute.atmosphere.earth import NO_DATA

OUT = assets.FOLDER / "earth"


def save(name: str, counts: Array, north: float, west: float, step: float, metres: float) -> None:
    geometry = np.array([north, west, step, metres])
    np.savez_compressed(OUT / f"{name}.npz", counts=counts.astype(np.int16), geometry=geometry)


def build_geoid(path: Path) -> None:
    with rasterio.open(path) as source:
        west, north = source.xy(0, 0)
        save("geoid", np.round(source.read(1) * 100), north, west, source.res[0], 0.01)


class Atlas:
    """One TopoJSON file of countries. Shapes are lists of shared arcs, and ~i is arc i backwards."""

    def __init__(self, path: Path) -> None:
        topology = json.loads(path.read_text())
        scale, offset = topology["transform"]["scale"], topology["transform"]["translate"]
        self.arcs = [np.cumsum(arc, axis=0) * scale + offset for arc in topology["arcs"]]
        self.objects = topology["objects"]

    def rings_by_polygon(self, layer: str, name: str | None = None) -> list[list[list[int]]]:
        shapes = [s for s in self.objects[layer]["geometries"] if not name or s["properties"]["name"] == name]
        return [p for s in shapes for p in (s["arcs"] if s["type"] == "MultiPolygon" else [s["arcs"]])]

    def polygons(self, name: str | None = None) -> Any:
        """Planar polygons within −180..180; the source is spherical, so its rings cross the dateline."""
        polygons = []
        for rings in self.rings_by_polygon("countries" if name else "land", name):
            shell, *holes = (self._ring(ring) for ring in rings)
            polygons.append(shell.difference(shapely.union_all(holes)))
        return _polygon_parts(np.array(polygons))

    def _ring(self, ring: list[int]) -> Any:
        points = np.concatenate([self.arcs[i] if i >= 0 else self.arcs[~i][::-1] for i in ring])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        if abs(points[0, 0] - points[-1, 0]) > 180:  # It circles the south pole.
            points = np.vstack([points, [[points[-1, 0], -90], [points[0, 0], -90]]])
        if len(points) < 4:
            return shapely.Polygon()
        copies = [shapely.Polygon(points + np.array([turn, 0])) for turn in (-360, 0, 360)]
        valid = shapely.make_valid(copies, method="structure", keep_collapsed=False)
        return shapely.union_all(shapely.intersection(valid, shapely.box(-180, -90, 180, 90)))

    def lines(self, sides: int) -> list[Any]:
        """Arcs with one country beside them are coast, and those with two are borders."""
        rings = [ring for polygon in self.rings_by_polygon("countries") for ring in polygon]
        uses = Counter(i if i >= 0 else ~i for ring in rings for i in ring)
        lines = []
        for arc in (self.arcs[i] for i, count in uses.items() if count == sides):
            jump = np.abs(np.diff(arc[:, 0])) > 180
            seam = (np.abs(arc[1:, 0]) > 179.99) & (np.abs(arc[:-1, 0]) > 179.99)
            pieces = np.split(arc, np.flatnonzero(jump | seam) + 1)
            lines += [shapely.LineString(p) for p in pieces if len(p) > 1 and p[:, 1].max() > -85]
        return lines


def _polygon_parts(shapes: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]


def build_outlines(coarse: Atlas, fine: Atlas) -> None:
    tables = []
    for atlas in (coarse, fine):
        for kind, shapes in (
            ("land", atlas.polygons()),
            ("coast", atlas.lines(1)),
            ("border", atlas.lines(2)),
        ):
            # A binary grid leaves the low bytes of each coordinate zero, which compresses well.
            rounded = shapely.transform(shapes, lambda xy: np.round(xy * 2048) / 2048)
            tables += [(kind, atlas is fine, shape) for shape in rounded]
    table = gpd.GeoDataFrame(tables, columns=["kind", "fine", "geometry"], crs="EPSG:4326")
    table.to_parquet(
        OUT / "outlines.parquet",
        compression="zstd",
        compression_level=19,
        use_dictionary=False,
    )


def build_terrain(path: Path, atlas: Atlas) -> None:
    with netCDF4.Dataset(path) as source:
        source.set_auto_mask(False)
        codes = np.asarray(source["Altitude"][:])
    step = 180 / len(codes)
    lat = (90 - (np.arange(len(codes)) + 0.5) * step)[:, None]

    def cells(shapes: Any) -> Mask:
        return np.asarray(rasterize(list(shapes), codes.shape, transform=from_origin(-180, 90, step, step)) == 1)

    blank, land = codes == 255, cells(atlas.polygons())
    metres = np.where(blank, 0, 28 * codes.astype(int) - 450)
    # The source averages the sea floor into coastal cells, and the air over the sea starts at sea level.
    metres[(metres < 0) & binary_dilation(blank | ~land, iterations=2)] = 0
    # It stops at 85°S, and gives the bedrock under the ice in Greenland and in Antarctica north of 70°S.
    ice = binary_erosion(cells(atlas.polygons("Greenland")), iterations=5) | (land & (lat < -62) & (lat > -70.1))
    metres[ice | (lat < -85)] = NO_DATA
    save("terrain", metres, 90 - step / 2, -180 + step / 2, step, 1.0)


def main(geoid: Path, altitude: Path, world_atlas: Path) -> None:
    coarse, fine = (Atlas(world_atlas / f"countries-{scale}.json") for scale in ("50m", "10m"))
    build_geoid(geoid)
    build_terrain(altitude, fine)
    build_outlines(coarse, fine)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
