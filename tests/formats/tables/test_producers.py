"""Services whose tables have a layout or a clock of their own."""

import pandas as pd
import pytest
from pytest import approx

from compute.errors import BadFileError

PLACE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
LCD = (
    "STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,REPORT_TYPE,HourlyDryBulbTemperature,HourlyStationPressure\n"
    "72000000001,2024-07-01T06:53:00,44.9,-93.2,260,FM-15,{}\n"
    "72000000001,2024-07-01T07:53:00,44.9,-93.2,260,FM-15,{}\n"
    "72000000001,2024-07-01T23:59:00,44.9,-93.2,260,SOD  ,,\n"
)


def clock(rows):
    return rows.time.dt.strftime("%m-%d %H:%M").tolist()


@pytest.mark.parametrize("timezone", [None, "Europe/Lisbon"])
def test_open_meteo_keeps_its_stated_offset_all_year_and_its_daily_means_apart(reading, timezone):
    hourly = "time,temperature_2m (°C)\n2024-01-05T00:00,9.5\n2024-01-05T01:00,9.1\n2024-03-31T01:00,12.0\n"
    daily = "time,temperature_2m_mean (°C)\n2024-01-05,11.0\n"
    read = reading(f"{PLACE}\n38.7,-9.1,45.0,3600,Europe/Lisbon,GMT+1\n\n{hourly}\n{daily}", timezone=timezone)
    assert clock(read.rows) == ["01-04 23:00", "01-05 00:00", "03-31 00:00"]
    assert read.contents.modelled and "line 9: this table is left out" in read.said


@pytest.mark.parametrize("count", [2, 300])
def test_open_meteo_may_hold_several_places_each_with_its_offset(add, count):
    places = "".join(f"{n},{40 + n / 100},-3.5,650.0,{3600 * (n % 2)},Europe/Madrid,GMT\n" for n in range(count))
    hourly = "".join(f"{n},2024-07-05T12:00,{20 + n % 2}\n" for n in range(count))
    report = add(f"location_id,{PLACE}\n{places}\nlocation_id,time,temperature_2m (°C)\n{hourly}")
    rows = report.dataset.read().set_index("station")
    assert len(rows) == count and clock(rows.loc[["0", "1"]]) == ["07-05 12:00", "07-05 11:00"]
    assert rows.loc["1", ["lat", "temperature_k"]].tolist() == approx([40.01, 294.15])


@pytest.mark.parametrize("values", [("68,29.06", "70s,29.07"), ("20.0,984.1", "21.1s,984.4")])
def test_noaas_lcd_is_in_standard_time_and_either_system_of_units(reading, values):
    with pytest.raises(BadFileError, match="--timezone"):
        reading(LCD.format(*values))
    read = reading(LCD.format(*values), timezone="America/Chicago")
    assert clock(read.rows) == ["07-01 12:53", "07-01 13:53"]
    assert read.rows.temperature_k.tolist() == approx([293.15, float("nan")], nan_ok=True)
    assert read.rows.pressure_hpa.tolist() == approx([984.1, 984.4], abs=0.05) and "suspect" in read.said


def test_raiders_file_of_one_station_counts_seconds_of_the_day(reading):
    rows = "".join(f"TEST,2021-05-02,2.41,0.13,2.28,{seconds},0.0011\n" for seconds in (0, 300, 43200))
    read = reading(f"ID,Date,ZTD,wet_delay,hydrostatic_delay,times,sigZTD\n{rows}")
    assert clock(read.rows) == ["05-02 00:00", "05-02 00:05", "05-02 12:00"]
    assert read.first[["ztd_mm", "ztd_sigma_mm"]].tolist() == [2410, 1.1]


def test_ts_beside_a_date_is_no_time_unless_it_holds_one(reading):
    first = reading("station,year,doy,TS,ztd_mm\nA,2024,45,281.4,2400\n").first
    assert (first.time, first.TS) == (pd.Timestamp("2024-02-14T00:00Z"), 281.4)


def test_a_station_list_with_impossible_entries_serves_the_others(add):
    entries = [
        "+48.100,+011.500,+0520.0",
        "+00.000,+000.000,+7018.0",
        ",,",
        "+25.8,-802.3,+0003.0",
        "+9.1,+9.2,-0999.0",
    ]
    listed = "".join(f"10000{n},99999,{entry},19500101,20250101\n" for n, entry in enumerate(entries))
    report = add(
        "USAF,time,temperature_c\n100000,2024-02-14T12:00Z,3\n",
        f"USAF,WBAN,LAT,LON,ELEV(M),BEGIN,END\n{listed}",
    )
    assert report.dataset.read().lat.tolist() == [48.1] and "LON '-802.3'" in " ".join(report.warnings)


def test_the_real_metar_cache_is_read_less_its_stations_of_unknown_position(add, shared):
    path = shared / "data/live/metars.cache.2025.csv.gz"
    reports = pd.read_csv(path, skiprows=5)
    placed = reports[(reports.latitude.abs() <= 90) & (reports.elevation_m < 9000) & reports.longitude.notna()]
    rows = add(path.read_bytes()).dataset.read()
    assert len(placed) < len(reports) and {*placed.station_id} <= {*rows.station}
    lahore = rows[rows.station == "OPLA"].iloc[0]
    assert lahore[["temperature_k", "altimeter_hpa"]].tolist() == approx([284.15, 1010.8], abs=0.05)
