from dataclasses import replace

import numpy as np
import pytest

from compute.methods.quality import check
from compute.variables import variable_of
from tests.made_up import network


def flagged(stations, **more):
    flags = check(stations, sigma=True, neighbours=True, **more)[1]
    return dict(zip(flags.observations.station, flags.reasons, strict=True))


def spoilt(stations, **faults):
    return replace(stations, value=stations.value + np.array([faults.get(name, 0) for name in stations.station]))


@pytest.mark.parametrize("count", [15, 200])
def test_faults_are_flagged_with_their_reasons_and_nothing_else_is(count):
    stations = replace(network(count, relief=2000, noise=2), sigma=np.r_[900, np.ones(count - 1)])
    found = flagged(spoilt(stations, S001=-2000, S002=300))
    assert found.keys() == {"S000", "S001", "S002"}
    assert (
        "sigma is 900" in found["S000"] and "Outside 500" in found["S001"] and "above its neighbours" in found["S002"]
    )


def test_a_front_is_weather_and_not_a_fault():
    stations = network(300, noise=2)
    assert flagged(replace(stations, value=stations.value + 80 * np.tanh((stations.lon - 12) * 6))) == {}


def test_trust_overrules_all_but_the_impossible():
    assert flagged(spoilt(network(50), S001=-2000, S002=300), trusted=frozenset(["S001", "S002"])).keys() == {"S001"}


def test_an_unknown_variable_may_be_as_patchy_as_it_likes():
    assert flagged(replace(spoilt(network(50), S002=300), variable=variable_of("rain_mm"))) == {}
