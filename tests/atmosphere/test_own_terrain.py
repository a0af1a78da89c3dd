import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from compute.atmosphere.earth import terrain_altitude
from compute.atmosphere.own_terrain import OwnTerrain
from compute.errors import BadFileError
from compute.products import points
from compute.products.request import Request
from compute.products.workspace import Workspace


def geotiff(values, crs="EPSG:4326", west=10.0, north=49.0, cell=0.5):
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": -32768, "crs": crs}
    with MemoryFile() as memory:
        with memory.open(
            height=len(values), width=len(values[0]), transform=Affine(cell, 0, west, 0, -cell, north), **profile
        ) as raster:
            raster.write(np.array([values], "float32"))
        return memory.read()


def test_a_real_projected_model_gives_its_own_cells(shared):
    import rasterio

    path = shared / "data/terrain/bigtujunga.tif"
    with rasterio.open(path) as raster:
        lon, lat = Transformer.from_crs(raster.crs, 4326, always_xy=True).transform(*raster.xy([200, 320], [500, 620]))
    square = np.loadtxt(shared / "data/terrain/bigtujunga-121x121.csv", delimiter=",")
    assert OwnTerrain.of(path.read_bytes()).altitude(np.array(lat), np.array(lon))[0] == approx(
        [square[0, 0], square[-1, -1]], abs=0.01
    )


def test_voids_are_blank_on_land_and_sea_level_at_sea_and_the_built_in_model_lies_beyond():
    lat, lon = np.array([48.75, 40.0]), np.array([10.25, 10.25 - 14])
    altitude, within = OwnTerrain.of(geotiff([[-32768, 5], [5, 5]])).altitude(lat, lon)
    assert np.isnan(altitude[0]) and altitude[1] == terrain_altitude(lat, lon)[1] and list(within) == [True, False]
    atlantic = OwnTerrain.of(geotiff([[-32768, 5], [5, 5]], west=320))
    assert atlantic.altitude(np.array([48.75, 48.25]), np.array([-39.75, -39.25]))[0].tolist() == [0, 5]


def test_an_imported_model_replaces_the_ground_from_its_revision_on(net, add):
    assert add(geotiff([[2000] * 4] * 4)).dataset.manifest.revision == 2

    def ground(rev):
        return points.point(Workspace().view(Request(dataset="net", rev=rev)), points.Place(lat=48, lon=11))

    assert ground(2)["altitude"] == 2000 and ground(1)["altitude"] < 800
    assert ground(2)["value"] < ground(1)["value"] - 300


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (geotiff([[1, 2]], crs=None), "no coordinate system"),
        (geotiff([[1e6, 2]]), "not metres"),
        (b"II*\0junk", "damaged"),
    ],
    ids=["no CRS", "not heights", "damaged"],
)
def test_a_tiff_that_is_no_terrain_is_refused(add, data, said):
    with pytest.raises(BadFileError, match=said):
        add(data)
