import json

import numpy as np
from pytest import approx

from compute.methods.registry import STATION_METHODS
from compute.products import fitting, validating
from compute.products.request import Request
from compute.products.stations import station_table
from compute.products.workspace import Workspace
from compute.validation.scores import scores


def view(catalogue=None, **query):
    return (Workspace(catalogue) if catalogue else Workspace()).view(Request.parse({"dataset": "net"} | query))


def test_scores_by_hand():
    result = scores(np.array([0.0, 1, 2, 9]), np.array([1.0, 0, 5, np.nan]), np.ones(4))
    expected = {"n": 3, "rms": (11 / 3) ** 0.5, "mae": 5 / 3, "bias": 1, "variance": 8 / 3, "cc": 2 / 7**0.5}
    assert result == approx(expected | {"max_positive": 3, "max_negative": -1, "cover95": 2 / 3, "rejected": 0})


def test_rejection_drops_what_lies_beyond_2_58_times_the_rms():
    result = scores(np.zeros(21), np.r_[np.tile([1.0, -1], 10), 30], reject=True)
    assert (result["n"], result["rms"], result["rejected"], result["cover95"]) == (20, 1, 1, None)


def test_validate_prints_the_contracts_fields_for_each_method(tropomap, net):
    outcome = tropomap(
        "validate", "net", "--method", "gpr", "--method", "idw", "--set", "neighbours=4", "--epochs", 3, "--json"
    )
    gpr, idw = json.loads(outcome.out)
    assert gpr.keys() >= {"method", "n", "rms", "mae", "bias", "variance", "cc", "cover95", "seconds"}
    assert (gpr["n"], gpr["set"], idw["set"], idw["cover95"]) == (90, "", "neighbours:4", None)
    assert "none of idw has an option 'sill'" in tropomap("validate", "net", "--method", "idw", "--set", "sill=3").err


def test_scores_from_a_stations_own_partners_are_labelled(tropomap, net):
    assert "own series" in tropomap("validate", "net", "--method", "kriging", "--threshold", 0.5, "--epochs", 2).err


def test_a_station_that_its_neighbours_contradict_still_counts_against_every_method(net, add):
    add(net.assign(ztd_mm=net.ztd_mm + 300 * (net.station == "S005")), name="faulty")
    faulty = view(dataset="faulty")
    (result,) = validating.validation([faulty], [faulty.time]).run()
    assert result.scores()["n"] == 30 and result.scores()["max_negative"] == approx(-300, abs=20)
    assert result.by_station().station[0] == "S005"


def test_error_grows_as_the_network_is_thinned(add):
    from tests.made_up import tidy_table

    add(tidy_table(120, 1))
    shown = view(method="kriging")
    result = validating.spacing_experiment([shown], [shown.time]).run()
    assert result.stations.tolist() == [96, 48, 24, 12]
    assert result.spacing_km.is_monotonic_increasing and result.rms.iloc[-1] > 2 * result.rms.iloc[0]


def test_every_method_scores_under_30_mm_in_hungary(shared, tropomap):
    tropomap("import", shared / "cases/hungary-2024.csv.gz", "--name", "hu")
    results = json.loads(tropomap("validate", "hu", "--epochs", 16, "--json").out)
    assert [result["method"] for result in results if result["rms"] < 30] == list(STATION_METHODS)


def test_optimal_interpolation_over_gmao_scores_under_10_mm(california):
    shown = view(california, dataset="california", method="oi", set="background:model")
    (result,) = validating.validation([shown], shown.epochs()).run()
    assert result.scores()["n"] == 32_219 and result.scores()["rms"] < 10


def test_the_corrupt_californian_rows_are_flagged_and_few_others(california):
    shown = view(california, dataset="california", method="idw")
    dots = [station_table(shown.at(epoch)) for epoch in shown.epochs()]
    corrupt, flagged = np.concatenate([[d.sigma == d.observed, d.flag != ""] for d in dots], axis=1)
    assert corrupt.sum() == flagged[corrupt].sum() == 210
    assert flagged[~corrupt].mean() < 0.02


def test_with_only_a_background_at_a_time_the_analysis_is_that_background(net, add):
    add(net[:30].assign(time="2024-03-01T00:00Z"), background=True)
    surface = fitting.surface(view(method="oi", time="2024-03-01"))
    assert "background alone" in surface.notes[0]
