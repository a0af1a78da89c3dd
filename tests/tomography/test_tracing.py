import numpy as np
import pytest
from pytest import approx

from benchmarks.tracing_speed import random_rays, ray_by_ray
from compute.atmosphere import mapping_functions
from compute.spatial.box import Box
from compute.spatial.geodesy import EARTH_RADIUS_KM
from compute.spatial.grid import Grid
from compute.tomography.rays import Rays
from compute.tomography.solvers.lattice import EDGES, MIDDLES, Lattice
from compute.tomography.tracing import trace
from compute.tomography.voxels import Voxels

LEVELS = (0, 500, 1000, 2500, 6000, 10_000)
BOXES = {
    "mid-latitude": Box(10, 45, 11, 45.6),
    "equator": Box(-0.4, -0.3, 0.4, 0.3),
    "dateline": Box(179.6, -17, -179.6, -16.4),
    "polar": Box(0, 88.5, 40, 89.9),
}


def voxels_in(box, spacing=8):
    return Voxels(Grid(box, spacing), LEVELS)


def rays_in(box, count=300):
    return random_rays(box._replace(east=box.west + box.width), count)


def to_the_top(rays, top_km=10):
    """By the law of cosines."""
    start, angle = EARTH_RADIUS_KM + rays.altitude / 1000, np.radians(rays.elevation)
    return np.sqrt((EARTH_RADIUS_KM + top_km) ** 2 - (start * np.cos(angle)) ** 2) - start * np.sin(angle)


def ray(lat, lon, altitude, azimuth, elevation):
    return Rays(*np.array([[lat], [lon], [altitude], [azimuth], [elevation]], float))


@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_a_rays_segments_add_up_to_its_length(box):
    rays = rays_in(box)
    paths = trace(voxels_in(box), rays)
    top = paths.leaves_by_top
    assert 0.3 < top.mean() < 0.99
    assert paths.within.sum(axis=1)[top] == approx(to_the_top(rays)[top], abs=1e-6)
    assert (paths.within + paths.beyond).sum(axis=1) == approx(to_the_top(rays), abs=1e-6)


@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_each_voxel_gets_the_length_that_small_steps_find_in_it(box):
    voxels, rays, steps = voxels_in(box), rays_in(box, 25), 20_000
    step = to_the_top(rays) / steps
    points = rays.at(step[:, None] * (np.arange(steps) + 0.5))
    layer, (row, column) = np.digitize(points.altitude, LEVELS) - 1, voxels.column_at(points.lat, points.lon)
    index, inside = np.ravel_multi_index((layer, row, column), voxels.shape), voxels.holds(points.lat, points.lon)
    stepped = [np.bincount(i[chosen], minlength=voxels.size) for i, chosen in zip(index, inside, strict=True)]
    assert abs(trace(voxels, rays).within.toarray() - step[:, None] * stepped).max() < 2.1 * step.max()


def test_it_agrees_with_the_plain_loop_that_it_is_timed_against():
    box = BOXES["mid-latitude"]
    assert abs(trace(voxels_in(box), rays_in(box)).within - ray_by_ray(voxels_in(box), rays_in(box))).max() < 1e-6


def test_a_uniform_field_gives_the_analytic_delay():
    voxels = voxels_in(Box(9, 44, 12, 46), 30)
    field = np.full(voxels.size, 50.0)
    assert trace(voxels, ray(45, 10.5, 200, 0, 90)).within @ field == approx([490])
    # 56.21 km by the law of cosines, where a flat Earth would give 57.59.
    assert trace(voxels, ray(45, 10.5, 0, 70, 10)).within @ field == approx([50 * 56.207], abs=0.1)


@pytest.mark.parametrize("azimuth", [0, 45, 90, 180, 270])
@pytest.mark.parametrize("elevation", [60, 90])
def test_a_ray_from_a_corner_or_along_an_edge_is_counted_once(azimuth, elevation):
    voxels, along = Voxels(Grid(Box(-1, -1, 1, 1), 55.6), LEVELS), ray(0, 0, 1000, azimuth, elevation)
    paths = trace(voxels, along)
    assert paths.within.sum() == approx(to_the_top(along)[0]) and paths.leaves_by_top.all()
    assert paths.crossings.max() == 1


def test_air_below_the_lowest_level_and_stations_above_the_top_are_in_no_voxel():
    voxels = Voxels(Grid(Box(9, 44, 12, 46), 30), (1000, 2000))
    assert trace(voxels, ray(45, 10, 0, 0, 90)).within.sum() == approx(1)
    assert trace(voxels, ray(45, 10, 2500, 0, 30)).within.nnz == 0
    assert trace(voxels, rays_in(voxels.box, 0)).within.shape == (0, voxels.size)


def test_the_lattice_maps_an_exponential_as_niell_does_and_a_tilt_as_a_gradient():
    lattice, elevation = Lattice(voxels_in(Box(10, 45, 11, 45.6))), np.array([10.0, 20, 90, 20])
    rays = Rays(np.full(4, 45.3), np.full(4, 10.5), np.zeros(4), np.array([90.0, 90, 0, 270]), elevation)
    profile = -np.diff(np.exp(-EDGES / 2000)) / np.diff(EDGES) * 1000  # One mm in all.
    level = lattice.lengths(rays.bent) @ np.tile(profile, len(lattice.nodes))
    assert level == approx(mapping_functions.wet(elevation, rays.lat), rel=1e-3)
    east_km = (lattice.nodes.lon - 10.5) * 78.2
    tilted = lattice.lengths(rays) @ np.outer(east_km, profile).ravel()
    gradient = profile @ (MIDDLES * np.diff(EDGES) * (MIDDLES > 0)) / 1e6  # ∫ h ∂N/∂x dh.
    assert tilted[1:] == approx(gradient * mapping_functions.gradient(elevation[1:]) * [1, 0, -1], rel=0.03, abs=1e-3)
