import gzip
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from pytest import approx

from compute.errors import BadFileError
from compute.formats.contents import ReadOptions
from compute.formats.sniff import read_file

HEADER = "station,time,lat,lon,height,ztd_mm,ztd_sigma_mm\n"
CLEAN = (
    HEADER
    + "0001,2024-02-14T12:00:00Z,47.5,19.25,150.5,2400.5,1.5\nPécs,2024-02-14T13:00:00Z,46.1,18.2,200.5,2380.25,2.5\n"
)


@pytest.fixture
def read(write):
    return lambda content, **options: read_file(write(content), ReadOptions(**options)).observations.reset_index(
        drop=True
    )


def test_ids_stay_text_and_values_are_as_written(read):
    assert read(CLEAN).iloc[0].tolist() == ["0001", pd.Timestamp("2024-02-14T12:00Z"), 47.5, 19.25, 150.5, 2400.5, 1.5]
    assert read(CLEAN.replace("0001", "NA")).station[0] == "NA"


@pytest.mark.parametrize(
    "saved",
    [
        pytest.param(gzip.compress(CLEAN.encode()), id="gzip"),
        pytest.param(CLEAN.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(CLEAN.encode("utf-16"), id="UTF-16"),
        pytest.param(CLEAN.encode("utf-16-be"), id="UTF-16 unmarked"),
        pytest.param(CLEAN.encode("cp1252"), id="code page"),
        pytest.param(CLEAN.replace("\n", "\r\n"), id="CRLF"),
        pytest.param(CLEAN.replace(",", "\t"), id="tabs"),
        pytest.param(CLEAN.replace(",", "   "), id="spaces"),
        pytest.param(CLEAN.replace(",", ";").replace(".", ","), id="decimal commas"),
        pytest.param(CLEAN.replace("2400.5", '"2,400.5"'), id="thousands"),
        pytest.param("Delays, February\n\n" + CLEAN.replace("\n", "\n,,,,,,\n") + "# end\n", id="title and blank rows"),
        pytest.param(CLEAN.replace("\n", ",\n"), id="trailing separator"),
        pytest.param(
            CLEAN.replace(HEADER, "Station,Time,Latitude,Longitude,Height (m),ZTD (mm),ZTD sigma (mm)\n"), id="names"
        ),
        pytest.param(
            CLEAN.replace("ztd_mm", "ztd_m").replace("2400.5", "2.4005").replace("2380.25", "2.38025"), id="metres"
        ),
        pytest.param(CLEAN.replace("time", "date,time").replace("T1", ",1"), id="date and time"),
        pytest.param(CLEAN.replace("2024-02-14T", "14.02.2024 "), id="dotted date"),
        pytest.param(CLEAN.replace("2024-02-14T", "2/14/2024 ").replace("13:00:00Z", "1:00 PM"), id="American date"),
        pytest.param(CLEAN.replace("2024-02-14T", "14 Feb 2024 "), id="month name"),
        pytest.param(CLEAN.replace("12:00:00Z", "14:00+02:00").replace("13:00:00Z", "13:00"), id="mixed zones"),
        pytest.param(CLEAN.replace("19.25", "-340.75"), id="wrapped longitude"),
    ],
)
def test_saved_another_way_it_reads_the_same(read, saved):
    pd.testing.assert_frame_equal(read(saved), read(CLEAN))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (gzip.compress(CLEAN.encode())[:-20], "damaged or cut off"),
        (CLEAN.replace("0001", "Győrújbarát").encode() + b"\xff", "line 4: this is not utf-8"),
        ("a,b\n1,2\n", "no column holds the time; its columns are a, b.* --column time="),
        (CLEAN.replace("2400.5", "24O0").replace("2380.25", "23B0"), "line 2: ztd_mm '24O0' is not a number"),
        (CLEAN.replace("2400.5", "2400,5").replace("2380.25", "2380,25"), "line 2: 8 fields, where the header has 7"),
        (CLEAN.replace("47.5", "127.5").replace("46.1", "126.1"), "line 2: lat '127.5' .* swapped"),
        (CLEAN.replace("02-14T", "02-30T"), "line 2: time '2024-02-30T12:00:00Z' is not a time"),
        (CLEAN.replace(",1.5", ",-1.5").replace(",2.5", ",-2.5"), "line 2: ztd_sigma_mm '-1.5' is negative"),
        (CLEAN.replace("2024-02-14T", "01/02/2024 "), "line 2: .* --day-first"),
        (CLEAN.replace("2400.5", "2.4").replace("2380.25", "2.38"), "typically 2.39.* give --unit ztd=m "),
        (CLEAN.replace("ztd", "zwd"), "which is no zwd in mm .* --column ztd=zwd_mm"),
        (CLEAN.replace("ztd_sigma_mm", "ztd_mm"), "two columns are named 'ztd_mm'"),
        (CLEAN.replace("ztd_sigma_mm", "ztd_m"), "holds ztd a second time"),
        (CLEAN + "0001,2024-02-14T12:00:00Z,47.5,19.25,1500,2000,1\n", "several heights at one time"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, content, said):
    with pytest.raises(BadFileError, match=f"^file1.csv.*{said}"):
        read(content)


def test_the_user_settles_what_the_file_cannot(read):
    local = CLEAN.replace("2024-02-14T", "01/02/2024 ").replace("Z", "")
    assert read(local, day_first=True, timezone=ZoneInfo("Asia/Seoul")).time[0] == pd.Timestamp("2024-02-01T03:00Z")
    assert read(CLEAN, timezone=ZoneInfo("Asia/Seoul")).time[0] == pd.Timestamp("2024-02-14T12:00Z")


def test_any_numeric_column_is_a_variable_and_text_is_reported(add):
    report = add(
        "station,time,lat,lon,height,Snow_cm,Snow_sigma_cm,sky\nA,2024-01-01,1,2,3,-999,1,grey\nB,2024-01-01,1,3,3,4,1,\n"
    )
    rows = report.dataset.read()
    assert rows["Snow_cm"].tolist() == approx([float("nan"), 4], nan_ok=True)
    assert "Snow_sigma_cm" in rows
    assert "line 2: -999 in Snow_cm" in report.warnings[0] and "left out: sky" in report.warnings[1]


def test_heights_above_sea_level_become_ellipsoidal(read):
    assert read("station,time,lat,lon,altitude,ztd_mm\nA,2024-01-01,0,0,500,2300\n").height[0] == approx(517.16)
