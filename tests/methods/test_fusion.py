import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks import fusion as benchmark
from benchmarks.simulated_weather import CENTRE, SimulatedModel, Weather, context, places
from compute.methods import patches
from compute.methods.auto.method import Auto
from compute.methods.kriging import Kriging
from compute.methods.optimal_interpolation import OptimalInterpolation
from compute.methods.support import support
from compute.methods.weather_model import ModelVariable
from compute.variables import KNOWN
from tests.made_up import points

WEATHER = Weather(3)
MODEL = ModelVariable(SimulatedModel(WEATHER), "ztd")
NEAR, FAR = places(30, 9), places(30, 9, (1500, 2500))
AMONG, _, OUT, ABOVE = benchmark.ZONES


def fit(count, flaw="sound", method=None, change=lambda stations: stations, **more):
    stations = places(count, 3)
    return (method or Auto()).fit(change(WEATHER.observed(stations)), context(WEATHER, stations, flaw, **more))


def test_a_sound_model_helps_everywhere_and_a_wrong_one_costs_little():
    none, sound, wrong = (benchmark.scores(Auto(), 10, flaw, seeds=6) for flaw in (None, "sound", "scrambled"))
    assert sound[AMONG][0] < 0.85 * none[AMONG][0]
    assert sound[OUT][0] < 0.3 * none[OUT][0] and sound[ABOVE][0] < 0.3 * none[ABOVE][0]
    assert all(cover > 0.88 for _, cover in sound.values())
    assert all(wrong[zone][0] < 1.05 * none[zone][0] for zone in none)


def test_far_out_the_model_stands_whole_with_full_support():
    fitted = fit(40)
    predicted = fitted.predict(FAR)
    assert np.abs(predicted.mean - MODEL.at(FAR)).max() < 3
    assert np.array_equal(fitted.interpolator.background(FAR), MODEL.at(FAR))
    assert (support(fitted, fitted.kept(), FAR, predicted) == 1).all()


@pytest.mark.parametrize("flaw", ["biased", "scaled"])
def test_a_bias_is_learnt_and_removed_far_out(flaw):
    spoilt = ModelVariable(SimulatedModel(WEATHER, flaw), "ztd").at(FAR)
    left = fit(40, flaw).predict(FAR).mean - WEATHER.delay(FAR)
    assert np.abs(left).mean() < 0.35 * np.abs(spoilt - WEATHER.delay(FAR)).mean()


def test_beyond_the_model_the_stations_take_over_without_a_seam():
    line = points(CENTRE[0], np.linspace(10, 14, 801), 300)
    fused, alone = fit(40, east=12).predict(line), fit(40, None).predict(line)
    assert np.array(fused)[:, line.lon >= 12] == approx(np.array(alone)[:, line.lon >= 12])
    assert np.abs(fused.mean - alone.mean).max() > 1 and np.abs(np.diff(fused)).max() < 0.5


@pytest.mark.parametrize(("count", "east"), [(1, 180), (3, 180), (20, 180), (20, 12), (20, 0)])
def test_leave_one_out_and_covariances_agree_with_predictions(count, east):
    fitted = pickle.loads(pickle.dumps(fit(count, east=east)))
    for i in range(min(count, 6)):
        without = fitted.using(np.delete(np.arange(count), i)).predict(fitted.observations[i : i + 1])
        assert np.array(fitted.leave_one_out())[:, i] == approx(np.ravel(without), rel=1e-5)
    where = places(40, 1, (0, 1200), above_m=600)
    _, error, noise = fitted.covariances(where)
    assert np.sqrt(error.diagonal() + noise) == approx(fitted.predict(where).sigma, rel=1e-5)
    assert np.linalg.eigvalsh(error).min() > -1e-6


def test_patches_give_the_same_fused_map(monkeypatch):
    whole = fit(120).predict(NEAR)
    for name, size in {"EXACT_STATIONS": 50, "CORE_STATIONS": 40, "OUTER_STATIONS": 50}.items():
        monkeypatch.setattr(patches, name, size)
    assert 0 < np.abs(fit(120).predict(NEAR).mean - whole.mean).max() < 1


def test_weather_reports_correct_the_pressure_and_leave_the_moisture():
    def reports(stations):
        dry, guess = WEATHER.resolved(stations)[0] + 5, 60 + 40 * np.sin(7 * stations.lon)
        return replace(stations, value=dry + guess, guessed_wet=guess)

    wet = replace(MODEL, variable="zwd")
    mean, sigma = fit(40, change=reports).predict(NEAR)
    assert mean == approx(WEATHER.resolved(NEAR)[0] + 5 + wet.at(NEAR), abs=1.5)
    assert (sigma >= wet.sample(NEAR).sigma).all()
    as_wet = fit(40, change=lambda s: replace(r := reports(s), value=r.guessed_wet, variable=KNOWN["zwd"]))
    assert as_wet.predict(NEAR).mean == approx(wet.at(NEAR))

    def half_measured(stations):
        made, odd = reports(stations), np.arange(len(stations)) % 2 == 1
        value, guess = np.where(odd, stations.value, made.value), np.where(odd, np.nan, made.guessed_wet)
        return replace(made, value=value, guessed_wet=guess)

    unchecked = Auto(quality_control=False)
    mixed, measured = (fit(40, "sound", unchecked, change) for change in (half_measured, lambda s: s[1::2]))
    assert mixed.predict(NEAR).mean == approx(measured.predict(NEAR).mean, abs=1.5)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_lone_station_is_checked_against_the_model_but_a_wrong_model_convicts_nobody(count):
    def faulty(stations):
        return stations.with_values(stations.value + 200 * (stations.station == "S0"))

    flags = fit(count, change=faulty).flags
    assert flags.observations.station.tolist() == ["S0"] and "above the weather model" in flags.reasons[0]
    assert not any(fit(count, flaw).flags.reasons for flaw in ("sound", "scaled", "scrambled", "displaced"))


def test_oi_takes_the_model_only_when_asked_and_kriging_never():
    for method in (OptimalInterpolation(), Kriging()):
        assert np.array_equal(fit(20, "sound", method).predict(NEAR), fit(20, None, method).predict(NEAR))
    for background in ("model", "weather-model"):
        fitted = fit(20, "sound", OptimalInterpolation(background=background), east=20)
        inside = FAR[FAR.lon < 19]
        assert fitted.interpolator.background(inside) == approx(MODEL.at(inside))
        assert fitted.predict(inside).sigma.max() < 20 and np.isfinite(fitted.predict(FAR)).all()
