"""A dataset that grows by many small imports."""

import itertools
import threading

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from compute import arrays
from compute.importing.pending import Import, Source
from compute.importing.revise import revise
from compute.store import compaction, draft, parts, row_counts
from compute.store.catalogue import Catalogue
from compute.store.history import last_revision
from compute.store.sampling import epochs_from
from tests.made_up import rewrite_manifest, tidy_table

START = pd.Timestamp("2024-02-04T00:00Z")


def store(folder, table, **more):
    return revise(Import(folder, [Source("", {"observations": table})], **more))


def typed(table):
    return table.assign(time=pd.to_datetime(table.time))


@pytest.fixture
def folder():
    return Catalogue().folder_to_write("net")


def test_overlapping_pieces_give_what_a_plain_replay_of_them_does(folder, monkeypatch):
    monkeypatch.setattr(compaction, "_RUN", 3)
    monkeypatch.setattr(parts, "PART_ROWS", 40)
    rng, whole, replayed = np.random.default_rng(0), typed(tidy_table(5, 12)), {}
    weather = ["pressure_hpa", "temperature_k", "humidity_percent"]
    for size in (50, 6, 6, 6, 6, 6, 6, 6):
        piece = whole.sample(size, replace=True, random_state=rng).iloc[:, :5]
        for column, usual in list(zip(weather, (950, 280, 60), strict=True))[: 2 if size > 6 else 3]:
            piece[column] = np.where(rng.random(size) < 0.3, np.nan, usual + rng.integers(3, size=size))
        store(folder, piece)
        for row in piece.to_dict("records"):
            replayed.setdefault((row["time"], row["station"]), {}).update({k: v for k, v in row.items() if v == v})
    dataset = Catalogue().open("net")
    rows, expected = dataset.read(), pd.DataFrame([replayed[key] for key in sorted(replayed)])
    pd.testing.assert_frame_equal(rows[expected.columns], expected)
    assert dataset.manifest.rows == len(expected) and len(dataset.manifest.parts) <= 5
    for variable in dataset.variables:
        times = rows.dropna(subset=variable.column).time
        assert dataset.epochs(variable) == epochs_from(
            times.value_counts().sort_index(), sampling := dataset.sampling(variable)
        )
        assert (sampling.start, sampling.end) == (times.min(), times.max())
    assert "humidity_percent" not in Catalogue().open("net", 1).read()


def test_a_small_import_and_the_list_of_epochs_read_little_of_a_long_dataset(folder, monkeypatch):
    monkeypatch.setattr(parts, "ROW_GROUP", 50)
    monkeypatch.setattr(row_counts, "RECENT_ROWS", 50)
    store(folder, typed(tidy_table(10, 100)))
    read, original = [], pq.ParquetFile.read_row_groups
    monkeypatch.setattr(pq.ParquetFile, "read_row_groups", lambda *a: read.append(table := original(*a)) or table)
    store(folder, typed(tidy_table(10, 1, start=START.tz_convert(None) + pd.Timedelta(hours=100))))
    dataset = Catalogue().open("net")
    assert dataset.epochs(dataset.variable("pwv")) == list(pd.date_range(START, periods=101, freq="h"))
    assert 0 < sum(map(len, read)) <= 110


def test_a_manifest_without_row_counts_is_still_read_and_added_to(add):
    path = add(tidy_table(3, 2)).dataset.folder / "manifests/000001.json"
    rewrite_manifest(path, lambda manifest: {"parts": [manifest["parts"][0] | {"tally": None}]})
    dataset = add(tidy_table(3, 3)).dataset
    assert (len(dataset.epochs(dataset.variables[0])), dataset.manifest.rows) == (3, 9)


def test_older_observations_do_not_move_a_station_back(add):
    add("station,time,lat,lon,height,ztd_mm\nA,2024-06-01,48.001,12,300,2300\n")
    assert add("station,time,lat,lon,height,ztd_mm\nA,2024-01-01,48,12,300,2300\n").dataset.stations().lat[0] == 48.001


def test_whole_minutes_of_gps_time_are_listed_as_whole_minutes(folder):
    table = typed(tidy_table(3, 3))
    store(folder, table.assign(time=table.time - pd.Timedelta(seconds=18)))
    dataset = Catalogue().open("net")
    assert dataset.epochs(dataset.variables[0]) == list(pd.date_range(START, periods=3, freq="h"))
    assert dataset.read().time[0] == START - pd.Timedelta(seconds=18)


@pytest.mark.parametrize("numbers", [range(1, 2), range(1, 9), range(1, 14), range(5, 8), (1, 3, 4)])
def test_the_last_revision_is_found(tmp_path, numbers):
    (tmp_path / "manifests").mkdir()
    for number in numbers:
        (tmp_path / f"manifests/{number:06d}.json").touch()
    assert last_revision(tmp_path) == numbers[-1]


@pytest.mark.parametrize("order", [["time", "station"], ["station", "time"], ["time", "ztd_mm"], ["ztd_mm"]])
def test_rows_in_any_order_are_stored_in_parts_that_follow_each_other(folder, monkeypatch, order):
    monkeypatch.setattr(parts, "PART_ROWS", 200)
    monkeypatch.setattr("compute.importing.changes._SAMPLE", 100)
    monkeypatch.setattr(arrays, "_BLOCK", 64)
    table = typed(tidy_table())
    table["height"] += table.time.dt.day
    given = pd.concat([table[-1:].assign(ztd_mm=2000.0), table.sort_values(order)], ignore_index=True)
    changes = store(folder, given).changes["observations"]
    dataset = Catalogue().open("net")
    pd.testing.assert_frame_equal(dataset.read()[table.columns], table)
    stored = dataset.manifest.parts
    assert len(stored) >= 4 and all(earlier.end < later.start for earlier, later in itertools.pairwise(stored))
    assert given.take(np.concatenate(changes.replacing_given)).values.tolist() == table[-1:].values.tolist()
    assert dataset.stations().height.tolist() == table.height[-30:].tolist()


def test_parts_whose_keys_may_be_blank_are_read_beside_those_whose_keys_may_not(folder, monkeypatch):
    table = typed(tidy_table(5, 4))
    with monkeypatch.context() as patch:
        patch.setattr(
            draft,
            "parquet_bytes",
            lambda rows: rows.astype({"station": "str"} if "station" in rows else {}).to_parquet(
                index=False, store_schema=False
            ),
        )
        store(folder, table[:10])
    store(folder, table[5:])
    pd.testing.assert_frame_equal(Catalogue().open("net").read()[table.columns], table)


def test_an_import_stopped_between_parts_leaves_no_thread_writing(folder, monkeypatch):
    monkeypatch.setattr(parts, "PART_ROWS", 30)

    def stop(_):
        raise KeyboardInterrupt

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt) as stopped:
        store(folder, typed(tidy_table()), progress=stop)
    assert stopped.traceback and threading.active_count() == threads and not folder.exists()
