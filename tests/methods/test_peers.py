"""At a fixed covariance, with height reduction off, the methods are the textbook ones."""

from dataclasses import replace

import numpy as np
import pytest
from pykrige.ok3d import OrdinaryKriging3D
from pytest import approx
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

from compute.methods.gpr import GPR
from compute.methods.kriging import Kriging
from tests.made_up import network, targets

STATIONS, TARGETS = network(120, relief=900, noise=3), targets(200, relief=900)
# PyKrige's `range` in e-folding lengths; the spherical one solves 1 − 1.5 r + 0.5 r³ = 1/e.
RANGES = {"exponential": 3, "gaussian": 7 / 4, "spherical": 1 / sorted(np.roots([0.5, 0, -1.5, 1 - np.exp(-1)]))[1]}


@pytest.mark.parametrize(
    ("model", "nugget"), [("exponential", 0), ("exponential", 9), ("gaussian", 9), ("spherical", 9)]
)
def test_kriging_agrees_with_pykrige(model, nugget):
    ours = (
        Kriging(model=model, length_km=120, sill=400, nugget=nugget, height_reduction=False)
        .fit(STATIONS)
        .predict(TARGETS)
    )
    parameters = {"psill": 400, "range": 120 * RANGES[model], "nugget": nugget}
    theirs = OrdinaryKriging3D(*STATIONS.xyz.T, STATIONS.value, model, parameters)
    mean, variance = theirs.execute("points", *TARGETS.xyz.T)
    assert ours.mean == approx(mean.data, rel=1e-9)
    assert ours.sigma**2 == approx(variance.data, rel=1e-6)


@pytest.mark.parametrize(("power", "kernel"), [(1, Matern(120, nu=0.5)), (2, RBF(120 / np.sqrt(2)))])
def test_gpr_agrees_with_scikit_learn(power, kernel):
    ours = GPR(power=power, length_km=120, sill=400, nugget=9, height_reduction=False).fit(STATIONS).predict(TARGETS)
    theirs = GaussianProcessRegressor(400 * kernel + WhiteKernel(9), alpha=0, optimizer=None)
    mean, sigma = theirs.fit(STATIONS.xyz, STATIONS.value - STATIONS.value.mean()).predict(TARGETS.xyz, return_std=True)
    assert ours.mean == approx(mean + STATIONS.value.mean(), rel=1e-9)
    assert ours.sigma**2 == approx(sigma**2, rel=1e-6)


def test_gpr_finds_the_likelihood_maximum_that_scikit_learn_finds():
    stations = network(120)
    covariance = 400 * Matern(60, nu=0.5)(stations.xyz) + 40 * np.eye(120)
    stations = replace(stations, value=np.random.default_rng(0).multivariate_normal(np.full(120, 2400), covariance))
    ours = GPR(height_reduction=False).fit(stations).interpolator.covariance_fit.covariance
    theirs = GaussianProcessRegressor(ConstantKernel(300) * Matern(200, nu=0.5) + WhiteKernel(10))
    theirs.fit(stations.xyz, stations.value - stations.value.mean())
    assert (ours.sill, ours.length_km, ours.nugget) == approx(np.exp(theirs.kernel_.theta), rel=0.01)
