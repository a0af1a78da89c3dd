"""Damaged files: they are named, never read, and repaired by importing again."""

import shutil

import numpy as np
import pandas as pd
import pytest

from compute.errors import DamagedError, TropomapError
from compute.exports.tables import observations_csv
from compute.importing.pipeline import import_files
from compute.products.datasets import check
from compute.store import checksums, parts
from compute.store.catalogue import Catalogue
from compute.store.manifest import load_manifest
from tests.atmosphere.test_own_terrain import geotiff
from tests.formats.written import SOUNDING
from tests.made_up import rewrite_manifest, tidy_table
from tests.store.harm import contents, flip, remove, truncate


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """A home whose dataset came from three files, the last of which also corrects the first."""
    root, table = tmp_path_factory.mktemp("three"), tidy_table(4, 6)
    pieces = {"a.csv": table[:8], "b.csv": table[8:16], "c.csv": pd.concat([table[:1].assign(ztd_mm=2222), table[16:]])}
    for name, piece in pieces.items():
        piece.to_csv(root / name, index=False)
        import_files(Catalogue(root / "home"), "net", [root / name])
    return root


@pytest.fixture
def folder(three, home):
    return shutil.copytree(three / "home", home) / "datasets/net"


@pytest.fixture
def again(three):
    return lambda *names, **more: import_files(Catalogue(), "net", [three / name for name in names], **more)


def faults():
    return list(check(Catalogue(), "net").faults)


def part(number):
    return f"parts/{Catalogue().open('net').manifest.parts[number].file}"


def state():
    dataset = Catalogue().open("net")
    return dataset.pin, observations_csv(dataset)


@pytest.mark.parametrize("harm", [flip, truncate, remove])
def test_a_damaged_part_is_named_by_commands_and_restored_by_its_file(folder, again, tropomap, tmp_path, harm):
    before, file = contents(folder), part(1)
    assert tropomap("check", "net").out.startswith("net is sound: 3 revisions")
    harm(folder / file)
    for command in (["export", "net", "--out", tmp_path / "out.csv"], ["check", "net"]):
        outcome = tropomap(*command)
        assert outcome.code == 1 and file in outcome.err and not (tmp_path / "out.csv").exists()
    assert "(revision 2, 3)" in outcome.out and "import b.csv again" in outcome.out
    assert len(Catalogue().open("net", 1).read()) == 8
    assert file in again("b.csv").warnings[-1] and contents(folder) == before


def test_every_file_is_checked_and_all_are_restored_at_once(folder, again):
    before = contents(folder)
    for file in before:
        flip(folder / file)
        assert faults() == [file]
        (folder / file).write_bytes(before[file])
    for path in folder.glob("parts/*"):
        flip(path)
    flip(folder / "latest.json")
    again("a.csv", "b.csv", "c.csv")
    assert contents(folder) == before


def test_no_flipped_bit_in_a_manifest_passes(folder):
    path, rng = folder / "manifests/000003.json", np.random.default_rng(0)
    sound = path.read_bytes()
    for place in [*range(40), *rng.integers(len(sound), size=200), *range(len(sound) - 85, len(sound))]:
        flip(path, (place + 0.5) / len(sound), int(rng.integers(8)))
        with pytest.raises(DamagedError, match=r"manifests/000003\.json"):
            load_manifest(folder, 3)
        path.write_bytes(sound)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_missing_manifest_is_named_and_comes_back_with_its_pin(folder, again, tropomap, number):
    before, pin, file = state(), Catalogue().open("net", number).pin, f"manifests/00000{number}.json"
    remove(folder / file)
    listed = tropomap("list")
    assert faults() == [file] and file in listed.err and "north-america-1995" in listed.out
    with pytest.raises(DamagedError, match=file):
        Catalogue().open("net", pin if number < 3 else None)
    assert number == 3 or state() == before
    again("a.csv", "b.csv", "c.csv")
    assert not faults() and state() == before and Catalogue().open("net", number).pin == pin


def test_the_files_may_come_again_one_by_one_and_undo_no_correction(folder, again):
    before = contents(folder)
    for number in (0, 2):
        flip(folder / part(number))
    assert "import c.csv again" in " ".join(again("a.csv").warnings)
    again("b.csv")
    again("c.csv")
    assert contents(folder) == before


