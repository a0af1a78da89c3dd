from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import block_diag

from compute.tomography.prior import Prior
from compute.tomography.slants import whitening
from compute.tomography.solvers import kalman, svd
from compute.tomography.solvers.kalman import Kalman
from compute.tomography.solvers.registry import SOLVERS
from tests.tomography.runs import tomography_run

INVERTING = ["auto", "kalman", "svd"]
COARSE = {"cell": 15, "levels": "0,1000,2500,5000,10000"}


def thinned(window, every):
    return replace(window, slants=window.slants[np.arange(0, len(window.slants), every)])


@pytest.fixture
def small():
    """Coarse voxels, and the first three windows of the simulation."""
    coarse = tomography_run(**COARSE)
    return coarse.voxels, [thinned(coarse.reader.window(time), 4) for time in coarse.times[:3]]


def test_the_filter_with_no_process_noise_equals_the_batch_solution(small):
    (voxels, windows), state = small, None
    solver = Kalman(wind_ms=0, memory_hours=0, robust=False)
    for window in windows:
        solution, state = solver.solve(voxels, window, state)

    equations, priors = zip(*(solver.equations(voxels, window) for window in windows), strict=True)
    design = np.vstack([each.design for each in equations])
    observed = np.concatenate(
        [each.misfit + each.design @ prior for each, prior in zip(equations, priors, strict=True)]
    )
    covariance = np.linalg.inv(design.T @ design + np.linalg.inv(kalman.first_covariance(solver, voxels)))
    batch = priors[0] + covariance @ design.T @ (observed - design @ priors[0])
    assert solution.nwet.ravel() == approx(batch, abs=1e-4)
    assert state.covariance == approx(covariance, abs=1e-6)


def test_the_covariances_are_the_papers():
    voxels, literal = tomography_run().voxels, tomography_run(solver="kalman", options=kalman.PAPER).solver
    first, noise = kalman.first_covariance(literal, voxels), kalman.process_noise(literal, voxels, 7200)
    assert voxels.shape == (10, 8, 12)
    # L^⅔ C² / 2 = 599.1 ppm² and, with 57.6 km of wind, 1491.5 / 1.0717 C² = 80.16 ppm²; both times exp(−1 / 10).
    assert [first[0, 0], noise[0, 0]] == approx(np.array([599.06, 80.16]) * np.exp(-0.1), rel=1e-3)
    # One layer up counts as 10 km in eq. 11, where D = 464.2 / 1.0223 C², and as 100 km in eq. 8.
    assert first[0, 96] == approx((599.06 - 454.03 * 0.0576 / 2) * np.exp(-0.2), rel=1e-3)
    squared = kalman.first_covariance(literal.model_copy(update={"c0_squared": True}), voxels)
    assert squared[0, 96] == approx((599.06 - 1952.2 * 0.0576 / 2) * np.exp(-0.2), rel=1e-3)
    assert min(np.linalg.eigvalsh(first)[0], np.linalg.eigvalsh(noise)[0]) > 0


def test_the_filters_covariance_stays_positive_and_bounded(small):
    (voxels, (window, *_)), state, hour = small, None, small[1][1].time - small[1][0].time
    for step in range(60):
        solution, state = Kalman().solve(voxels, replace(window, time=window.time + step * hour), state)
    assert np.linalg.eigvalsh(state.covariance)[0] > 0 and solution.sigma.max() < 10
    assert state.factor < 0.5  # The same rays again and again: it has learnt that nothing changes.


def test_svd_gives_the_least_squares_solution_of_rays_and_constraints(small):
    (voxels, (window, *_)), solver = small, svd.Svd()
    (equations, prior), (sideways, by_layer, upwards) = (
        solver.equations(voxels, window),
        svd.constraints(solver, voxels),
    )
    count = len(sideways)
    about_mean, mean = np.eye(count) - 1 / count, np.full((1, count), solver.vertical_ppm / svd.PROFILE_PPM / count)
    rows = [
        block_diag(*(factor * sideways for factor in by_layer)),
        np.kron(upwards, about_mean),
        np.kron(upwards, mean),
    ]
    stacked = np.vstack([equations.design, *rows])
    departure = np.linalg.lstsq(stacked, np.r_[equations.misfit, np.zeros(len(stacked) - len(equations.misfit))])[0]
    solution = solver.solve(voxels, window)[0]
    assert solution.nwet.ravel() == approx(prior + departure, abs=0.01)
    assert solution.sigma.ravel() == approx(np.sqrt(np.linalg.inv(stacked.T @ stacked).diagonal()), rel=0.01)


