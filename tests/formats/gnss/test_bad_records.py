"""One bad record, or one station that cannot be where it says, is left out and counted. The rest is read."""

import re

import pytest

from compute.errors import BadFileError
from compute.formats import limits
from tests.formats import written
from tests.formats.written import rinex_met

WEATHER = " 24  2 29 12  0  0  975.0    5.5   80.0\n 24  2 29 13  0  0  976.0    6.5   81.0\n"
LONG = f" 24  2 29 12  0  0{'    0.0' * 7}  975.0\n"


@pytest.mark.parametrize(
    ("text", "column", "kept", "said"),
    [
        (written.nevada().replace("2501.5", "25O1.5"), "ztd_mm", [2502.5], "line 11: 1 record left out: '25O1.5'"),
        (written.nevada().replace("2501.5  2.5", "2501.5"), "ztd_mm", [2502.5], "line 11: 1 record left out: 9 values"),
        (written.nevada().replace("060:00300", "999:00300"), "ztd_mm", [2501.5], "line 12: .* not an epoch"),
        (written.COST.replace("2301.5", "23O1.5"), "ztd_mm", [2302.5], "line 10: 1 record left out"),
        (written.COST.replace("31-Dec", "32-Dec") + written.COST, "ztd_mm", [2301.5, 2302.5], "1 station left out"),
        (written.COST.replace("   2\n", "   3\n") + written.COST, "ztd_mm", [2301.5, 2302.5] * 2, "2 of its 3"),
        (rinex_met(records=WEATHER.replace("2 29 12", "2 30 12")), "pressure_hpa", [976], "line 5: .* not a date"),
        (
            rinex_met("RI HI A1 A2 A3 A4 A5 PR TD HR", LONG + LONG.replace("975", "976") + "        5.5   80.0\n"),
            "pressure_hpa",
            [976],
            "line 6: 1 record left out",
        ),
        (rinex_met(records="") + rinex_met(), "pressure_hpa", [975], "line 1: the part that starts here is left out"),
        (written.PRIDE.replace("-0.025000", "?"), "ztd_mm", [2326], "line 5: 1 record left out"),
        (written.GIPSYX.replace("0.125", "x"), "ztd_mm", [2330], "line 5: 1 record left out"),
        (written.GIPSYX + "0 0 0.1 0.002 .Station.LONE.Trop.WetZ\n", "ztd_mm", [2325, 2330], "LONE has Trop.WetZ but"),
        (written.trp().replace("13 00 00", "13 99 00"), "ztd_mm", [2325], "line 8: 1 record left out"),
        (written.CRD.replace("6378237.00000", "   6378.23700"), "height", [200], "line 7: 1 position .* the Earth"),
        (written.HOLDINGS.replace("80.0000", "99.0000"), "station", ["EQUA"], "POLE cannot be at latitude 99"),
        (written.HOLDINGS.replace(" 1.0 2.0 3.0 2008", ""), "station", ["POLE"], "line 2: 1 record left out"),
        (written.SP3.replace("2 29  0 15", "2 39  0 15"), "x_km", [26000], "lines 7–8: 2 records left out"),
        (written.SP3.replace("*  2024  2 29  0 15", "?"), "x_km", [26000], "line 8: .* no epoch"),
        (written.YUMA.replace("5153.6", "53.6") + written.YUMA, "satellite", ["G07"], "1 satellite left out"),
        (written.IGRA.replace(" 90000", " 9OOOO"), "pressure_hpa", [1000, 500], "line 3: 1 level left out"),
        (written.IGRA + written.IGRA.replace("03 01", "13 01"), "pressure_hpa", [1000, 900, 500], "1 sounding left"),
        (written.IGRA + written.IGRA[1:], "pressure_hpa", [1000, 900, 500], "1 sounding left"),
        (written.WYOMING.replace("  20.0", "  2O.0"), "pressure_hpa", [500], "line 8: 1 level left out"),
        (written.WYOMING.replace("45.00", "-9999") + written.WYOMING, "lat", [45, 45], "1 sounding left out"),
        (written.RTKLIB.replace("2.3250", "x"), "ztd_mm", [2326], "line 2: 1 record left out"),
        (written.VMF3.replace("   24.00", ""), "ztd_mm", [2477], "line 3: 1 record left out"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_a_bad_record_is_left_out_and_counted(reading, text, column, kept, said):
    read = reading(text)
    assert read.rows[column].tolist() == kept
    assert re.search(said, read.said)


@pytest.mark.parametrize(
    "text",
    [
        written.nevada(station="HILL") + written.nevada(station="LOST").replace(" -0 15", "-99 15"),
        written.COST + written.COST.replace("HILL", "LOST").replace("45.500000", "145.50000"),
    ],
    ids=["SINEX", "COST"],
)
def test_a_station_at_an_impossible_position_keeps_out_no_other(add, text):
    report = add(text)
    assert report.dataset.read().station.tolist() == ["HILL", "HILL"]
    assert re.search("LOST cannot be at latitude .* 2 rows left out", " ".join(report.warnings))


@pytest.mark.parametrize("text", [written.RTKLIB[:-4], written.VMF3[:-3], written.SUOMINET[:-3], written.IGRA[:-25]])
def test_a_file_that_stops_within_a_record_is_still_named_as_cut_off(reading, text):
    with pytest.raises(BadFileError, match="cut off"):
        reading(text, "EQUAhr_2024.plt")


@pytest.mark.parametrize("text", [written.TIDY, written.PRIDE], ids=["table", "lines"])
@pytest.mark.parametrize("ending", ["\n", "\r", ""])
def test_the_limit_on_a_line_holds_wherever_the_line_ends(reading, text, ending):
    with pytest.raises(BadFileError, match="over the limit of 1,000,000 characters"):
        reading(text + "*" * (limits.LINE_CHARACTERS + 1) + ending)


def test_the_limit_on_a_line_counts_characters_not_bytes(reading):
    assert len(reading(written.PRIDE + "*" + "é" * (limits.LINE_CHARACTERS - 1) + "\r\n").rows) == 2
