import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from compute.errors import BadFileError
from tests.formats import written

NAN = float("nan")
NOON = pd.Timestamp("2024-02-29T12:00Z")


def test_rtklib_gives_position_and_delay_on_the_gps_clock(reading):
    read = reading(written.RTKLIB, "equa0600.pos.stat")
    assert read.first[["station", "time", "lon", "height"]].tolist() == ["equa", NOON - pd.Timedelta("18s"), 90, 100]
    assert read.rows.ztd_mm.tolist() == [2325, 2326]
    assert read.rows.ztd_sigma_mm.tolist() == approx([2.5, NAN], nan_ok=True)
    assert "--fill station=" in read.said and "gradients are left out" in read.said
    assert reading(written.RTKLIB, fill=["station=Roof"]).first.station == "Roof"


def test_rtklib_epochs_without_a_solution_go_and_of_two_passes_the_surer_stays(reading):
    more = "$TROP,2303,388860.000,5,1,2.3260,0.1000\n$TROP,2303,388800.000,6,1,2.3200,0.0010\n"
    assert sorted(reading(written.RTKLIB + more).rows.ztd_mm) == [2320, 2326]


def test_rtklibs_relative_solution_holds_no_total_delay(reading):
    with pytest.raises(BadFileError, match="PPP mode"):
        reading(written.RTKLIB.replace(",2.32", ",0.15"))


@pytest.mark.parametrize(
    ("ending", "name", "more"),
    [
        ("1000.00   25.00  20.00", "VMF3", {}),
        ("285.0  1000.00   25.00  20.00  163.2", "VMF1", {}),
        ("1000.00   25.00  20.00 -0.250 0.125 0.750 -0.5", "V3GR", {"gradient_north_mm": 0.5}),
    ],
)
def test_vmf_site_files_of_each_layout(reading, ending, name, more):
    read = reading(f"EQUA      60369.50  0.00126000  0.00058000  2.2770  0.2000  {ending}\n")
    expected = {"time": NOON, "ztd_mm": 2477, "zwd_mm": 200, "pressure_hpa": 1000, "temperature_k": 298.15} | more
    assert read.first[list(expected)].to_dict() == expected
    assert (read.contents.format, read.contents.modelled) == (f"{name} modelled delays", True)


def test_the_vmf_archives_own_list_places_its_stations(add, write):
    sites = write("EQUA     -0.2500   240.5000   100.00  12345M001 IGS\n", "gnss.ell")
    assert add(written.VMF3, stations=sites).dataset.read().iloc[0, 2:6].tolist() == [-0.25, -119.5, 100, 2477]


def test_a_models_values_are_labelled_wherever_they_show(tropomap, write, tmp_path):
    sites = write("station,lat,lon,height\nEQUA,0,90,100\n")
    model, table = (write(written.VMF3), "--stations", sites), tmp_path / "out.csv"
    assert "vmf (modelled), revision 1" in tropomap("import", *model, "--name", "vmf").out
    assert "modelled: ztd" in tropomap("list").out
    points = write("time,lat,lon,height\n2024-02-29T12:00Z,0,90,100\n")
    asked = ("--variable", "ztd", "--method", "oi", "--points", points, "--out", table)
    assert "the values are modelled" in tropomap("predict", "vmf", *asked).err
    tropomap("export", "vmf", "--out", table)
    assert "again (modelled)" in tropomap("import", table, "--name", "again").out
    assert "vmf (partly modelled)" in tropomap("import", write(written.TIDY), "--name", "vmf").out
    assert "apart, revision 1" in tropomap("import", *model, "--name", "apart", "--background").out


