"""What must hold for every method in the registry, awkward inputs included."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from compute.errors import NotEnoughDataError
from compute.methods import interpolator
from compute.methods.registry import STATION_METHODS, configure
from compute.variables import variable_of
from tests.made_up import network, observations, points, smooth_delay, targets

FIXED = {"length_km": 100, "sill": 400, "nugget": 0}
# Options under which a method passes through its stations. `auto` and `plane` always smooth.
EXACT = {
    "kriging": FIXED,
    "gpr": FIXED,
    "oi": {"length_km": 100, "sill": 400, "error_ratio": 0},
    "moving-average": {},
    "linear-prediction": {"S": 1, "K": 0.3},
    "idw": {},
}
every_method = pytest.mark.parametrize("name", STATION_METHODS)
with_covariance = pytest.mark.parametrize("name", ["kriging", "gpr", "oi"])
fitting_structure = pytest.mark.parametrize("name", ["auto", "kriging", "gpr", "oi"])
seeds = pytest.mark.parametrize("seed", range(3))


def fit(name, stations, **options):
    return configure(name, options).fit(stations)


@every_method
def test_a_smooth_field_over_hills_is_recovered(name):
    where = targets(relief=1500)
    error = fit(name, network(150, relief=1500, noise=1)).predict(where).mean - smooth_delay(
        where.lat, where.lon, where.altitude
    )
    assert np.sqrt(np.mean(error**2)) < 3


@pytest.mark.parametrize("name", EXACT)
@seeds
def test_noise_free_stations_are_reproduced_with_no_sigma(name, seed):
    stations = network(seed=seed, relief=1000)
    mean, sigma = fit(name, stations, **EXACT[name]).predict(stations)
    assert mean == approx(stations.value, abs=1e-6)
    assert sigma == approx(0, abs=1e-4) if STATION_METHODS[name].has_sigma else np.isnan(sigma).all()


@every_method
@seeds
def test_the_order_of_stations_changes_nothing(name, seed):
    stations = network(seed=seed, relief=1000, noise=2)
    shuffled = stations[np.random.default_rng(seed).permutation(len(stations))]
    assert np.array(fit(name, shuffled).predict(targets())) == approx(
        np.array(fit(name, stations).predict(targets())), rel=1e-4, nan_ok=True
    )


@every_method
@seeds
def test_metres_and_millimetres_give_the_same_map(name, seed):
    in_mm = replace(network(seed=seed, relief=1000, noise=2), variable=variable_of("depth_mm"))
    in_m = replace(in_mm, value=in_mm.value / 1000, variable=variable_of("depth_m"))
    assert np.array(fit(name, in_m).predict(targets())) * 1000 == approx(
        np.array(fit(name, in_mm).predict(targets())), rel=1e-4, nan_ok=True
    )


@every_method
def test_moving_a_network_across_the_dateline_changes_nothing(name):
    stations, where = network(noise=2), targets()

    def moved(places):
        return replace(places, lon=(places.lon + 168 + 180) % 360 - 180)

    assert np.array(fit(name, moved(stations)).predict(moved(where))) == approx(
        np.array(fit(name, stations).predict(where)), rel=1e-4, nan_ok=True
    )


@every_method
def test_the_block_size_changes_nothing(name, monkeypatch):
    surface, where = fit(name, network(noise=2)), targets(700)
    whole = np.array(surface.predict(where))
    monkeypatch.setattr(interpolator, "POINTS_AT_ONCE", 256)
    assert np.array(surface.predict(where)) == approx(whole, rel=1e-6, nan_ok=True)


@with_covariance
def test_two_stations_at_one_place_are_one_with_half_the_variance(name):
    # The others average 2405 too, so that the plain mean which gpr and oi start from is the same.
    twins = observations([48, 48, 49, 47], [12, 12, 13, 11], [2400, 2410, 2390, 2420], sigma=2)
    single = observations([48, 49, 47], [12, 13, 11], [2405, 2390, 2420], sigma=[np.sqrt(2), 2, 2])
    assert np.array(fit(name, twins, **EXACT[name]).predict(targets())) == approx(
        np.array(fit(name, single, **EXACT[name]).predict(targets()))
    )


@pytest.mark.parametrize("name", EXACT)
def test_noise_free_stations_at_one_place_are_averaged(name):
    twins = observations([48, 48, 49], [12, 12, 13], [2400, 2410, 2390])
    assert fit(name, twins, **EXACT[name]).predict(points(48, 12)).mean == approx(2405, abs=1e-3)


@pytest.mark.parametrize("name", ["auto", "kriging", "gpr"])
@pytest.mark.parametrize(("lat", "said"), [([48] * 5, "Only 1 distinct position "), ([48, 49], "Only 2 .* at least 3")])
def test_too_few_stations_say_how_many_are_needed(name, lat, said):
    with pytest.raises(NotEnoughDataError, match=said):
        fit(name, observations(lat, 12, 2400 + np.arange(len(lat))))


@pytest.mark.parametrize("name", ["oi", "moving-average", "linear-prediction", "idw", "plane"])
@pytest.mark.parametrize("lat", [[48], [48] * 5, [48, 49]])
def test_methods_that_fit_nothing_work_from_one_place(name, lat):
    assert fit(name, observations(lat, 12, 2400 + np.arange(len(lat)))).predict(targets()).mean == approx(2402, abs=3)


@pytest.mark.parametrize("name", [name for name, method in STATION_METHODS.items() if method.has_sigma])
@seeds
def test_sigma_is_never_negative_or_blank_and_grows_away_from_the_stations(name, seed):
    stations = network(seed=seed, relief=1000, noise=seed)
    surface = fit(name, stations)
    near, far = surface.predict(stations).sigma, surface.predict(points([20, 80], [-60, 170], 500)).sigma
    assert near.min() >= 0 and far.min() > near.max()


@every_method
def test_longitudes_minus_3_and_357_give_one_value(name):
    stations = network(noise=2)
    mean = fit(name, replace(stations, lon=stations.lon - 15)).predict(points([48, 48], [-3, 357])).mean
    assert mean[0] == approx(mean[1], abs=1e-3)


@every_method
def test_a_station_300_mm_off_is_flagged(name):
    stations = network(noise=1)
    surface = fit(name, replace(stations, value=stations.value + 300 * (np.arange(40) == 9)))
    assert list(surface.flags.observations.station) == ["S009"] and "1 station flagged" in surface.notes[0]


@every_method
@pytest.mark.parametrize("count", [3, 4, 6])
def test_a_handful_of_stations_give_a_sane_map(name, count):
    assert fit(name, network(count, relief=500, noise=2)).predict(targets()).mean == approx(2400, abs=200)


@every_method
@pytest.mark.parametrize(("bad", "said"), [(np.nan, "1 dropped"), (-9.9, "1 station flagged")])
def test_a_blank_or_impossible_value_is_left_out_and_counted(name, bad, said):
    stations = network(noise=2)
    surface = fit(name, replace(stations, value=np.r_[bad, stations.value[1:]]))
    assert surface.predict(targets()).mean == approx(fit(name, stations[1:]).predict(targets()).mean)
    assert said in surface.notes[0]


@every_method
def test_a_target_with_no_height_is_blank_alone(name):
    mean = fit(name, network()).predict(points([48, 48], 12, [np.nan, 0])).mean
    assert list(np.isnan(mean)) == [True, False]


@every_method
def test_equal_stations_on_a_plain_still_fall_physically_with_height(name):
    surface = fit(name, replace(network(12), value=np.full(12, 2400.0), altitude=np.full(12, 100.0)))
    mean, sigma = surface.predict(points([48, 48], 12, [100, 2100]))
    assert mean == approx([2400, 2400 * np.exp(-2 / 7.5)])
    if STATION_METHODS[name].has_sigma:
        assert np.isfinite(sigma).all() and sigma[1] > 10
        assert "no range can be fitted" in surface.notes[0]


@fitting_structure
def test_white_noise_gives_a_map_near_the_mean(name):
    surface = fit(name, replace(network(200), value=np.random.default_rng(3).normal(2400, 10, 200)))
    mean, sigma = surface.predict(targets())
    assert mean == approx(2400, abs=5)
    assert sigma == approx(10, rel=0.15)
    assert "no spatial structure found" in surface.notes[0]


@fitting_structure
def test_a_station_that_states_a_large_error_has_little_say(name):
    stations = replace(network(60, noise=1), sigma=np.r_[500, np.ones(59)])
    spoilt = replace(stations, value=stations.value + np.r_[300, np.zeros(59)])
    assert fit(name, spoilt, quality_control=False).predict(stations[:1]).mean == approx(stations.value[0], abs=10)
