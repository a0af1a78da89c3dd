import numpy as np
import pytest
from pytest import approx

from compute.errors import BadParameterError
from compute.spatial import mercator
from compute.spatial.box import Box
from compute.spatial.geodesy import wrap_lon
from compute.spatial.grid import Grid
from compute.spatial.outlines import tile_paths
from tests.made_up import network, points


def test_degrees_are_never_distance():
    origin, east, north = points([60, 60, 61], [0, 1, 0]).xyz
    assert (np.linalg.norm(east - origin), np.linalg.norm(north - origin)) == approx((55.6, 111.2), abs=0.05)


def test_longitudes_minus_3_and_357_are_one_place():
    assert wrap_lon(np.array([357.0])) == -3
    assert points([40, 40], [-3, 357]).distinct_positions() == 1


def test_a_network_across_the_dateline_is_one_narrow_piece():
    box = Box.around(np.array([-17.0, -18]), np.array([179.5, -179.5]))
    assert (box, box.width) == ((179.5, -18, -179.5, -17), 1)
    assert box.beside(np.array([179.5, -179.5])) == approx([179.5, 180.5])
    assert (np.diff(Grid(box, 10).lon) > 0).all()


def test_the_frame_leaves_out_distant_reference_stations():
    near = network(60)
    box = Box.framing(np.r_[near.lat, 78.9, 28.3], np.r_[near.lon, 11.9, -16.5])
    assert box.south < near.lat.min() and near.lat.max() < box.north < 51
    assert 8 < box.west < near.lon.min()


@pytest.mark.parametrize("text", ["1,2,3", "0,50,10,40", "0,0,0,1", "a,b,c,d", "0,0,1,nan", "nan,0,1,1"])
def test_a_bad_box_is_refused(text):
    with pytest.raises(ValueError, match=text):
        Box.parse(text)


def test_cells_are_as_wide_as_asked():
    grid = Grid(Box(10, 59, 14, 61), 5)
    assert np.diff(grid.lat) * 111.195 == approx(5, rel=0.02)
    assert np.diff(grid.lon) * 55.6 == approx(5, rel=0.02)


def test_too_fine_a_grid_names_a_spacing_that_works():
    with pytest.raises(BadParameterError, match="spacing") as refusal:
        Grid(Box(0, 40, 20, 60), 0.01)
    assert np.prod(Grid(Box(0, 40, 20, 60), float(refusal.value.nearest)).shape) > 1e6


def test_picture_rows_lie_where_web_mercator_puts_them():
    from pyproj import Transformer

    grid = Grid(Box(-130, 15, -60, 70), 25)
    latitudes = mercator.resample(grid, grid.centres()[0].reshape(grid.shape))[:, 0]
    _, y = Transformer.from_crs(4326, 3857, always_xy=True).transform([0, 0, 0], [70, 45, 15])
    assert latitudes[int((y[0] - y[1]) / (y[0] - y[2]) * len(latitudes))] == approx(45, abs=0.1)


def test_tiles_hold_coast_where_there_is_one():
    assert tile_paths("coast", 6, 31, 21)  # England
    assert not tile_paths("coast", 6, 8, 38)  # The South Pacific
