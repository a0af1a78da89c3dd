import numpy as np
import pytest
from pytest import approx

from compute.methods.baselines import InverseDistance, Plane
from compute.methods.moving_average import LinearPrediction, MovingAverage
from compute.validation.spacing import on_grid
from tests.made_up import network, observations, points, targets

PAPER = {"neighbours": 16, "k": 12}


@pytest.mark.parametrize(
    ("method", "reference"),
    [
        (MovingAverage(terms=1, neighbours=4, k=12), [3.40, 9.65, 28.72]),
        (MovingAverage(terms=6, **PAPER), [2.16, 7.40, 25.76]),
        (MovingAverage(terms=10, **PAPER), [2.16, 7.40, 25.76]),
        (LinearPrediction(terms=1, K=0.5, S=1, **PAPER), [2.58, 7.73, 26.73]),
        (LinearPrediction(terms=6, K=0.5, S=1, **PAPER), [2.04, 7.16, 25.85]),
    ],
)
def test_the_terrain_table_is_reproduced(shared, method, reference):
    heights = np.loadtxt(shared / "data/terrain/bigtujunga-121x121.csv", delimiter=",")
    assert [on_grid(heights, 0.03, step, method)["rms"] for step in (2, 4, 10)] == approx(reference, rel=0.01)


def test_inverse_distance_by_hand():
    surface = InverseDistance().fit(observations([0, 0], [0.1, -0.2], [2400, 2450]))
    assert surface.predict(points(0, 0)).mean == approx((2400 * 4 + 2450) / 5)


@pytest.mark.parametrize(
    ("method", "degree"),
    [(Plane(), 1), (MovingAverage(k=12), 2), (MovingAverage(terms=10), 3), (LinearPrediction(terms=6), 2)],
)
def test_a_polynomial_of_the_methods_order_is_reproduced(method, degree):
    def field(lat, lon):
        return 2400 + 30 * (100 * lat + 60 * lon) ** degree

    lat, lon = (axis.ravel() for axis in np.meshgrid(np.linspace(-0.01, 0.01, 11), np.linspace(-0.01, 0.01, 11)))
    where = points(*np.random.default_rng(0).uniform(-0.004, 0.004, (2, 20)))
    assert method.fit(observations(lat, lon, field(lat, lon))).predict(where).mean == approx(
        field(where.lat, where.lon), abs=1e-4
    )


@pytest.mark.parametrize("method", [MovingAverage(terms=10, **PAPER), LinearPrediction(terms=6), Plane()])
def test_stations_in_a_line_fall_back_to_fewer_terms(method):
    line = observations(np.linspace(47, 49, 20), 12, 2400 + 5 * np.sin(np.arange(20)))
    assert method.fit(line).predict(targets()).mean == approx(2400, abs=10)


def test_a_polynomial_is_not_followed_far_beyond_the_network():
    assert MovingAverage(terms=10).fit(network(60, noise=3)).predict(points(60, 30)).mean == approx(2400, abs=100)
