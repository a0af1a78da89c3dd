"""`auto`'s sigma on simulated sparse networks whose weather varies more where the air is moist."""

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.distance import cdist

from compute.methods.auto.method import Auto, Ingredients
from tests.made_up import observations, points


class Uncalibrated(Auto):
    ingredients = Ingredients(calibration=False)


def continent(seed, count):
    """From the equator to 45°S, with a fifth of the places up to 4 km high. The weather is 15% of the wet delay."""
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(-45, 0, count), rng.uniform(-75, -45, count)
    altitude = rng.uniform(0, np.where(rng.random(count) < 0.2, 4000, 500))
    xyz = points(lat, lon).xyz
    weather = np.linalg.cholesky(np.exp(-cdist(xyz, xyz) / 600)) @ rng.normal(size=count)
    wet = (60 + 280 * np.exp(-((lat / 25) ** 2))) * np.exp(-altitude / 2400 + 0.15 * weather)
    dry = 2305 * (1 - 2.2e-5 * altitude) ** 5.26
    return observations(lat, lon, dry + wet + rng.normal(0, 3, count), altitude)


@pytest.fixture(scope="module")
def trials():
    """By method: whether each truth is inside the interval, and its latitude."""
    held, lat = {Auto: [], Uncalibrated: []}, []
    for seed in range(24):
        every = continent(seed, 250)
        given, truth = every[:60], every[60:]
        lat.append(truth.lat)
        for method, own in held.items():
            mean, sigma = method().fit(given).predict(truth)
            own.append(np.abs(mean - truth.value) < 1.96 * sigma)
    return {method: np.concatenate(own) for method, own in held.items()}, np.concatenate(lat)


def test_the_interval_holds_on_a_sparse_continental_network(trials):
    held, _ = trials
    assert 0.93 < held[Auto].mean() < 0.97


def test_it_holds_in_the_tropics_where_one_amplitude_for_all_fails(trials):
    held, lat = trials
    assert held[Uncalibrated][lat > -15].mean() < 0.88
    assert held[Auto][lat > -15].mean() > 0.91


def test_calibration_moves_no_value():
    every = continent(0, 100)
    calibrated, plain = (method().fit(every[:50]).predict(every[50:]) for method in (Auto, Uncalibrated))
    assert np.array_equal(calibrated.mean, plain.mean)
    assert calibrated.sigma != approx(plain.sigma, rel=0.05)
