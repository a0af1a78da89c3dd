import numpy as np
import pytest
from pytest import approx

from compute.atmosphere.earth import geoid_height, terrain_altitude


def at(model, lat, lon):
    return model(np.array([lat], float), np.array([lon], float))[0]


@pytest.mark.parametrize(
    ("lat", "lon", "metres"), [(0, 0, 17.162), (37.5714, 126.9658, 22.868), (36.25, -116.8, -29.907)]
)
def test_geoid_matches_proj(lat, lon, metres):
    assert at(geoid_height, lat, lon) == approx(metres, abs=0.006)


def test_geoid_is_continuous_at_the_dateline_and_defined_at_the_poles():
    assert at(geoid_height, 10, 179.9999) == approx(at(geoid_height, 10, -179.9999), abs=1e-3)
    assert (at(geoid_height, 90, 0), at(geoid_height, -90, 0)) == approx((13.6, -29.5), abs=0.1)


@pytest.mark.parametrize(("lat", "lon", "metres"), [(39.74, -104.99, 1609), (52.52, 13.40, 40), (-15.8, -69.4, 3812)])
def test_terrain_has_known_heights(lat, lon, metres):
    assert at(terrain_altitude, lat, lon) == approx(metres, abs=130)


def test_sea_is_at_sea_level_and_unknown_ground_is_not():
    assert at(terrain_altitude, 30, -40) == 0
    assert np.isnan(at(terrain_altitude, -89, 0))
    assert np.isnan(at(terrain_altitude, 72, -40))  # The source has the bedrock under Greenland's ice.
