"""The stations' forecasts, on simulated weather whose motion and predictability are known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from compute.forecast.history import HOUR, without_spikes
from compute.forecast.network import sites_of
from compute.forecast.nowcast import nowcast
from compute.forecast.surface import ChangeField, forecast_surface
from compute.methods.kriging import Kriging
from tests.made_up import network, targets
from tests.made_up_weather import EAST_KMH, NORTH_KMH, drifting, history


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def skill(past, truth, hours):
    learnt = nowcast(past)
    now = learnt.stations.value
    return 1 - rms(now + learnt.at(hours * HOUR)[0] - truth) / rms(now - truth)


@pytest.mark.parametrize(("minutes", "hours"), [(5, 0.25), (5, 2), (60, 2), (180, 3)])
def test_drifting_moisture_is_forecast_at_any_sampling(minutes, hours):
    past, later = history(hours=96 if minutes < 180 else 240, minutes=minutes, noise=0.2)
    assert skill(past, later[round(hours * 60 / minutes) - 1], hours) > 0.4


def test_the_motion_is_the_wind():
    east, north = np.median(nowcast(history(count=80)[0]).velocity_kmh, axis=0)
    assert (east, north) == approx((EAST_KMH, NORTH_KMH), abs=8)


def test_a_random_walk_gives_persistence_with_a_sigma_that_grows_as_its_root():
    def walk(lat, lon, hours):
        return np.cumsum(np.random.default_rng(3).normal(0, 2, (len(hours), len(lat))), axis=0)

    learnt = nowcast(history(hours=200, weather=walk, noise=0)[0])
    for hours in (1, 2, 4):
        change, variance = learnt.at(hours * HOUR)
        assert rms(change) < 0.15 * 2 * np.sqrt(hours)
        assert np.sqrt(variance.mean()) == approx(2 * np.sqrt(hours), rel=0.15)
    assert all(abs(each.skill) < 0.02 for each in learnt.skills)
    assert (np.diff(learnt.variance, axis=0) > 0).all()


@pytest.mark.parametrize("hours", [0, 1, 5])
def test_with_next_to_no_past_it_is_persistence(hours):
    learnt = nowcast(history(hours=hours)[0])
    (change, soon), (_, late) = learnt.at(HOUR), learnt.at(6 * HOUR)
    assert not change.any() and (late > soon).all() and (soon > 1).all()


def test_gaps_spikes_and_late_stations_leave_most_of_the_skill():
    (past, later), rng = history(), np.random.default_rng(1)
    values = np.where(rng.random(past.values.shape) < 0.15, np.nan, past.values)
    values[40:52], values[-2:] = np.nan, past.values[-2:]
    values[rng.integers(90, size=10), rng.integers(40, size=10)] += 300
    values[-1, :5] = np.nan
    patchy = replace(past, values=values)
    assert skill(patchy, later[1], 2) > 0.7 * skill(past, later[1], 2)
    variances = (nowcast(each).at(HOUR)[1] for each in (patchy, past))
    ratio = np.divide(*variances)
    assert ratio[:5].min() > 1.3 * np.median(ratio)


def test_a_fault_that_ends_at_the_origin_is_not_taken_for_a_trend():
    past, later = history()
    values = past.values.copy()
    values[-4:-1, 3] += 300
    assert skill(replace(past, values=values), later[1], 2) > 0.8 * skill(past, later[1], 2)


@pytest.mark.parametrize("case", ["constant", "one station", "daily", "over the globe", "one place"])
def test_odd_networks_give_numbers(case):
    past = history(hours=30)[0]
    stations = past.stations
    past = {
        "constant": replace(past, values=past.values * 0 + 2400),
        "one station": replace(past, stations=stations[:1], values=past.values[:, :1]),
        "daily": replace(past, step=24 * HOUR),
        "over the globe": replace(
            past, stations=replace(stations, lat=(stations.lat - 48) * 44, lon=(stations.lon - 12) * 60)
        ),
        "one place": replace(past, stations=replace(stations, lat=0 * stations.lat, lon=0 * stations.lon)),
    }[case]
    learnt = nowcast(past)
    assert np.isfinite(learnt.at(2 * HOUR)).all() and np.isfinite(learnt.velocity_kmh).all()
    assert np.isfinite(ChangeField(learnt.stations, *learnt.at(2 * HOUR)).at(targets())).all()


def test_a_spike_goes_and_a_step_stays():
    values = np.tile([0.0, 1], 20)[:, None] + 100 * (np.arange(40) >= 30)[:, None]
    values[10] += 100
    assert np.flatnonzero(np.isnan(without_spikes(values, 1))).tolist() == [10]


def test_twins_share_a_site_and_a_large_network_has_no_more_than_asked():
    xyz = network(50).xyz
    assert len(set(sites_of(xyz, 10))) == 10
    twinned = sites_of(np.vstack([xyz, xyz[7] + 0.01]), 100)
    assert len(set(twinned)) == 50 and twinned[7] == twinned[50]


def test_the_surface_is_the_stations_forecast_at_them_and_beats_the_map_between_them():
    learnt = nowcast(history(count=80)[0])
    analysis = Kriging().fit(learnt.stations)
    forecast, (change, variance) = forecast_surface(analysis, learnt, 2 * HOUR), learnt.at(2 * HOUR)
    assert forecast.predict(learnt.stations).mean == approx(learnt.stations.value + change)
    assert forecast.predict(learnt.stations).sigma == approx(np.sqrt(variance))

    between = targets(60)
    truth, (mean, sigma) = 2400 + drifting(between.lat, between.lon, 98), forecast.predict(between)
    assert rms(mean - truth) < 0.5 * rms(analysis.predict(between).mean - truth)
    covariances = forecast.covariances(between)
    assert covariances.error.diagonal() + covariances.noise == approx(sigma**2, rel=1e-4)
    without = forecast.using(np.arange(1, len(forecast.observations))).predict(forecast.observations[:1])
    assert forecast.leave_one_out().mean[0] == approx(without.mean[0], abs=0.1 * without.sigma[0])
