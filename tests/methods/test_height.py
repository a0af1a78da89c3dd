from dataclasses import replace

import numpy as np
from pytest import approx

from compute.methods.height import fit_profile
from compute.variables import KNOWN, variable_of
from tests.made_up import network


def test_the_rate_comes_from_the_stations_where_there_is_relief():
    stations = network(100, relief=2500)
    steeper = replace(stations, value=stations.value * np.exp(-stations.altitude * 1e-5))
    assert fit_profile(steeper).lapse.rate == approx(1 / 7.5 + 0.01, abs=5e-4)


def test_a_few_metres_of_relief_leave_the_physical_rate():
    assert fit_profile(replace(network(30, relief=5), value=np.full(30, 2400.0))).lapse.rate == approx(
        1 / 7.5, rel=0.01
    )


def test_weather_that_rises_with_the_land_is_not_taken_for_height():
    stations = network(200, relief=500)
    altitude = stations.altitude + 150 * (stations.lon - 9)
    value = (2400 - 12 * (stations.lon - 9)) * np.exp(-altitude / 7500)
    plain_regression = -np.polyfit(altitude / 1000, np.log(value), 1)[0]
    ours = fit_profile(replace(stations, altitude=altitude, value=value)).lapse.rate
    assert abs(ours - 1 / 7.5) < abs(plain_regression - 1 / 7.5) / 5


def test_one_faulty_station_does_not_move_the_rate():
    stations = network(60, relief=1500, noise=1)
    spoilt = replace(stations, value=stations.value + 300 * (stations.altitude == stations.altitude.max()))
    assert fit_profile(spoilt).lapse.rate == approx(fit_profile(stations).lapse.rate, rel=0.005)


def test_each_variable_has_its_own_behaviour():
    stations = network(60, relief=2000)

    def at_sea_level(variable, value):
        observed = replace(stations, variable=variable, value=value)
        return fit_profile(observed).reduce(observed).value

    assert at_sea_level(KNOWN["temperature"], 288 - 0.0065 * stations.altitude) == approx(288)
    assert at_sea_level(KNOWN["zwd"], 150 * np.exp(-stations.altitude / 2200)) == approx(150)
    assert at_sea_level(variable_of("snow"), 3 + 0.02 * stations.altitude) == approx(3, abs=0.5)
    standard = 1013.25 * (1 - 0.0065 * stations.altitude / 288.15) ** 5.2559
    assert at_sea_level(KNOWN["pressure"], standard) == approx(1013.25, abs=0.2)
