from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import approx_fprime

from compute.methods.auto.kernel import Frame, Kernel, Parameters
from compute.methods.auto.method import Auto
from compute.methods.auto.reml import Posterior, Prior
from compute.methods.base import Context
from compute.spatial.covariance import Anisotropy, Covariance
from tests.made_up import network, observations, points, smooth_delay, targets

CENTRE = Parameters(300, 400, 30, 100, 80, 100, 5, 3, 1.5, 0, 0, 0, 0)


def drawn(stations, seed, ratio=1.0, azimuth=0):
    covariance = Covariance("exponential", 150, 300, anisotropy=Anisotropy.at(stations, ratio, azimuth))
    rng = np.random.default_rng(seed)
    field = np.linalg.cholesky(covariance.between(stations, stations) + 4 * np.eye(len(stations))) @ rng.normal(
        size=len(stations)
    )
    return replace(stations, value=(2400 + field) * np.exp(-stations.altitude / 7500))


def test_the_gradient_is_that_of_the_cost():
    stations = replace(network(40, relief=1500, noise=3), sigma=np.linspace(1, 3, 40))
    posterior = Posterior(
        Kernel(CENTRE, Frame.of(stations), 800, 0.25, 4), Prior(CENTRE, Parameters(*[0.7] * 13)), [(0.6, stations)]
    )
    at = np.random.default_rng(0).normal(size=13)
    assert posterior(at)[1] == approx(approx_fprime(at, lambda x: posterior(x)[0], 1e-4), rel=5e-3, abs=5e-3)


def test_the_kernel_is_positive_definite_over_the_globe_and_single_precision_agrees():
    rng = np.random.default_rng(0)
    globe = points(
        np.degrees(np.arcsin(rng.uniform(-1, 1, 200))), rng.uniform(-180, 180, 200), rng.uniform(0, 4000, 200)
    )
    kernel = Kernel(CENTRE._replace(broad_km=10_000, broad_cos=1.5, fine_sin=-2), Frame.of(globe), 800, 0.25, 0)
    matrix = kernel.between(globe, globe)
    assert np.linalg.eigvalsh(matrix).min() > 0
    assert kernel.between(globe[:], globe) == approx(matrix, abs=1e-3)
    assert kernel.variance(globe) == approx(matrix.diagonal(), rel=1e-5)


@pytest.mark.parametrize("count", [15, 80])
def test_intervals_hold_on_fields_of_a_known_kind(count):
    inside = []
    for seed in range(12):
        everywhere = drawn(network(count + 60, seed, relief=1500), seed)
        mean, sigma = Auto().fit(everywhere[:count]).predict(everywhere[count:])
        inside.append(np.abs(mean - everywhere.value[count:]) <= 1.96 * sigma)
    assert 0.92 < np.mean(inside) < 0.98


def test_a_station_300_mm_off_makes_no_bulls_eye():
    stations = network(60, noise=1)
    spoilt = replace(stations, value=stations.value + 300 * (np.arange(60) == 9))
    without = Auto().fit(stations[np.arange(60) != 9])
    assert Auto().fit(spoilt).predict(stations[9:10]).mean == approx(without.predict(stations[9:10]).mean)


def test_a_fault_too_small_to_flag_is_down_weighted():
    stations = network(150, noise=1)
    surface = Auto().fit(replace(stations, value=stations.value + 28 * (np.arange(150) == 9)))
    assert surface.predict(stations[9:10]).mean == approx(stations.value[9], abs=3)
    assert "Less weight goes to 1 station" in " ".join(surface.interpolator.summary)


def test_a_network_on_a_plain_gives_a_physical_delay_on_a_mountain():
    summit = points(48, 12, 3000)
    mean, sigma = Auto().fit(network(40, relief=40, noise=3)).predict(summit)
    assert mean == approx(smooth_delay(48, 12, 3000), abs=30)
    assert 20 < sigma[0] < 150


def test_a_lasting_offset_is_partly_taken_out():
    def epoch(seed):
        stations = drawn(network(80), seed)
        return replace(stations, value=stations.value + 25 * (np.arange(80) == 9))

    past = Context(earlier={timedelta(hours=8 * n): epoch(n) for n in range(1, 13)})
    with_past, without = (Auto().fit(epoch(0), context).predict(epoch(0)[9:10]).mean[0] for context in (past, None))
    assert with_past < without - 2


@pytest.mark.parametrize(("azimuth", "said"), [(90, "east–west"), (45, "northeast–southwest")])
def test_the_summary_names_the_direction_of_the_weather(azimuth, said):
    assert f"longest {said}" in " ".join(Auto().fit(drawn(network(250), 0, 0.3, azimuth)).interpolator.summary)


def test_stations_at_one_place_do_not_break_the_fit():
    twins = observations([48, 48, 48, 49, 47], [12, 12, 12, 13, 13], [2400, 2410, 2405, 2390, 2395], sigma=2)
    assert Auto().fit(twins).predict(targets()).mean == approx(2400, abs=30)