@pytest.mark.parametrize("name", ["EQUAhr_2024.plt", "EQUAnrt_2024.plt", "EQUA_2024global.plt"])
def test_a_suominet_year_has_its_station_in_its_name_and_lines_of_two_lengths(reading, name):
    rows = reading(written.SUOMINET, name).rows
    assert set(rows.station) == {"EQUA"}
    assert rows.time.tolist() == [NOON + pd.Timedelta(minutes=minutes) for minutes in (15, 45, 75)]
    assert rows.ztd_mm.tolist() == [2405.5, 2406.5, 2407.5]
    assert rows.pwv_mm.tolist() == approx([20.5, NAN, 20.7], nan_ok=True)
    assert rows.pwv_sigma_mm.tolist() == approx([0.4, NAN, NAN], nan_ok=True)
    assert rows.temperature_k.tolist() == approx([263.25, NAN, 288.15], nan_ok=True)  # There, −9.9 is a value.
    assert rows.wind_east_ms.tolist() == approx([NAN, NAN, 2], nan_ok=True)


def test_a_suominet_year_takes_a_position_from_the_user_and_needs_its_name(reading):
    first = reading(written.SUOMINET, "EQUAdy_2024.plt", fill=["lat=0", "lon=0", "altitude=100"]).first
    assert (first.lat, first.height) == (0, approx(117.16, abs=0.01))
    with pytest.raises(BadFileError, match="station and year only in its name"):
        reading(written.SUOMINET, "download.plt")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.plot", "EQUA 2024-02-29T12:15  20.5   0.4 130.0 2405.5  6.341 1000.0  15.0  80.0 -99.9 -99.9 -99.9 -99.9"),
        (
            "a.PWV",
            "Site PWVmidTim\nEQUA 20240229/1215 30.0 20.5 0.4 130.0 2280.0 2405.5 6.341 1000.0 15.0 80.0 2275.5 A",
        ),
    ],
)
def test_suominet_lines_that_name_their_station_and_time(reading, name, text):
    first = reading(text + "\n", name).first
    assert (first.station, first.time) == ("EQUA", NOON + pd.Timedelta(minutes=15))
    assert first[["ztd_mm", "pwv_mm", "pressure_hpa", "humidity_percent"]].tolist() == [2405.5, 20.5, 1000, 80]


@pytest.mark.parametrize("start", ["2024.060.12.00.00", "2024-02-29 12:00:00"])
def test_suominets_netcdf_counts_from_its_start_date_and_marks_what_is_missing_in_text(add, tmp_path, start):
    def series(values, unit):
        return ("station", "time_offset"), np.float32(values), {"units": unit, "missing_value": "-999"}

    def site(values, **attributes):
        return "station", np.float64(values), attributes | {"missing_value": "-999"}

    xr.Dataset(
        {
            "lat": site([0, -999], units="Degrees North(-90 to 90)"),
            "lon": site([1e-3, -999], units="Degrees East(-180 to 180)"),
            "height": site([100, -999], units="meters", long_name="Station Height above mean sea level"),
            "network_id": site([1, 1]),
            "pwv": series([[20.5, -999], [1, 1]], "millimeters"),
            "pwv_err": series([[0.4, -999], [1, 1]], "millimeters"),
            "total_delay": series([[2405.5, 2406.5], [2400, 2400]], "millimeters"),
            "model_dry_delay": series([[2280, 2280], [2280, 2280]], "millimeters"),
            "pres": series([[1000, -999], [1000, 1000]], "millibars"),
            "temperature": series([[15, -99.9], [1, 1]], "degrees C"),
            "rh": series([[80, -999], [1, 1]], "percent"),
        },
        {"station": [b"EQUA", b"LOST"], "time_offset": ("time_offset", [900.0, 2700.0], {"units": "seconds"})},
        {"start_date": start},
    ).to_netcdf(path := tmp_path / "a.nc", format="NETCDF3_CLASSIC", encoding={"pwv": {"_FillValue": None}})
    rows = add(path.read_bytes()).dataset.read()
    assert rows.time.tolist() == [NOON + pd.Timedelta(minutes=minutes) for minutes in (15, 45)]
    assert (rows.ztd_mm.tolist(), rows.height[0]) == ([2405.5, 2406.5], approx(117.16, abs=0.01))
    weather = rows[["pressure_hpa", "temperature_k", "humidity_percent"]]
    assert (weather.iloc[0].tolist(), weather.iloc[1].isna().all()) == ([1000, 288.15, 80], True)
    assert (rows.pwv_mm[0], rows.pwv_sigma_mm[0]) == (20.5, 0.4)
