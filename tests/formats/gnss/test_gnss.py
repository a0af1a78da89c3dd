import pandas as pd
import pytest
from pytest import approx

from compute.errors import BadFileError
from compute.gps_time import to_utc
from tests.formats import written
from tests.formats.written import rinex_met

NOON_GPS = pd.Timestamp("2024-02-29T11:59:42Z")
NAN = float("nan")


@pytest.mark.parametrize(
    ("system", "read", "utc"),
    [
        ("GPS", "1980-01-06T00:00:00", "1980-01-06T00:00:00"),
        ("GPS", "2017-01-01T00:00:16", "2016-12-31T23:59:59"),
        ("GPS", "2017-01-01T00:00:18", "2017-01-01T00:00:00"),
        ("BDT", "2006-01-01T00:00:00", "2006-01-01T00:00:00"),
        ("TAI", "2020-01-01T00:00:37", "2020-01-01T00:00:00"),
    ],
)
def test_system_times_become_utc(system, read, utc):
    assert to_utc(pd.Series([pd.Timestamp(read, tz="UTC")]), system)[0] == pd.Timestamp(utc, tz="UTC")


def test_sinex_2_follows_its_units_its_clock_and_its_site_list(reading):
    read = reading(written.SINEX_2)
    assert read.first.to_dict() == {
        **{"station": "HILL00XYZ", "time": NOON_GPS, "lat": 45.5, "lon": -9.75, "height": 310},
        **{"ztd_mm": 2401.5, "ztd_sigma_mm": 1.2, "temperature_k": 280.5},
    }
    slant = read.contents.auxiliary["slants"].iloc[0]
    assert (slant.satellite, slant.azimuth_deg, slant.elevation_deg, slant.swd_mm) == ("G07", 270, 30, 300)
    assert reading(written.SINEX_2.replace("     G\n", "   UTC\n")).first.time == pd.Timestamp("2024-02-29T12:00Z")


def test_sinex_2_with_only_a_height_above_sea_level_and_tabs(reading):
    text = written.SINEX_2.replace("_HGT_ELI_ ", "").replace("350.250000  45.500000   310.000", "0.001000  0.001000")
    first = reading(text.replace("TIME SYSTEM    ", "TIME SYSTEM\t")).first
    assert (first.height, first.time) == (approx(277.16, abs=0.01), NOON_GPS)


def test_nevadas_columns_go_by_the_comment_and_its_gradients_are_put_right(reading):
    read = reading(written.nevada() + written.nevada(61))
    assert read.first[["ztd_mm", "zwd_mm", "pwv_mm"]].tolist() == [2501.5, 201.5, 32.1]
    gradients = ["gradient_north_mm", "gradient_north_sigma_mm", "gradient_east_mm", "gradient_east_sigma_mm"]
    assert read.first[gradients].tolist() == [-0.5, 0.2, 0.75, 0.25]
    assert reading(written.nevada().replace("TRWET", "TROWET")).first[gradients].tolist() == [0.75, 0.25, -0.5, 0.2]
    assert (read.first.lat, read.first.lon) == (-0.25, -119.5)
    assert len(read.rows) == 4 and read.said.count("swapped") == 1


def test_nevadas_list_has_the_days_with_solutions(reading):
    stations = reading(written.HOLDINGS).rows
    assert (stations.lon.tolist(), stations.name[1]) == ([-119.5, 10], "Far north")
    assert stations.last_day[0] == pd.Timestamp("2018-09-25T00:00Z")


def test_cost_passes_midnight_and_keeps_slants_and_missing_marks_apart(reading):
    read = reading(written.COST)
    assert read.rows.time.tolist() == [pd.Timestamp("2023-12-31T23:45Z"), pd.Timestamp("2024-01-01T00:00Z")]
    assert read.rows.iloc[0, 2:6].tolist() == [45.5, -9.75, 310, "Top of the hill [XY]"]
    assert read.rows.iloc[0, 6:].tolist() == [2301.5, 1.5, 101.5, 16, 975, 278.5, 80, -0.5, 0.25, 0.1, 0.2]
    assert read.rows.iloc[1, 7:].isna().all()
    slant = read.contents.auxiliary["slants"].iloc[0]
    assert (slant.satellite, slant.std_mm, slant.azimuth_deg, slant.elevation_deg) == ("G07", 4601, 270, 30)


def test_cost_as_ginan_writes_it_marks_gradients_its_own_way_and_counts_slants_that_never_come(reading):
    text = written.COST.replace("999.99", " -9.99").replace("   1\nG007", "   3\nG07 ") + "-" * 100 + "\n"
    read = reading(text)
    assert read.rows.gradient_north_mm.tolist() == approx([-0.5, NAN], nan_ok=True)
    assert (len(read.contents.auxiliary["slants"]), read.said) == (1, "")
    assert "30° of elevation" in reading(text.replace("SOFTWARE", "GINAN V3")).said


def test_a_cost_sample_of_poor_quality_goes_with_its_slants_but_unknown_flags_do_not(reading):
    read = reading(written.COST.replace("00000007", "00000047"))
    assert (read.rows.ztd_mm.tolist(), read.contents.auxiliary) == ([2302.5], {})
    assert "line 10: 1 sample left out, which the producer marks as of poor quality" in read.said


