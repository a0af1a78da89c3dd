import numpy as np
import pytest
from pytest import approx
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from compute.methods.combination import combine
from compute.methods.registry import STATION_METHODS, configure
from tests.made_up import network, observations, points, targets

FIXED = {"length_km": 100, "sill": 400, "nugget": 4, "height_reduction": False}


def difference(surface, pairs):
    weights = np.tile([-1.0, 1.0], (len(pairs) // 2, 1))
    return combine(surface, pairs, weights, weights)


@pytest.mark.parametrize("name", STATION_METHODS)
def test_a_sum_of_one_point_is_its_prediction(name):
    surface = configure(name, {}).fit(network(relief=600, noise=1))
    places, ones = targets(300, relief=3000), np.ones((300, 1))
    total, (mean, sigma) = combine(surface, places, ones, ones), surface.predict(places)
    assert total.mean == approx(mean)
    assert np.sqrt(total.field_variance + total.noise_variance) == approx(sigma, rel=1e-3, nan_ok=True)
    assert np.isfinite(sigma).all() == STATION_METHODS[name].has_sigma


def test_the_error_covariance_is_scikit_learns():
    """A constant of huge variance stands in for ordinary kriging's unknown mean."""
    stations, places = network(), targets(8)
    kernel = ConstantKernel(400) * Matern(100, nu=0.5) + ConstantKernel(1e8, "fixed")
    peer = GaussianProcessRegressor(kernel, alpha=4, optimizer=None).fit(stations.xyz, stations.value)
    ours = configure("kriging", FIXED).fit(stations).covariances(places)
    assert ours.error == approx(peer.predict(places.xyz, return_cov=True)[1], abs=1e-3)


def test_far_from_all_stations_a_difference_has_twice_the_variogram():
    surface = configure("kriging", FIXED).fit(observations([-40], [0], 2400))
    total = difference(surface, points([40, 40 + 100 / 111.195], 0))
    twice = 2 * (4 + 400 * (1 - np.exp(-1)))
    assert total.field_variance + total.noise_variance == approx([twice], rel=1e-4)
    assert total.prior_variance == approx(total.field_variance)


@pytest.mark.parametrize("name", [name for name, method in STATION_METHODS.items() if method.has_sigma])
def test_close_points_share_their_error_even_far_above_the_stations(name):
    surface = configure(name, {}).fit(network(relief=600, noise=1))
    pair = points([48, 48.0005], 12, 4000)
    assert np.sqrt(difference(surface, pair).field_variance[0]) < 0.1 * surface.predict(pair).sigma[0]
