from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pyarrow.parquet as pq
import pytest

from compute.errors import BadParameterError, TropomapError
from compute.importing.pipeline import import_files
from compute.store import draft, parts
from compute.store.catalogue import DEFAULT_DATASET, Catalogue
from tests.made_up import rewrite_manifest, row, tidy_table


def test_an_old_revision_shows_the_same_data_for_good(add):
    add(row("ztd_mm", 2300))
    add(row("ztd_mm", 2310), row("ztd_mm", 2320, hour=1))
    assert Catalogue().open("net", 1).read().ztd_mm.tolist() == [2300]
    assert Catalogue().open("net").read().ztd_mm.tolist() == [2310, 2320]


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
