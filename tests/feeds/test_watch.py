import gzip
import io
import itertools
import os
import shutil

import pytest

from compute.errors import TropomapError
from compute.feeds import quarantine, watching
from compute.feeds.watching import Watch
from compute.formats.contents import ReadOptions
from compute.formats.growing import ending_of
from compute.importing.pipeline import import_files
from compute.store.catalogue import Catalogue
from tests.formats import written

PLACES = "station,lat,lon,height\n"


def table(hour, ztd=2400.5, station="A"):
    return f"station,time,lat,lon,height,ztd_mm\n{station},2024-02-04T{hour:02d}:00Z,48,11,500,{ztd}\n"


def unplaced(hour, stations, ztd=2400.5):
    return "station,time,ztd_mm\n" + "".join(f"{id_},2024-02-04T{hour:02d}:00Z,{ztd}\n" for id_ in stations)


class Scene:
    """A watched folder, on a clock that the test turns."""

    def __init__(self, folder):
        self.folder, self.now, self._order = folder, 0, itertools.count(1)
        folder.mkdir()
        self.start()

    def start(self, **settings):
        self.watch = Watch(Catalogue(), "live", self.folder, settle=3, **settings)

    def drop(self, name, content):
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (0, next(self._order)))

    def wait(self, seconds=5):
        """Returns the warnings of that time."""
        start, self.now = self.now, self.now + seconds
        return [said for now in range(start, self.now) for news in self.watch.step(now) for said in news.warnings]

    @property
    def revision(self):
        return Catalogue().open("live").manifest.revision if "live" in Catalogue().names() else 0

    @property
    def values(self):
        rows = Catalogue().open("live").read()
        return {f"{row.station}{row.time.hour}": row.ztd_mm for row in rows.itertuples()}


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path / "incoming")


def test_a_file_is_imported_only_when_it_has_stopped_growing(scene):
    for hours in range(1, 5):
        scene.drop("a.csv", unplaced(0, "") + "".join(table(hour).splitlines(True)[1] for hour in range(hours)))
        scene.wait(2)
    scene.drop("a.csv", table(0))
    assert (scene.wait(3), scene.revision) == ([], 0)
    assert (scene.wait(1), scene.values) == ([], {"A0": 2400.5})


def test_a_writer_that_stalls_within_a_line_is_given_longer(scene):
    scene.drop("stalled.csv", table(0)[:-3])
    scene.drop("unended.csv", table(1).rstrip())
    scene.drop("later.csv.part", table(2))
    assert (scene.wait(20), scene.revision) == ([], 0)
    scene.drop("stalled.csv", table(0))
    assert (scene.wait(15), scene.values) == ([], {"A0": 2400.5, "A1": 2400.5})


