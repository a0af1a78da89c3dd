"""A dataset that an earlier Tropomap wrote. format_1/make.py made it, and noted that version's answers."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import compute
from compute.errors import DamagedError, GoneError
from compute.exports.tables import observations_csv
from compute.importing.pipeline import import_files
from compute.products.datasets import check
from compute.store import parts
from compute.store.catalogue import Catalogue
from tests.store.format_1.make import delays
from tests.store.harm import contents, flip, remove, truncate

OLD = Path(__file__).with_name("format_1")
IMPORTED = ["first.csv", "second.csv", "corrected.csv", "sounding.csv", "model.csv"]
FIRST_PIN = "1-926df2246e2b"  # Links hold it, so it may never change.


@pytest.fixture
def folder(home):
    return shutil.copytree(OLD / "home", home) / "datasets/old"


def exports_as_it_did(rev=None, answer="export.csv"):
    return observations_csv(Catalogue().open("old", rev)) == (OLD / "answers" / answer).read_bytes()


def test_it_gives_the_same_answers_and_is_not_rewritten(folder):
    assert exports_as_it_did() and exports_as_it_did(1, "export-1.csv") and exports_as_it_did(FIRST_PIN, "export-1.csv")
    for method in ("idw", "oi"):
        predicted = compute.predict("old", pd.read_csv(OLD / "files/points.csv"), method=method)
        assert predicted.ztd_mm.tolist() == approx(pd.read_csv(OLD / f"answers/{method}.csv").ztd_mm.tolist(), abs=0.05)
    dataset = Catalogue().open("old")
    assert (dataset.manifest.format, len(dataset.table("soundings")), len(dataset.background.read())) == (1, 4, 24)
    assert not check(Catalogue(), "old").faults
    assert contents(folder) == contents(OLD / "home/datasets/old")


def test_it_can_be_added_to_and_a_watch_still_knows_it(folder, add):
    before, known_as = contents(folder), (OLD / "answers/identity.txt").read_text().strip()
    assert Catalogue().origin("old") == known_as
    manifest = add(delays([4]), name="old").dataset.manifest
    assert (manifest.format, manifest.revision, manifest.rows, manifest.origin) == (2, 6, 60, known_as)
    assert contents(folder).items() >= before.items() and not check(Catalogue(), "old").faults
    assert exports_as_it_did(5) and exports_as_it_did(FIRST_PIN, "export-1.csv")


def test_its_numbers_are_not_used_again_once_it_is_deleted(folder, add):
    Catalogue().delete("old")
    assert add(delays([4]), name="old").dataset.manifest.revision == 6
    for rev in (1, 5, FIRST_PIN):
        with pytest.raises(GoneError):
            Catalogue().open("old", rev)


def test_a_flipped_bit_in_any_of_its_parts_is_found_and_importing_again_repairs_it(folder):
    paths = sorted(folder.glob("parts/*"))
    for path in paths:
        flip(path, 0.1)
    assert set(check(Catalogue(), "old").faults) == {f"parts/{path.name}" for path in paths}
    with pytest.raises(DamagedError, match=r"parts/\w+.parquet does not match"):
        Catalogue().open("old").read()
    shutil.copytree(OLD / "home/datasets/old", folder, dirs_exist_ok=True)

    flip(folder / "parts" / Catalogue().open("old").manifest.parts[1].file, 0.1)
    import_files(Catalogue(), "old", [OLD / "files/second.csv"])
    assert exports_as_it_did() and not check(Catalogue(), "old").faults


@pytest.mark.parametrize(("number", "harm"), [(1, remove), (2, remove), (4, remove), (5, truncate)])
def test_a_lost_manifest_is_named_hides_no_later_one_and_is_restored(folder, monkeypatch, number, harm):
    pin, file = Catalogue().open("old", number).pin, f"manifests/00000{number}.json"
    harm(folder / file)
    assert list(check(Catalogue(), "old").faults) == [file]
    with pytest.raises(DamagedError, match=file):
        Catalogue().open("old", number)
    assert number == 5 or exports_as_it_did()
    monkeypatch.setattr(parts, "ROW_GROUP", 3)  # The same rows in other bytes, as from a later Parquet library.
    import_files(Catalogue(), "old", [OLD / "files" / IMPORTED[number - 1]], background=number == 5)
    assert not check(Catalogue(), "old").faults and exports_as_it_did() and Catalogue().open("old", number).pin == pin


@pytest.mark.parametrize(
    ("was", "now"), [('"rows": 24', '"rows": 25'), ('"tally"', '"tallx"'), ('"revision": 1', '"revision": 3')]
)
def test_a_manifest_is_held_against_its_own_shape_and_its_parts(folder, was, now):
    path = folder / "manifests/000001.json"
    path.write_text(path.read_text().replace(was, now, 1))
    assert list(check(Catalogue(), "old").faults) == ["manifests/000001.json"]


def test_the_loss_of_the_newest_manifest_shows_by_its_parts(folder):
    remove(folder / "manifests/000005.json")
    assert list(check(Catalogue(), "old").faults) == ["manifests/000005.json"]
    import_files(Catalogue(), "old", [OLD / "files/model.csv"], background=True)
    assert not check(Catalogue(), "old").faults and len(Catalogue().open("old", 5).background.read()) == 24
