from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from compute.errors import BadParameterError
from compute.methods.kriging import Kriging
from compute.spatial.covariance import Anisotropy, Covariance
from compute.variables import KNOWN
from tests.made_up import network, points


def test_anisotropy_is_long_along_the_azimuth_and_short_across_it():
    from pyproj import Geod

    origin = points(48, 12)
    lon, lat, _ = Geod(a=6371008.8, f=0).fwd([12, 12], [48, 48], [30, 120], [100e3, 100e3])
    covariance = Covariance("exponential", 100, anisotropy=Anisotropy.at(origin, 0.5, 30))
    assert covariance.between(origin, points(lat, lon))[0] == approx([0.3679, 0.1353], abs=1e-4)


def test_anisotropy_is_found_in_a_field_that_has_it():
    stations = network(500)
    truth = Covariance("exponential", 90, 400, anisotropy=Anisotropy.at(stations, 0.4, 60)).between(stations, stations)
    value = 2400 + np.linalg.cholesky(truth) @ np.random.default_rng(1).normal(size=500)
    found = (
        Kriging(fit_anisotropy=True)
        .fit(replace(stations, value=value))
        .interpolator.covariance_fit.covariance.anisotropy
    )
    assert found.ratio <= 0.6 and found.azimuth_deg == approx(60, abs=20)


def test_a_preset_is_the_papers_row_in_millimetres_and_yields_to_given_values():
    used = Kriging(preset="rainy", length_km=100).fit(network(1)).interpolator.covariance_fit.covariance
    assert (used.length_km, used.sill, used.nugget) == approx((100, 3.25e-4 * 1e6, 29.53e-5 * 1e6))


def test_a_preset_is_refused_for_what_is_no_delay():
    with pytest.raises(BadParameterError, match="not temperature"):
        Kriging(preset="sunny").fit(replace(network(), value=np.full(40, 280.0), variable=KNOWN["temperature"]))
