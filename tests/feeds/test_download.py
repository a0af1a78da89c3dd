import os
import random
from contextlib import closing
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from compute.errors import BadFileError
from compute.feeds.download import ArchiveClosedError, DownloadError, Mirror

BODY = random.Random(0).randbytes(400_000) + b"END"


def has_its_end(path):
    if not path.read_bytes().endswith(b"END"):
        raise BadFileError("it was cut off")


@pytest.fixture
def get(archive, tmp_path):
    """Downloads a file after the given faults, as a new run would."""
    archive.files["file"] = BODY

    def run(*faults, name="file", **settings):
        archive.faults[name], archive.log[:] = list(faults), []
        with closing(Mirror(archive.url, tmp_path / "downloads", **settings)) as mirror:
            path = mirror.get(name, has_its_end)
        return path and path.read_bytes()

    return run


def statuses(archive):
    return [status for _, status in archive.log]


def test_pauses_double_between_passing_faults(get, pauses):
    assert get(500, 503, 429) == BODY
    assert [least <= pause <= 1.25 * least for pause, least in zip(pauses, [1, 2, 4], strict=True)] == [True] * 3


def test_retry_after_is_obeyed_as_seconds_or_as_a_date(get, pauses):
    date = format_datetime(datetime.now(UTC) + timedelta(minutes=9), usegmt=True)
    assert get(*((429, {"Retry-After": when}, b"") for when in ("77", date, "soon"))) == BODY
    assert pauses[0] == 77
    assert 200 < pauses[1] <= 540
    assert pauses[2] <= 5


def test_a_demand_for_a_very_long_pause_is_reported_and_not_sat_out(get, pauses):
    with pytest.raises(ArchiveClosedError, match=r"429.* 120 minutes"):
        get((429, {"Retry-After": "7200"}, b""))
    assert pauses == []


def test_it_gives_up_after_the_retries(get):
    with pytest.raises(DownloadError, match=r"file: the server answered 500 .*\(3 attempts\)"):
        get(500, 500, 500, retries=2)


def test_a_missing_or_forbidden_file_is_asked_for_once(get, archive):
    assert (get(name="other"), statuses(archive)) == (None, [404])
    with pytest.raises(DownloadError, match="403"):
        get(403)
    assert statuses(archive) == [403]


def test_a_silent_server_times_out(get):
    with pytest.raises(DownloadError, match=r"no answer within 0\.05 s"):
        get("silence", timeout=0.05, retries=0)


def test_a_cut_off_download_goes_on_where_it_stopped_for_as_long_as_it_gains(get, archive):
    assert get("cut", "cut", "cut", retries=1) == BODY
    assert statuses(archive) == [200, 206, 206, 206]


@pytest.mark.parametrize(
    ("now_served", "faults", "expected"),
    [
        (BODY, [], [206]),
        (b"new" + BODY, [], [200]),
        (BODY, ["no ranges"], [200]),
        (BODY, [416], [416, 200]),
        (BODY, [(206, {"Content-Range": "bytes 5-7/8"}, b"END")], [206, 200]),
    ],
    ids=["same", "changed", "no ranges", "bad range", "wrong range"],
)
def test_a_later_run_resumes_only_the_same_file(get, archive, now_served, faults, expected):
    with pytest.raises(DownloadError, match="cut off"):
        get("cut", retries=0)
    archive.files["file"] = now_served
    assert get(*faults) == now_served
    assert statuses(archive) == expected


def test_a_cut_with_no_stated_length_and_an_error_page_are_found_by_content(get, archive):
    assert get("cut unannounced", (200, {}, b"<html>Sign in</html>")) == BODY
    assert statuses(archive) == [200, 200, 200]


def test_a_file_comes_again_only_if_it_has_changed(get, archive):
    assert (get(), get(), statuses(archive)) == (BODY, BODY, [304])
    archive.files["file"] = b"another END"
    assert get() == b"another END"


def test_a_file_over_the_limit_is_refused(get, monkeypatch):
    monkeypatch.setattr("compute.formats.limits.IN_MEMORY_BYTES", 1000)
    for fault in (None, "cut unannounced"):
        with pytest.raises(DownloadError, match="over the limit"):
            get(fault)


def test_files_that_nobody_asks_for_any_more_are_removed(get, archive, tmp_path):
    archive.files["old"] = BODY
    get(name="old")
    os.utime(next(tmp_path.glob("downloads/*/version")), (0, 0))
    get()
    assert [path.name for path in tmp_path.glob("downloads/*/*") if path.stat().st_size > 1000] == ["file"]
