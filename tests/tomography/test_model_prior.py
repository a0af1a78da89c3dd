from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from benchmarks.tomography_prior import model_of, score, thinned
from compute.store.catalogue import Catalogue
from compute.tomography.model_prior import FROM_MODEL, MODEL_LEFT_OUT, prior_of
from tests.made_up import tidy_table
from tests.made_up_models import NOON, era5, saved, single_levels
from tests.tomography.runs import tomography_run


@pytest.mark.parametrize("solver", ["auto", "svd", "kalman"])
def test_a_sound_model_helps_and_one_that_the_stations_contradict_does_no_harm(solver):
    run = tomography_run(solver=solver, cell=15, options="soundings:false" * (solver == "auto"))
    windows = thinned(run, run.times[1::6])
    alone, _ = score(run, windows, None)
    assert score(run, windows, 1, wetter=1.05)[0] < 0.85 * alone
    assert score(run, windows, 1, wetter=0.5)[0] == alone
    assert score(run, windows, 1, tilt=0.8)[0] < 1.05 * alone


def test_the_rays_take_back_most_of_a_wrong_shape(monkeypatch):
    run = tomography_run(cell=15)
    windows = thinned(run, run.times[4:5])
    estimated, _ = score(run, windows, 1, stretch=0.7)
    monkeypatch.setattr("compute.tomography.model_prior.WEIGHT_SIGMA", 0)
    assert estimated < 0.6 * score(run, windows, 1, stretch=0.7)[0]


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
    assert prior.along(rays) - prior.delay_above(rays, rays.altitude) == approx(extra, abs=0.05 * np.abs(extra).max())


@pytest.mark.parametrize(("make", "words"), [(era5, "scaled to"), (single_levels, "only surface fields")])
def test_the_file_says_which_windows_take_the_models_profile(add, tropomap, tmp_path, make, words):
    table = tidy_table(12, 1, start="2024-02-04T12:00").drop(columns="ztd_mm")
    later = table.assign(time="2024-02-05T12:00Z")
    tropomap("import", saved(make(), tmp_path / "model.nc"), "--name", "net")
    model = Catalogue().open("net").model(NOON)
    zwd = model.at(table.lat, np.minimum(table.lon, 13), table.height - 47).zwd_mm + 3
    add(table.assign(zwd_mm=zwd), later.assign(zwd_mm=zwd))

    def solved(*flags):
        tropomap("tomography", "net", "--spacing", 150, "--out", tmp_path / "field.nc", *flags)
        return xr.load_dataset(tmp_path / "field.nc")

    field, without = solved(), solved("--set", "weather_model=false")
    assert f"In 1 window: {FROM_MODEL}" in field.prior and words in field.prior and "prior" not in without.attrs
    assert f"In 1 window: {MODEL_LEFT_OUT}" in field.comment
    assert field.nwet[1].equals(without.nwet[1]) and not field.nwet_prior[0].equals(without.nwet_prior[0])
