import numpy as np
from pytest import approx

from benchmarks import tomography as benchmark
from compute.products.workspace import Workspace
from tests.made_up import tidy_table
from tests.tomography.runs import tomography_run
from webapp.cache import open_cache


def test_a_filter_resumed_from_the_cache_equals_one_pass(net, tmp_path):
    cached = Workspace(cache=open_cache(tmp_path))
    filtered = tomography_run("net", cached, solver="kalman", cell=80)
    one_pass = list(filtered.solve_all())
    assert filtered.solution(filtered.times[-1]).nwet == approx(one_pass[-1].nwet)
    assert all((a.nwet == b.nwet).all() for a, b in zip(filtered.through_time().run(), one_pass, strict=True))
    restarted = tomography_run("net", cached, solver="kalman", cell=80, start=filtered.times[-1].isoformat())
    assert abs(restarted.solution(filtered.times[-1]).nwet - one_pass[-1].nwet).max() > 0.01


def test_auto_beats_its_target_against_sondes_that_it_never_saw(shared):
    workspace = Workspace()
    benchmark.import_hungary(workspace)
    error, sigma = benchmark.against_sondes(workspace, "auto")
    assert len(error) == 79 * 6 and np.sqrt(np.mean(error**2)) <= 3.25
    assert 0.90 <= np.mean(abs(error) <= 1.96 * sigma) <= 0.99


def test_a_page_shows_about_a_day_and_a_short_remainder_joins_the_last(add):
    add(tidy_table(count=4, hours=53))
    whole = tomography_run("net")
    assert [len(whole.around(whole.times[place]).times) for place in (0, 23, 24, 52)] == [24, 24, 29, 29]
