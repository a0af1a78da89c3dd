"""How long a departure from a weather model lasts, and how much say the model gets, on simulated departures."""

from types import SimpleNamespace

import numpy as np
from pytest import approx
from scipy.signal import lfilter

from compute.forecast.handover import Carry, Handover, carry_for
from compute.methods.weather_model import Sample
from tests.made_up import points


def test_the_memory_of_an_autoregression_is_found():
    kept = np.exp(-1 / 6)
    departures = lfilter([np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(0).normal(size=(80, 300)), axis=0)
    carry = carry_for(departures[-36:], 1, 6)
    assert carry.kept == approx(np.exp(-1), abs=0.05)
    assert carry.variance == approx(1 - np.exp(-2) + 6 / 48, rel=0.1)


def blend(own_variance, stations_reach=False):
    """The map reads 110 where the model had 100, and the model rises to 130 while the stations foresee no change."""

    def model(value):
        sample = Sample(np.array([value, np.nan]), np.array([1, np.nan]), np.array([1.0, 0]))
        return SimpleNamespace(sample=lambda _: sample, at=lambda _: sample.value)

    handover = Handover(model(100), model(130), Carry(0.5, own_variance), stations_reach)
    return handover.blended(points([0, 1], 0), np.full(2, 110.0), np.zeros(2), np.full(2, 25.0))


def test_a_good_model_takes_over_and_a_bad_one_has_no_say():
    assert [each[0] for each in blend(0.01)] == approx([25, 0.01, 0.25], rel=1e-3)
    assert blend(25)[0][0] == approx(12.5)
    assert abs(blend(2500)[0][0]) < 0.01


def test_beyond_the_model_the_stations_stand_alone_while_they_can():
    assert [each[1] for each in blend(1, stations_reach=True)] == [0, 25, 1]
    assert np.isnan(blend(1)[0][1])
