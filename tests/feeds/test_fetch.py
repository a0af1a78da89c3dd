import gzip

import ncompress
import pytest
from pytest import approx

from compute.store.catalogue import Catalogue
from tests.feeds.archive_server import BOX, SITES, holdings, sinex, year_zip

LIST = "NGLStationPages/DataHoldings.txt"
FEBRUARY = ("--start", "2024-02-04", "--end", "2024-02-05T06:00")


def at(id_, year=2024):
    return f"gps_timeseries/IGS20/trop/{id_}/{id_}.{year}.trop.zip"


def week(number, day):
    return f"{number}/EUR0OPSFIN_{day}0000_07D_01H_TRO.TRO"


@pytest.fixture
def fetch(archive, tropomap):
    archive.files |= {LIST: holdings(), **{at(id_): year_zip(id_, 2024, [1, 34, 35, 36, 37]) for id_ in SITES}}
    return lambda which, *more: tropomap(
        "fetch", which, "--name", "got", "--bbox", BOX, "--base-url", archive.url, *more
    )


def delays():
    rows = Catalogue().open("got").read()
    return {id_: own["ztd_mm"].tolist() for id_, own in rows.groupby("station")}


def test_nevada_gives_the_box_and_the_period_through_every_kind_of_fault(fetch, archive):
    archive.faults |= {LIST: [500, "cut"], at("AAAA"): [429, "cut unannounced"], at("BBBB"): ["cut", 503]}
    outcome = fetch("ngl", *FEBRUARY)
    assert (outcome.code, "Added 12 rows" in outcome.out) == (0, True)
    assert delays() == {key: [2235.0, 2235.6, 2236.2, 2236.8, 2236.0, 2236.6] for key in ["AAAA", "BBBB"]}
    assert Catalogue().open("got").stations().iloc[1][["lat", "lon", "height"]].tolist() == approx(SITES["BBBB"], 1e-4)
    assert at("FARR") not in dict(archive.log)
    archive.log.clear()
    assert "Nothing new" in fetch("ngl", *FEBRUARY).out
    assert {status for _, status in archive.log} == {304}


def test_a_missing_year_and_a_damaged_day_leave_the_rest(fetch, archive):
    archive.files[at("AAAA", 2023)] = year_zip("AAAA", 2023, [364, 365], {364: sinex(["AAAA"], 2023, [364])[:-60]})
    outcome = fetch("ngl", "--start", "2023-12-30", "--end", "2024-01-01")
    assert outcome.code == 0
    assert "no file for BBBB in 2023" in outcome.err
    assert "AAAA.2023.364.trop.gz: the file ends inside" in outcome.err
    assert delays() == {"AAAA": [2565.0, 2565.6, 2566.2, 2566.8, 2201.0], "BBBB": [2201.0]}
    assert Catalogue().open("got").manifest.revision == 1


def test_what_failed_is_an_error_and_the_next_run_completes_it(fetch, archive):
    archive.faults[at("AAAA")] = [500] * 5
    outcome = fetch("ngl", *FEBRUARY)
    assert (outcome.code, list(delays())) == (1, ["BBBB"])
    assert "Error: 1 of 2 files could not be downloaded" in outcome.err
    assert (fetch("ngl", *FEBRUARY).code, list(delays())) == (0, ["AAAA", "BBBB"])


def test_a_server_that_is_down_is_not_asked_for_every_file(fetch, archive):
    ids = [f"S{number:03d}" for number in range(20)]
    archive.files[LIST] = holdings(dict.fromkeys(ids, SITES["AAAA"]))
    archive.faults |= {at(id_): [503] for id_ in ids}
    assert "20 of 20 files" in fetch("ngl", *FEBRUARY, "--retries", "0").err
    assert len(archive.log) == 1 + 3


def test_a_long_period_is_imported_in_batches(fetch, monkeypatch):
    monkeypatch.setattr("compute.feeds.quarantine.BATCH_FILES", 2)
    assert fetch("ngl", *FEBRUARY).code == 0
    assert (Catalogue().open("got", 1).manifest.rows, Catalogue().open("got").manifest.rows) == (8, 12)


def test_euref_weeks_come_packed_or_not_and_one_may_be_missing(fetch, archive):
    archive.files[week(2300, 2024035) + ".gz"] = gzip.compress(sinex(SITES, 2024, range(35, 42)))
    archive.files[week(2302, 2024049)] = sinex(SITES, 2024, range(49, 56))
    archive.faults[week(2302, 2024049)] = ["cut unannounced"]
    outcome = fetch("epn", "--start", "2024-02-10T12:00", "--end", "2024-02-18T06:00")
    assert (outcome.code, "no file for week 2301 (from 2024-02-11)" in outcome.err) == (0, True)
    assert delays() == {key: [2242.2, 2242.8, 2249.0, 2249.6] for key in ["AAAA", "BBBB"]}


def test_euref_weeks_before_the_long_names_have_short_ones_and_a_bare_host_will_do(fetch, archive):
    archive.files["/root_ftp/EUREF/products/2087/eur20877.tro.Z"] = ncompress.compress(sinex(["AAAA"], 2020, [5, 6]))
    host = archive.url.removesuffix("/mirror")
    assert fetch("epn", "--start", "2020-01-06", "--end", "2020-01-06T07:00", "--base-url", host).code == 0
    assert delays() == {"AAAA": [2206.0, 2206.6]}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("igs", *FEBRUARY), "no archive 'igs'"),
        (("ngl", *FEBRUARY, "--bbox", "1,2,3"), "--bbox"),
        (("ngl", *FEBRUARY, "--bbox", "20,20,21,21"), "no station in the box"),
        (("ngl", *FEBRUARY, "--name", "../x"), "--name"),
        (("ngl", *FEBRUARY, "--base-url", "mirror"), "--base-url"),
        (("ngl", "--start", "yesterday"), "--start"),
        (("ngl", "--start", "2024-02-04", "--end", "2024-02-03"), "after --end"),
        (("ngl", "--start", "2010-01-01", "--end", "2010-02-01"), "they run from 2020-01-01 to 2024-12-31"),
        (("ngl", "--start", "2024-06-01", "--end", "2024-06-02"), "no delays in that box and period"),
        (("ngl", "--start", "2024-02-04T01:00", "--end", "2024-02-04T02:00"), "no delays in that box and period"),
        (("epn", *FEBRUARY), "none of the files"),
    ],
)
def test_what_can_give_nothing_says_why_and_makes_no_dataset(fetch, arguments, said):
    outcome = fetch(*arguments)
    assert (outcome.code, said in outcome.err.splitlines()[-1]) == (1, True), outcome.err
    assert "got" not in Catalogue().names()


def test_a_mirrors_password_is_never_shown(fetch, archive):
    del archive.files[LIST]
    outcome = fetch("ngl", *FEBRUARY, "--base-url", archive.url.replace("//", "//me:secret@"))
    assert f"no station list at {archive.url}/" in outcome.err
    assert "secret" not in outcome.err
