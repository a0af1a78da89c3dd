from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pandas as pd
import pyarrow.parquet as pq
import pytest

from compute.errors import BadFileError, BadParameterError, TropomapError
from compute.importing.pipeline import import_files
from compute.store import draft, parts
from compute.store.catalogue import DEFAULT_DATASET, Catalogue
from tests.made_up import rewrite_manifest, tidy_table


def row(columns, values, station="A", hour=0):
    return f"station,time,lat,lon,height,{columns}\n{station},2024-01-01T{hour:02d}:00Z,48,12,300,{values}\n"


def test_the_later_value_wins_with_its_sigma_and_other_variables_stay(add):
    add(row("ztd_mm,ztd_sigma_mm,pressure_hpa", "2300,2,980"))
    report = add(row("ztd_mm,pressure_hpa", "2310,"))
    (stored,) = report.dataset.read().to_dict("records")
    assert (stored["ztd_mm"], stored["pressure_hpa"], pd.isna(stored["ztd_sigma_mm"])) == (2310, 980, True)
    assert (report.revision.added, report.revision.changed) == (0, 1)


def test_the_later_file_of_one_import_wins(add):
    assert add(row("ztd_mm", 2300), row("ztd_mm", 2320)).dataset.read().ztd_mm.tolist() == [2320]


def test_an_old_revision_shows_the_same_data_for_good(add):
    add(row("ztd_mm", 2300))
    add(row("ztd_mm", 2310), row("ztd_mm", 2320, hour=1))
    assert Catalogue().open("net", 1).read().ztd_mm.tolist() == [2300]
    assert Catalogue().open("net").read().ztd_mm.tolist() == [2310, 2320]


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


def test_an_import_that_dies_before_its_manifest_leaves_the_last_revision(add, monkeypatch):
    add(row("ztd_mm", 2300))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(draft.Draft, "commit", lambda *_: 1 / 0)
        add(row("ztd_mm", 2310))
    assert Catalogue().open("net").read().ztd_mm.tolist() == [2300]
    assert add(row("ztd_mm", 2310)).dataset.manifest.revision == 2


def test_imports_at_once_all_land(write):
    paths = [write(row("ztd_mm", 2300, station=name)) for name in "ABCD"]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda path: import_files(Catalogue(), "net", [path]), paths))
    assert Catalogue().open("net").read().station.tolist() == list("ABCD")


def test_one_epoch_reads_one_row_group_of_one_part(add, monkeypatch):
    monkeypatch.setattr(parts, "ROW_GROUP", 60)
    add(tidy_table())
    dataset = add(tidy_table(start="2024-03-01")).dataset
    read, original = [], pq.ParquetFile.read_row_groups
    monkeypatch.setattr(
        pq.ParquetFile, "read_row_groups", lambda f, groups, *a: read.append(groups) or original(f, groups, *a)
    )
    time = datetime(2024, 2, 4, 12, tzinfo=UTC)
    assert len(dataset.read(span=(time, time))) == 30
    assert read == [[6]]


@pytest.mark.parametrize("name", ["../x", "a/b", "a\\b", "", ".", "x.", "x" * 65, "a\n", DEFAULT_DATASET])
def test_unsafe_and_built_in_names_are_refused(add, name, home):
    with pytest.raises(BadParameterError, match=r"^name"):
        add(row("ztd_mm", 2300), name=name)
    assert not home.exists()


def test_a_newer_store_format_is_refused_by_name(add):
    path = add(row("ztd_mm", 2300)).dataset.folder / "manifests/000001.json"
    rewrite_manifest(path, lambda _: {"format": 99})
    with pytest.raises(TropomapError, match=r"is in store format 99.*upgrade"):
        Catalogue().open("net")


def test_the_built_in_dataset_is_real_weather_labelled_as_derived():
    dataset = Catalogue().open(DEFAULT_DATASET)
    rows = dataset.read()
    assert rows.time.nunique() == 24 and rows.groupby("time").size().min() > 600
    assert rows.ztd_sea_level_mm.between(2250, 2750).all()
    assert "ztd_mm" in dataset.derived
