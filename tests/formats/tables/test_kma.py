import numpy as np
import pandas as pd
import pytest
from pytest import approx

from compute.atmosphere.earth import geoid_height
from compute.errors import BadFileError

REPORTS = """지점,지점명,일시,기온(°C),기온 QC플래그,풍속(m/s),풍향(16방위),습도(%),현지기압(hPa)
7,가상,2020-06-30 23:00,20,,2,270,50,1000
7,가상,2020-07-01 09:00,55,1,2,180,50,1000
""".encode("cp949")
STATIONS = """지점,시작일,종료일,지점명,위도,경도,노장해발고도(m)
7,2020-07-01,,가상,36.5,127.5,30
7,1990-01-01,,가상,36.1,127.1,10
7,2000-01-01,2020-06-30,가상,36.2,127.2,20
""".encode("cp949")


def test_the_real_export_gives_the_delays_of_the_scoring_case(real, shared):
    ours = real.open("korea").read()
    assert (ours.station.nunique(), len(ours), ours.ztd_mm.isna().sum()) == (95, 13_680, 5)
    case = pd.read_csv(shared / "cases/korea-2022.csv.gz", dtype={"station": str}, parse_dates=["time"])
    both = case.merge(ours, on=["station", "time"])
    assert len(both) == 13_675
    assert (both.ztd_mm_x - both.ztd_mm_y).abs().max() < 0.011
    assert (both.lat_x == both.lat_y).all()


def test_each_report_takes_the_valid_station_row_that_starts_last(add, write):
    dataset = add(REPORTS, stations=write(STATIONS)).dataset
    rows = dataset.read()
    assert rows.time.tolist() == [pd.Timestamp("2020-06-30T14:00Z"), pd.Timestamp("2020-07-01T00:00Z")]
    assert rows.lat.tolist() == [36.2, 36.5]
    assert (rows.height - geoid_height(rows.lat.to_numpy(), rows.lon.to_numpy())).tolist() == approx([20, 30], abs=1e-3)
    assert dataset.stations().name.tolist() == ["가상"]


def test_wind_becomes_components_and_flagged_values_are_left_out(add):
    report = add(REPORTS, STATIONS)
    rows = report.dataset.read()
    assert rows[["wind_east_ms", "wind_north_ms"]].to_numpy().tolist() == [[2, 0], [0, 2]]
    assert rows.temperature_k.tolist() == approx([293.15, np.nan], nan_ok=True)
    assert "flagged as wrong" in report.warnings[0]


def test_reports_without_their_station_table_say_what_is_missing(add):
    with pytest.raises(BadFileError, match="--stations"):
        add(REPORTS)


def test_a_station_table_with_no_end_dates_is_read(add):
    assert add(REPORTS, STATIONS.replace(b"2020-06-30", b"")).dataset.read().lat.tolist() == [36.2, 36.5]