@pytest.mark.parametrize(
    ("types", "records", "expected"),
    [
        ("HR PR TD", " 2024 02 29 12 00 00   80.0  975.0    5.5\n", [975, 278.65, 80]),
        ("PR TD HR", " 24  2 29 12  0  0  975.0          80.0\n", [975, NAN, 80]),
        ("PR TD HR", " 24  2 29 12  0  0  975.0 -999.9\n", [975, NAN, NAN]),
        ("PR TD HR", " 24  2 29 12  0  0    0.0    0.0    0.0\n", [NAN, NAN, NAN]),
        (
            "RI HI A1 A2 A3 A4 A5 PR TD HR",
            f" 24  2 29 12  0  0{'    0.0' * 7}  975.0\n        5.5   80.0\n",
            [975, 278.65, 80],
        ),
    ],
)
def test_rinex_weather_is_found_by_its_types(reading, types, records, expected):
    first = reading(rinex_met(types, records)).first
    assert first[["pressure_hpa", "temperature_k", "humidity_percent"]].tolist() == approx(expected, nan_ok=True)
    assert first.time == NOON_GPS


def test_a_rinex_marker_named_for_its_town_takes_the_code_in_the_files_name(reading):
    assert reading(rinex_met(marker="Hill Town"), "hill0600.24m").first.station == "hill"


def test_pride_adds_its_three_parts(reading):
    first = reading(written.PRIDE).first
    assert (first.station, first.time, first.ztd_mm, first.zwd_mm) == ("hill", NOON_GPS, 2325, 125)


def test_gipsyx_carries_what_is_written_once_to_every_epoch(reading):
    rows = reading(written.GIPSYX).rows
    assert rows.time.tolist() == [pd.Timestamp("2000-01-01T11:59:47Z"), pd.Timestamp("2000-01-01T12:04:47Z")]
    assert (rows.ztd_mm.tolist(), rows.lon.tolist(), rows.height.tolist()) == ([2325, 2330], [90, 90], [100, 100])
    assert rows.gradient_north_mm.tolist() == approx([-0.5, NAN], nan_ok=True)


def test_bernese_markers_of_one_name_are_told_apart_by_their_domes_number(add, write):
    rows = add(written.trp(), stations=write(written.CRD)).dataset.read()
    assert rows.iloc[0][["station", "lon", "ztd_mm", "zwd_mm", "gradient_north_mm"]].tolist() == [
        "EQUA",
        90,
        2325,
        125,
        -0.5,
    ]
    assert pd.isna(rows.ztd_mm[1])


def test_bernese_corrections_to_a_whole_model_are_no_wet_delay(reading):
    row = " EQUA              A    2024 02 29 12 00 00   2024 02 29 14 00 00   2.3500 -0.02500 0.00150 2.32500"
    read = reading(written.trp(-1, [row]))
    assert (read.first.time, read.first.ztd_mm) == (pd.Timestamp("2024-02-29T13:00Z"), 2325)
    assert "zwd_mm" not in read.rows and "not a dry one" in read.said


def test_a_file_copied_from_a_web_page_reads_the_same(reading):
    pd.testing.assert_frame_equal(reading(written.SP3.replace(" ", "\xa0")).rows, reading(written.SP3).rows)


def test_sp3_leaves_out_bad_positions_and_says_where(reading):
    read = reading(written.SP3)
    assert read.first.tolist() == [pd.Timestamp("2024-02-28T23:59:42Z"), "G07", 26000, -1.5, -5000.25]
    assert len(read.rows) == 2 and "line 6: 1 position" in read.said


def test_a_yuma_week_is_taken_whole_or_in_the_latest_era(reading):
    first = reading(written.YUMA).first
    assert (first.satellite, first.healthy, first.time) == ("G07", False, pd.Timestamp("2024-02-25T23:59:42Z"))
    age = pd.Timestamp.now("UTC") - reading(written.YUMA.replace("2303", "255")).first.time
    assert pd.Timedelta(weeks=-1) < age < pd.Timedelta(weeks=1024)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (written.COST.rsplit("  0  0  0", 1)[0], "line 1: station HILL has 1 of its 2 samples"),
        (written.COST.rsplit("  0  0  0", 1)[0] + "  0  0  0 FFFFFFFF 23", "line 13: .* cut off"),
        (written.COST.replace("45.500000", "145.50000"), "cannot be at latitude 145.5"),
        (rinex_met()[:-3], "line 5: the record does not hold a whole value"),
        (rinex_met().replace(" 2 29", " 2 30"), "line 5: .* is not a date"),
        (rinex_met().replace("METEOROLOGICAL DATA", "OBSERVATION DATA   "), "RINEX observation data; only meteor"),
        (written.PRIDE[:-4], "line 6: .* cut off"),
        (written.GIPSYX.partition("\n")[2], "EQUA has Trop.WetZ but no Trop.DryZ"),
        (written.trp()[:-12], "line 8: 7 values"),
        (written.CRD.replace("6378", "   6"), "line 7: .* not on the Earth"),
        (written.SP3[:-90], "line 8: .* cut off"),
        (written.YUMA.replace("Mean Anom", "Anom"), "line 2: .* no mean_anomaly"),
        (written.SINEX_2.replace("     G\n", "     X\n"), "TIME SYSTEM X"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_bad_file_is_refused_with_its_cause(reading, text, said):
    with pytest.raises(BadFileError, match=said):
        reading(text)
