"""What an import adds to a dataset, replaces in it, or refuses."""

import pandas as pd
import pytest

from compute.errors import BadFileError
from tests.made_up import row


def test_the_later_value_wins_with_its_sigma_and_other_variables_stay(add):
    add(row("ztd_mm,ztd_sigma_mm,pressure_hpa", "2300,2,980"))
    report = add(row("ztd_mm,pressure_hpa", "2310,"))
    (stored,) = report.dataset.read().to_dict("records")
    assert (stored["ztd_mm"], stored["pressure_hpa"], pd.isna(stored["ztd_sigma_mm"])) == (2310, 980, True)
    assert (report.revision.added, report.revision.changed) == (0, 1)


def test_the_later_file_of_one_import_wins(add):
    assert add(row("ztd_mm", 2300), row("ztd_mm", 2320)).dataset.read().ztd_mm.tolist() == [2320]


def test_importing_the_same_file_again_makes_no_revision(add, net):
    assert add(net).dataset.manifest.revision == 1


def test_weather_imported_in_pieces_gives_delays_once_it_is_complete(add):
    assert not add(row("pressure_hpa", 980)).dataset.derived
    dataset = add("station,time,temperature_k,humidity_percent\nA,2024-01-01T00:00Z,280,50\n").dataset
    assert dataset.variables[0].name == "ztd"
    assert 2250 < dataset.read().ztd_mm[0] < 2300


def test_rows_with_no_position_are_reported(add, write):
    stations = write("station,lat,lon,height\nA,48,12,300\n")
    report = add("station,time,ztd_mm\nA,2024-01-01,2300\nB,2024-01-01,2310\n", stations=stations)
    assert report.dataset.read()[["station", "lat"]].to_numpy().tolist() == [["A", 48]]
    assert "1 row left out" in report.warnings[0] and "for B" in report.warnings[0]


def test_one_bad_file_among_good_ones_changes_nothing(add, home):
    add(row("ztd_mm", 2300))
    before = sorted(home.rglob("*"))
    for name in ("net", "new"):
        with pytest.raises(BadFileError):
            add(row("ztd_mm", 2310), row("ztd_mm", "oops"), name=name)
    assert sorted(home.rglob("*")) == before


def test_a_variable_cannot_change_its_unit_unnoticed(add):
    add(row("snow_cm", 3))
    with pytest.raises(BadFileError, match="snow_cm and snow_m"):
        add(row("snow_m", 3))