def test_an_open_sinex_file_gives_its_whole_lines_once_as_it_grows(scene):
    head = written.nevada().partition(" EQUA 24:")[0]
    rows = "".join(
        f" EQUA 24:060:{h * 3600:05d} {2500 + h}.5 2.5 201.5 -0.5 0.2 0.7 0.2 32.1 0.4 285.1\n" for h in range(3)
    )
    width = len(rows) // 3
    for written_so_far, whole in ((width, 1), (width + 22, 1), (2 * width - 3, 1), (2 * width + 3, 2), (3 * width, 3)):
        scene.drop("open.tro", head + rows[:written_so_far])
        assert (scene.wait(), scene.values) == ([], {f"EQUA{h}": 2500.5 + h for h in range(whole)})
    scene.drop("open.tro", head + rows + "-TROP/SOLUTION\n%=ENDTRO")
    assert (scene.wait(40), scene.revision, len(Catalogue().open("live").read())) == ([], 3, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_half_a_number_is_never_read_however_long_its_writer_stalls(scene, encoding):
    text = table(0, station="Pécs") + table(1, 2410.5, "Pécs").splitlines(True)[1]
    for cut in (-4, -36):  # Within the number, and within the id.
        scene.drop("a.csv", text.encode(encoding)[: cut * (1 + (encoding == "utf-16"))])
        assert (scene.wait(40), scene.values) == ([], {"Pécs0": 2400.5})
    scene.drop("a.csv", text.rstrip().encode(encoding))
    assert (scene.wait(40), scene.values) == ([], {"Pécs0": 2400.5, "Pécs1": 2410.5})


def test_a_file_that_never_rests_is_read_as_far_as_it_has_come(scene, monkeypatch):
    path, inspect = scene.folder / "a.csv", quarantine.inspect

    def inspect_while_it_grows(*arguments):
        path.write_text(path.read_text() + "A,2024-02-04T23:00Z,48,11,500,24")
        return inspect(*arguments)

    monkeypatch.setattr(quarantine, "inspect", inspect_while_it_grows)
    for hours in range(1, 17):
        scene.drop("a.csv", table(0) + "".join(table(hour).splitlines(True)[1] for hour in range(1, hours)))
        assert scene.wait(2) == []
    assert (scene.revision, scene.values) == (1, {f"A{hour}": 2400.5 for hour in range(16)})


@pytest.mark.parametrize(
    ("text", "is_cut"),
    [
        (" ELEVATION CUTOFF ANGLE 7\n A 24:060:00000 2400.5 5.5\n A 24:060:00300 2400.5 5", True),
        ("*SITE EPOCH TROTOT\n A 24:060:00000 24", True),
        ("ztd,time,id\n2400,12:00,ALPHA\n2400,13:00,AL", True),
        ("id,time,ztd\nA,12:00,2400\nA,13:00,240", True),
        ("id,time,hpa\nA,12:00,1000.5\nA,13:00,999.5", False),
        ("id,lat,lon,name\nA,48,11,Augsburg\nB,48,10,Ulm", False),
        ("id,lat,lon,height\nA,48,11,500", False),
    ],
)
def test_a_last_line_with_no_end_is_judged_by_those_above_it(text, is_cut):
    ending = ending_of(io.BytesIO(text.encode()))
    assert (ending.is_cut, ending.length) == (is_cut, text.rindex("\n") + 1 if is_cut else len(text))


def test_the_list_given_to_a_watch_is_whole_however_it_ends(scene, write):
    scene.start(stations=write(PLACES + "B,49,12,300.25\nA,48,11,95"))
    scene.drop("a.csv", unplaced(0, "A"))
    assert (scene.wait(), scene.values) == ([], {"A0": 2400.5})


def test_an_open_cost_file_may_lack_the_samples_that_it_promises(scene):
    scene.drop("open.dat", written.COST.rpartition("FFFF 2302.5")[0])
    assert (scene.wait(40), scene.values) == ([], {"HILL23": 2301.5})


def test_a_burst_of_files_is_one_revision_in_which_the_newest_wins(scene):
    for number in range(6):
        scene.drop(f"day/{9 - number}.csv", table(number // 2, 2400 + number))
        scene.wait(2)
    scene.wait()
    assert (scene.revision, scene.values) == (1, {"A0": 2401, "A1": 2403, "A2": 2405})


def test_a_file_that_never_rests_does_not_hold_up_the_others_for_good(scene):
    scene.drop("a.csv", table(0))
    for second in range(35):
        scene.drop("log.txt", "x" * (second + 1))
        scene.wait(1)
    assert scene.values == {"A0": 2400.5}


def test_bad_files_are_reported_once_and_tried_again_when_they_change(scene):
    scene.drop("day/cut.gz", gzip.compress(table(1).encode())[:-12])
    scene.drop("good.csv", table(0))
    scene.drop("notes.pdf", "%PDF-1.4\n")
    assert [said.split(":")[0] for said in scene.wait(40)] == ["day/cut.gz", "notes.pdf"]
    assert (scene.revision, scene.values) == (1, {"A0": 2400.5})
    scene.drop("day/cut.gz", gzip.compress(table(1).encode()))
    assert (scene.wait(), list(scene.values)) == ([], ["A0", "A1"])


def test_a_fault_in_a_reader_is_one_bad_file(scene, monkeypatch):
    read = quarantine.read_source
    monkeypatch.setattr(
        quarantine, "read_source", lambda source, *more: read(source, *more) if "a" in source.name else 0
    )
    scene.drop("a.csv", table(0))
    scene.drop("b.csv", table(1))
    assert "b.csv: reading it failed with TypeError" in scene.wait()[0]
    assert list(scene.values) == ["A0"]


def test_a_fault_after_reading_is_one_bad_file_too(scene, monkeypatch):
    def faulty(catalogue, name, paths, *more, **options):
        return import_files(catalogue, name, paths, *more, **options) if paths[-1].name == "a.csv" else 1 / 0

    monkeypatch.setattr(watching, "import_files", faulty)
    scene.drop("a.csv", table(0))
    scene.drop("b.csv", table(1))
    assert "b.csv: importing it failed with ZeroDivisionError" in scene.wait()[0]
    assert list(scene.values) == ["A0"]


def test_files_wait_for_station_lists_and_do_not_undo_later_corrections(scene):
    scene.drop("first.csv", unplaced(0, "AB"))
    assert "until it changes or more stations are known" in scene.wait()[0]
    scene.drop("some.csv", PLACES + "A,48,11,500\n")
    assert (scene.wait(), scene.values) == ([], {"A0": 2400.5})
    scene.drop("correction.csv", unplaced(0, "A", 2410))
    scene.wait()
    scene.drop("more.csv", PLACES + "B,49,12,300\n")
    assert (scene.wait(), scene.values) == ([], {"A0": 2410, "B0": 2400.5})


def test_a_file_that_cannot_be_placed_keeps_out_no_other(scene):
    scene.drop("lost.csv", unplaced(0, "Z"))
    scene.drop("a.csv", table(0))
    scene.drop("b.csv", unplaced(1, "A"))
    assert "lost.csv: no lat" in scene.wait()[0]
    assert list(scene.values) == ["A0", "A1"]


def test_a_restart_reads_only_what_is_new_and_remembers_the_lists(scene, monkeypatch):
    scene.drop("places.csv", PLACES + "A,48,11,500\nB,49,12,300\n")
    scene.drop("old.csv", unplaced(0, "A"))
    scene.wait()
    scene.drop("new.csv", unplaced(1, "B"))
    scene.start()
    news = [news for now in (0, 5) for news in scene.watch.step(now)]
    assert [[file.name for file in each.report.files] for each in news] == [["new.csv", "places.csv"]]
    assert list(scene.values) == ["A0", "B1"]


def test_a_damaged_journal_and_a_deleted_dataset_are_made_good(scene, home):
    scene.drop("a.csv", table(0))
    scene.wait()
    next(home.glob("watches/*.json")).write_text("{")
    scene.start()
    assert (scene.wait(), scene.revision) == ([], 1)
    Catalogue().delete("live")
    assert (scene.wait(), scene.values) == ([], {"A0": 2400.5})


def test_a_vanished_folder_is_waited_for(scene):
    shutil.rmtree(scene.folder)
    assert ["waiting for it to come back" in said for said in scene.wait()] == [True]
    scene.folder.mkdir()
    scene.drop("a.csv", table(0))
    assert (scene.wait(), scene.revision) == ([], 1)


def test_a_full_disk_only_delays_the_import(scene, monkeypatch):
    def refuse(*_, **__):
        raise TropomapError("Cannot write: No space left on device")

    scene.drop("a.csv", table(0))
    with monkeypatch.context() as patch:
        patch.setattr(watching, "import_files", refuse)
        assert ["No space left" in said for said in scene.wait(80)] == [True]
    assert (scene.wait(40), scene.revision) == ([], 1)


def test_flags_apply_to_the_files_that_they_suit(scene):
    scene.start(options=ReadOptions.parse(columns=["ztd=Q"], timezone="+02:00"))
    scene.drop("theirs.csv", "station,time,lat,lon,height,Q\nA,2024-02-04 05:00,48,11,500,2401\n")
    assert (scene.wait(), scene.values) == ([], {"A3": 2401})
    scene.drop("ours.csv", table(4))
    assert "there is no column 'Q'" in scene.wait()[0]
    assert scene.values == {"A3": 2401, "A4": 2400.5}


def test_once_imports_what_is_there_and_fails_for_what_it_left_out(tropomap, scene, monkeypatch):
    monkeypatch.setenv("TROPOMAP_HOME", str(scene.folder / "home"))  # Its own files are not taken for arrivals.
    arguments = ("watch", scene.folder, "--name", "live", "--once", "--settle", "0")
    scene.drop("a.csv", table(0))
    assert "Added 1 row" in tropomap(*arguments).out
    scene.drop("b.csv", "%PDF\n")
    for _ in range(2):
        outcome = tropomap(*arguments)
        assert (outcome.code, outcome.out, outcome.err.splitlines()[-1]) == (1, "", "Error: 1 file left out: b.csv")
    assert "no such folder" in tropomap("watch", scene.folder / "x", "--name", "live").err