@pytest.mark.parametrize("name", INVERTING)
def test_slants_of_the_prior_itself_leave_it_unchanged(small, name):
    voxels, (window, *_) = small
    slants, solver = window.slants, SOLVERS[name].model_validate({"soundings": False} if name == "auto" else {})
    exact = slants.mapping * Prior("curved", window.zenith).delay_above(slants, slants.altitude)
    solution = solver.solve(voxels, replace(window, slants=replace(slants, delay=exact)))[0]
    assert solution.nwet == approx(solution.prior, abs=1e-3) and solution.variance_reduction.max() > 0.3


@pytest.mark.parametrize("name", INVERTING)
def test_the_rays_find_the_moist_cell(name):
    passing = tomography_run(solver=name, start="2007-07-01T08:00", end="2007-07-01T08:00", cell=10)
    solution, truth = (
        passing.solution(passing.times[0]),
        passing.simulation.truth(passing.voxels, passing.times[0], passing.step),
    )
    found, there = ((field - field.mean(axis=(1, 2), keepdims=True))[:6].ravel() for field in (solution.nwet, truth))
    assert np.corrcoef(found, there)[0, 1] > 0.6


def shift(solver, voxels, window, error):
    spoilt = replace(window, slants=replace(window.slants, delay=window.slants.delay + error))
    return abs(solver.solve(voxels, spoilt)[0].nwet - solver.solve(voxels, window)[0].nwet).max()


@pytest.mark.parametrize("name", INVERTING)
def test_one_wild_slant_counts_for_little(small, name):
    voxels, (window, *_) = small
    wild = 150 * (window.slants.elevation == window.slants.elevation.max())
    assert shift(SOLVERS[name](), voxels, window, wild) < 1
    assert shift(Kalman(robust=False, slant_errors="independent"), voxels, window, wild) > 3


def test_the_robust_filter_resists_a_station_whose_slants_are_all_off(small):
    voxels, (window, *_) = small
    error = 80 * window.slants.mapping * (window.slants.station == "HKSC")
    assert shift(Kalman(), voxels, window, error) < shift(Kalman(robust=False), voxels, window, error) / 2


def test_side_rays_reach_voxels_that_top_rays_do_not(small):
    voxels, (window, *_) = small
    top, side = (Kalman(rays=rays).solve(voxels, window)[0] for rays in ("top", "side"))
    assert top.slants < side.slants == len(window.slants) and (side.rays >= top.rays).all()


def test_more_rebuilt_slants_are_no_more_information(net):
    rebuilt = tomography_run("net")
    slants = rebuilt.reader.window(rebuilt.times[0]).slants
    one = slants[slants.station == slants.station[0]]

    def zenith_sigma(slants, **more):
        return 1 / np.linalg.norm(whitening(slants, 0, **more) @ slants.mapping)

    assert zenith_sigma(one) == approx(np.hypot(one.sigma[0], 2), rel=1e-4) == zenith_sigma(one[:3])
    assert zenith_sigma(one, independent=True) == approx(zenith_sigma(one) / len(one) ** 0.5, rel=1e-4)


def test_the_prior_integrates_to_the_wet_delay(small):
    zenith = small[1][0].zenith
    for shape in ("curved", "exponential"):
        level = replace(zenith, altitude=0 * zenith.altitude + 500, value=0 * zenith.value + 200)
        edges = np.arange(500.0, 20_001, 500)[:, None]
        assert Prior(shape, level).between(level[:1], edges[:-1], edges[1:]).sum() / 2 == approx(200, abs=0.05)