def test_a_part_is_named_and_restored_along_with_the_only_manifest_that_lists_it(folder, again):
    before, files = state(), ["manifests/000003.json", part(2)]
    for file in files:
        truncate(folder / file)
    assert faults() == files
    again("c.csv")
    assert not faults() and state() == before


def test_other_data_does_not_pass_for_a_repair(folder, three, write):
    remove(folder / "manifests/000003.json")
    before = contents(folder)
    with pytest.raises(TropomapError, match=r"000003\.json is missing, so nothing was added"):
        import_files(Catalogue(), "net", [write(tidy_table(4, 2, start="2025-01-01"), "c.csv")])
    assert contents(folder) == before


def test_some_of_a_parts_rows_do_not_pass_for_all(folder, three, write):
    flip(folder / (file := part(1)))
    with pytest.raises(TropomapError, match=file):
        import_files(Catalogue(), "net", [write(pd.read_csv(three / "b.csv")[1:], "b.csv")])
    assert faults() == [file]


def test_a_dry_run_tells_of_damage_and_leaves_it(folder, again):
    flip(folder / (file := part(1)))
    before, report = contents(folder), again("b.csv", dry_run=True)
    assert report.revision.is_new and file in report.warnings[-1] and contents(folder) == before


def test_files_that_no_longer_give_the_same_bytes_repair_it_as_a_new_revision(folder, again, monkeypatch):
    _, table = state()
    flip(folder / part(1))
    monkeypatch.setattr(parts, "ROW_GROUP", 3)
    assert "Links to revision 2, 3 no longer work" in again("b.csv").warnings[-1]
    dataset = Catalogue().open("net")
    assert not faults() and observations_csv(dataset) == table
    assert (dataset.manifest.revision, dataset.manifest.rows, dataset.counts(dataset.variables[0]).sum()) == (4, 24, 24)


def test_joined_parts_soundings_and_terrain_are_checked_and_restored(add, write):
    table = tidy_table(3, 8)
    files = [write(table[start : start + 3]) for start in range(0, 24, 3)]
    files += [write(SOUNDING), write(geotiff([[500] * 4] * 4))]
    for file in files:
        dataset = import_files(Catalogue(), "net", [file]).dataset
    before = contents(dataset.folder)
    assert len(dataset.manifest.parts) == 2
    for name in dataset.manifest.files:
        flip(dataset.folder / "parts" / name)
    for read in (dataset.read, dataset.terrain, lambda: dataset.table("soundings")):
        with pytest.raises(DamagedError):
            read()
    import_files(Catalogue(), "net", files)
    assert contents(dataset.folder) == before


@pytest.mark.parametrize("has_crcs", [True, False], ids=["as written", "as in format 1"])
def test_an_epoch_checks_little_of_a_large_part_and_is_never_wrong(add, monkeypatch, has_crcs):
    monkeypatch.setattr(parts, "ROW_GROUP", 200)
    monkeypatch.setattr(checksums, "BLOCK_BYTES", 1024)
    folder = add(tidy_table(50, 80)).dataset.folder
    if not has_crcs:
        rewrite_manifest(folder / "manifests/000001.json", lambda m: {"parts": [m["parts"][0] | {"crc32": ""}]})
    dataset, path, time = Catalogue().open("net"), folder / part(0), pd.Timestamp("2024-02-05T12:00Z")
    epoch, sound, checked, crc = dataset.read(span=(time, time)), path.read_bytes(), [], checksums._crc
    monkeypatch.setattr(checksums, "_crc", lambda block: checked.append(len(block)) or crc(block))
    dataset.read(span=(time, time))
    assert 0 < sum(checked) < len(sound) / 3

    refused = 0
    for share in np.linspace(0, 0.9999, 60):
        flip(path, share)
        with pytest.raises(DamagedError):
            dataset.read()
        try:
            assert dataset.read(span=(time, time)).equals(epoch)
        except DamagedError:
            refused += 1
        path.write_bytes(sound)
    assert 0 < refused < 25
