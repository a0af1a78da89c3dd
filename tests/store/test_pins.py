"""A revision's number or pin gives the data that it first gave, or none."""

import shutil

import pytest

import compute
from compute.errors import DamagedError, GoneError
from compute.products.datasets import check
from compute.store.catalogue import DEFAULT_DATASET, Catalogue
from tests.store.harm import flip


def row(ztd):
    return f"station,time,lat,lon,height,ztd_mm\nA,2024-01-01,48,12,300,{ztd}\n"


def delay(rev, name="net"):
    return compute.observations(name, rev=rev).ztd_mm[0]


def assert_gone(*revs, name="net"):
    for rev in revs:
        with pytest.raises(GoneError, match=f"revision {rev} of {name} is gone"):
            delay(rev, name)


def test_numbers_and_pins_name_the_same_revisions(add):
    first, second = (add(row(ztd)).dataset.pin for ztd in (2301, 2302))
    assert [delay(rev) for rev in (1, "1", first, first.upper(), second, None)] == [2301] * 4 + [2302] * 2
    assert compute.datasets().pin["net"] == compute.observations("net").attrs["pin"] == second
    assert_gone("2" + first[1:], "9" + first[1:])


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_dataset_that_is_deleted_and_imported_again_goes_on_counting(add, by_hand):
    old = [add(row(ztd)).dataset for ztd in (2301, 2302)]
    shutil.rmtree(old[0].folder) if by_hand else Catalogue().delete("net")
    assert add(row(2303)).dataset.manifest.revision == 3 and delay(3) == 2303
    assert_gone(1, 2, *(dataset.pin for dataset in old))
    assert not check(Catalogue(), "net").faults


def test_a_pin_is_enough_where_the_record_of_numbers_is_lost(add, home):
    pin = add(row(2301)).dataset.pin
    shutil.rmtree(home)
    add(row(2302))
    assert_gone(pin)


def test_a_dataset_renamed_to_a_used_name_keeps_its_pins_and_gets_an_unused_number(add):
    old = [add(row(ztd)).dataset.pin for ztd in (2301, 2302, 2303)]
    other = add(row(2350), name="other").dataset.pin
    Catalogue().rename("net", "former")
    Catalogue().rename("other", "net")
    assert_gone(1, 2, 3, *old)
    assert (Catalogue().open("net").manifest.revision, delay(4), delay(other)) == (4, 2350, 2350)
    assert (delay(2, "former"), delay(old[0], "former")) == (2302, 2301)
    assert add(row(2351)).dataset.manifest.revision == 5 and not check(Catalogue(), "net").faults
    assert add(row(2360), name="other").dataset.manifest.revision == 2


def test_renaming_back_brings_the_links_back(add):
    add(row(2301))
    Catalogue().rename("net", "aside")
    Catalogue().rename("aside", "net")
    assert (Catalogue().open("net").manifest.revision, delay(1)) == (1, 2301)


def test_a_folder_moved_by_hand_does_not_answer_to_the_numbers_of_another(add):
    old, other = add(row(2301)).dataset, add(row(2350), name="other").dataset
    shutil.rmtree(old.folder)
    other.folder.rename(old.folder)
    assert_gone(1, old.pin)
    assert delay(other.pin) == 2350


def test_a_restored_backup_does_not_repeat_the_numbers_that_came_after_it(add, tmp_path):
    folder = add(row(2301)).dataset.folder
    shutil.copytree(folder, tmp_path / "backup")
    add(row(2302))
    shutil.rmtree(folder)
    shutil.copytree(tmp_path / "backup", folder)
    assert add(row(2303)).dataset.manifest.revision == 3 and delay(1) == 2301
    assert_gone(2)


def test_a_dataset_that_hides_a_built_in_one_does_not_answer_to_its_numbers(add):
    pin, own = Catalogue().open(DEFAULT_DATASET).pin, add(row(2301)).dataset
    own.folder.rename(own.folder.with_name(DEFAULT_DATASET))
    assert_gone(1, pin, name=DEFAULT_DATASET)
    assert delay(own.pin, DEFAULT_DATASET) == 2301


def test_a_damaged_record_of_numbers_refuses_numbers_but_not_pins(add, home):
    pin = add(row(2301)).dataset.pin
    flip(path := next(home.glob("names/*")))
    with pytest.raises(DamagedError, match=path.name):
        delay(1)
    assert delay(pin) == 2301 and len(check(Catalogue(), "net").faults) == 1
    add(row(2301))
    assert delay(1) == 2301
