from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from benchmarks.tomography_prior import model_of, rms_ppm
from compute.tomography.model_prior import FROM_MODEL, MODEL_LEFT_OUT, prior_of
from tests.made_up import tidy_table
from tests.made_up_models import era5, saved, single_levels
from tests.tomography.runs import tomography_run


@pytest.mark.parametrize("solver", ["auto", "svd", "kalman"])
def test_a_sound_model_helps_and_a_wrong_one_does_little_harm(solver):
    run = tomography_run(solver=solver)
    window = run.reader.window(run.times[8])
    alone = rms_ppm(run, window, None)
    assert rms_ppm(run, window, model_of(run, window.time + timedelta(hours=3), wetter=1.08)) < 0.8 * alone
    assert rms_ppm(run, window, model_of(run, window.time, wetter=0.5)) == alone
    assert rms_ppm(run, window, model_of(run, window.time, tilt=0.8)) < 1.05 * alone


def test_a_ray_gathers_the_models_air_along_its_own_path():
    run = tomography_run()
    window = run.reader.window(run.times[8])
    model = model_of(run, window.time, tilt=0.1)
    prior = replace(prior_of(replace(window, model=lambda *_: model), "curved", True), trust=1)
    rays = window.slants[window.slants.elevation < 20]
    levels = np.linspace(0, 15_000, 151)
    distance = rays.distance_to(levels)
    middle, levels = rays.at((distance[:, 1:] + distance[:, :-1]) / 2), np.maximum(levels, rays.altitude[:, None])
    below, above = model.at(middle.lat, middle.lon, np.stack([levels[:, :-1], levels[:, 1:]])).zwd_mm
    upright = model.at(rays.lat, rays.lon, rays.altitude).zwd_mm
    extra = (below - above).sum(axis=1) - upright
    assert np.std(extra) > 3
    assert prior.along(rays) - prior.delay_above(rays, rays.altitude) == approx(extra, abs=1)


@pytest.mark.parametrize(("make", "words"), [(era5, "scaled to"), (single_levels, "only surface fields")])
def test_the_file_says_which_windows_take_the_models_profile(add, tropomap, tmp_path, make, words):
    table = tidy_table(12, 1, start="2024-02-04T12:00").drop(columns="ztd_mm")
    later = table.assign(time="2024-02-05T12:00Z")
    add(*(each.assign(zwd_mm=150 * np.exp(-each.height / 8000)) for each in (table, later)))
    tropomap("import", saved(make(), tmp_path / "model.nc"), "--name", "net")

    def solved(*flags):
        tropomap("tomography", "net", "--spacing", 150, "--out", tmp_path / "field.nc", *flags)
        return xr.load_dataset(tmp_path / "field.nc")

    field, without = solved(), solved("--set", "weather_model=false")
    assert f"In 1 window: {FROM_MODEL}" in field.prior and words in field.prior and "prior" not in without.attrs
    assert f"In 1 window: {MODEL_LEFT_OUT}" in field.comment
    assert field.nwet[1].equals(without.nwet[1]) and not field.nwet_prior[0].equals(without.nwet_prior[0])
