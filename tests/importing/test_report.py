import json

import pandas as pd
import pytest

from compute.formats.columns import offered
from compute.formats.contents import Contents, ReadOptions
from compute.importing.pending import Import, Source
from compute.importing.revise import revise
from compute.spatial.box import Box
from compute.store.catalogue import Catalogue
from tests.formats import written

HEADER = "Site,Time,Lat,Lon,Height,ZTD [m]\n"


def table(*rows):
    return HEADER + "".join(f"{station},2024-01-01T0{hour}:00Z,48,12,300,{ztd}\n" for station, hour, ztd in rows)


def notes(file):
    return [(note.kind, note.lines) for note in file.notes]


def test_each_file_says_which_lines_replaced_and_which_were_skipped(add):
    add(table(("A", 0, 2.3), ("A", 1, 2.3)))
    report = add(
        table(("A", 0, 2.3), ("A", 1, 2.31), ("B", 0, 2.3), ("B", 1, "")), table(("C", 0, 2.3), ("B", 0, 2.32))
    )
    assert notes(report.files[0]) == [("skipped", ((5, 5),)), ("replaced", ((3, 3),))]
    assert notes(report.files[1]) == [("replaced", ((3, 3),))]
    assert (report.revision.added, report.revision.changed) == (3, 1)


def test_a_dry_run_gives_a_preview_and_writes_nothing(add, home):
    steps = []
    report = add(table(("A", 0, 2.3), ("B", 1, 2.4)), dry_run=True, progress=lambda _, share: steps.append(share))
    (file,) = report.files
    assert file.stations.to_numpy().tolist() == [["A", 48, 12, 300], ["B", 48, 12, 300]]
    assert (file.first_rows.ztd_mm.to_dict(), file.layout.first_rows[0][-1]) == ({2: 2300, 3: 2400}, "2.3")
    assert (file.layout.mapping["ztd"], file.layout.units["ztd"]) == ("ZTD [m]", "m")
    assert {*file.layout.mapping} <= {column.name for column in offered()}
    assert report.revision.added == 2 and steps == sorted(steps) and steps[-1] == 1
    assert not home.exists()


def test_the_command_reports_the_mapping_and_as_json_every_note(tropomap, write):
    path = write(table(("A", 0, 2.3), ("A", 0, 2.4)))
    printed = tropomap("import", path, "--name", "net", "--dry-run").out
    assert "ztd=ZTD [m] in m" in printed and "Would add 1 row" in printed
    (file,) = json.loads(tropomap("import", path, "--name", "net", "--json").out)["files"]
    assert [(note["kind"], note["lines"]) for note in file["notes"]] == [("replaced", [[3, 3]])]


@pytest.mark.parametrize(
    ("flag", "said"), [("--column=zwd=Wet", "no column 'Wet'"), ("--unit=pwv=cm", "read as 'pwv'")]
)
def test_an_option_that_suits_no_file_is_refused(tropomap, write, flag, said):
    outcome = tropomap("import", write(table(("A", 0, 2.3))), "--name", "net", flag)
    assert outcome.code == 1 and said in outcome.err


def test_a_mapping_for_the_delays_leaves_the_station_list_alone(add, write):
    options = ReadOptions(columns={"station": "Ort", "ztd": "Wert"})
    report = add("Ort,time,Wert\nA,2024-01-01,2300\n", stations=write("id,lat,lon,height\nA,1,2,3\n"), options=options)
    assert report.dataset.read().lat.tolist() == [1]


def test_a_span_and_a_box_keep_only_what_is_inside(add):
    noon = pd.Timestamp("2024-02-14T12:00Z")
    assert add(written.TIDY, span=(noon, noon)).dataset.read().station.tolist() == ["0001"]
    assert add(written.TIDY, name="b", box=Box(170, 40, 19, 50)).dataset.read().station.tolist() == ["Pécs"]


def test_auxiliary_are_kept_apart_and_the_later_one_wins(add):
    add(written.SP3, written.SLANTS, written.SOUNDING, written.YUMA)
    assert not add(written.SP3, written.SLANTS, written.SOUNDING, written.YUMA).revision.is_new
    report = add(written.SP3.replace("25900.0", "25901.0"), written.TIDY)
    dataset, orbits = report.dataset, report.dataset.table("orbits")
    assert orbits.x_km.tolist() == [26000, 25901] and ("replaced", ((8, 8),)) in notes(report.files[0])
    assert len(dataset.table("orbits", (orbits.time[1], orbits.time[1]))) == 1
    assert [len(dataset.table(kind)) for kind in ("slants", "soundings", "almanacs")] == [2, 3, 1]
    assert dataset.stations().station.tolist() == ["0001", "Pécs"]


def test_a_dataset_with_no_auxiliary_gives_empty_tables_of_them(add):
    dataset = add(written.TIDY).dataset
    assert not dataset.has("orbits") and list(dataset.table("orbits")) == ["satellite", "time", "x_km", "y_km", "z_km"]


def test_simulated_data_stays_labelled_through_later_imports_and_export(add, tropomap, tmp_path):
    revise(Import(add(written.TIDY).dataset.folder, [Source("", {}, Contents("", simulated=True))]))
    add(written.COST)
    assert "simulated: ztd" in next(line for line in tropomap("list").out.splitlines() if line.startswith("net "))
    tropomap("export", "net", "--out", tmp_path / "out.csv")
    assert "copy (simulated)" in tropomap("import", tmp_path / "out.csv", "--name", "copy").out
    assert Catalogue().open("copy").manifest.simulated
