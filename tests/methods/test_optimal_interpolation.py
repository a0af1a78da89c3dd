from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from compute.errors import NotEnoughDataError
from compute.methods.base import Context
from compute.methods.optimal_interpolation import OptimalInterpolation
from compute.variables import KNOWN, variable_of
from tests.made_up import network, observations, points, smooth_delay, targets

WINTER = Context(datetime(2024, 1, 28, tzinfo=UTC))


def rms(surface, where=None):
    where = where or targets(100)
    return np.sqrt(np.mean((surface.predict(where).mean - smooth_delay(where.lat, where.lon, where.altitude)) ** 2))


def test_one_innovation_is_shrunk_by_its_error():
    analysis = OptimalInterpolation(error_ratio=0.1, background=0.0).fit(
        observations(48, 12, 1.0, variable=variable_of("x"))
    )
    assert analysis.predict(points(48, 12)).mean == approx(1 / 1.1, rel=1e-14)


def test_with_no_stations_it_gives_the_background():
    model = network(50, relief=1000)
    surface = OptimalInterpolation().fit(model[:0], replace(WINTER, background=model))
    assert surface.predict(model).mean == approx(model.value)
    assert "background alone" in surface.notes[0]


def test_unb3m_gives_the_hand_calculated_delay():
    # At 45° on day 28: P = 1018 hPa, T = 272.15 K, e = 0.77 × 5.677 hPa, λ = 2.11, so Tm = 258.65 K.
    zwd = 1e-3 * (22.1 + 3.739e5 / 258.65) * 287.05 * 0.77 * 5.677 / (9.784 * 3.11)
    assert OptimalInterpolation().fit(network()[:0], WINTER).predict(points(45, 0)).mean == approx(
        2.277 * 1018 + zwd, abs=0.05
    )


def test_a_background_at_points_is_interpolated_with_height():
    surface = OptimalInterpolation().fit(network()[:0], Context(background=network(600, relief=2000)))
    assert rms(surface, targets(100, relief=3000)) < 2


def test_a_biased_model_that_knows_the_pattern_beats_sparse_stations_alone():
    stations, model = network(8, noise=1), network(600, seed=3)
    with_model = OptimalInterpolation().fit(
        stations, replace(WINTER, background=replace(model, value=model.value - 25))
    )
    assert rms(with_model) < rms(OptimalInterpolation().fit(stations, WINTER)) / 3


def test_the_previous_analysis_fills_in_for_stations_that_are_late():
    context = replace(WINTER, earlier={timedelta(hours=1): network(120, noise=1)})
    few = network(6, seed=2, noise=1)
    assert (
        rms(OptimalInterpolation(background="previous").fit(few, context))
        < rms(OptimalInterpolation().fit(few, context)) / 3
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_dense_second_variable_informs_a_sparse_first(sign):
    sparse, dense = network(14, noise=1), network(150, seed=4)
    second = replace(dense, value=280 + sign * (dense.value - 2400) / 10, variable=KNOWN["dewpoint"])
    together = OptimalInterpolation(background="mean", second_variable="dewpoint").fit(
        sparse, Context(secondary=second)
    )
    assert rms(together) < 0.6 * rms(OptimalInterpolation(background="mean").fit(sparse))


def test_a_missing_model_is_named():
    with pytest.raises(NotEnoughDataError, match="--background"):
        OptimalInterpolation(background="model").fit(network(), WINTER)
