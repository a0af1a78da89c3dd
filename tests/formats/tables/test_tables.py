import pandas as pd
import pytest
from pytest import approx

from compute.errors import BadParameterError
from compute.formats.contents import BadTableError
from tests.formats import written
from tests.formats.exports import EXPORTS

NOON = pd.Timestamp("2024-02-14T12:00Z")


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_needs_no_options(reading, export):
    content, station, values = EXPORTS[export]
    rows = reading(content).rows
    assert rows[["station", "time"]].to_numpy().tolist() == [[station, NOON]]
    assert rows.iloc[0][list(values)].to_dict() == approx(values, abs=0.005)


def test_the_lines_above_the_header_give_the_station_and_its_position(reading):
    read = reading(written.LOGGER.encode("cp1252"))
    assert read.first[["station", "lat", "lon", "temperature_k"]].tolist() == ["Hügel 7", -15.75, -47.5, 273.95]
    assert read.first.height == approx(1160.5 - 13, abs=3)  # The geoid is below the ellipsoid there.
    assert read.rows.time[1] == pd.Timestamp("2024-02-14T01:00Z") and "line 8: -9999" in read.said


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        *(
            ("time", cell)
            for cell in ["45336.5", "60354.5", "1707912000", "1707912000000", "202402141200", "2024-045 12:00"]
        ),
        *(
            ("time", cell)
            for cell in ["14FEB2024:12:00:00", "14. Februar 2024 12.00", "2024年2月14日 12時", "14/02/24 12h00"]
        ),
        *(
            ("time", cell)
            for cell in ['"Wed, 14 Feb 2024 13:00 CET"', '"February 14th, 2024 12:00 p.m."', "20240214T1730+0530"]
        ),
        ("date,time", "2024-02-14,1200"),
        ("date,time", "45336,0.5"),
        ("date,hour", "2024-02-14 00:00:00,12"),
        ("date,time", "2024-02-13,24:00-12:00"),
        ("datetime,hour", "14 February 2024,12"),
        ("date,hour", "2/14/2024 12:00:00 AM,12"),
        ("date,min", "2024-02-14 12:00,-5"),
        ("date,hora,minuto", "2024-02-14,12,0"),
        ("year,month,day,hour,minute", "24,2,14,12,0"),
        ("year,doy,sod", "2024,45,43200"),
        ("year,doy", "2024,45.5"),
        ("Time (JST)", "2024-02-14 21:00"),
        ("time_gps", "2024-02-14 12:00:18"),
        ("time_local,time_utc", "2024-02-14 15:00,2024-02-14 12:00"),
        ("time,timezone", "2024-02-14 07:00,America/New_York"),
        ("Messzeit", "14.02.2024 12:00"),
    ],
)
def test_times_in_any_usual_spelling(reading, names, cells):
    rows = reading(f"station,{names},ztd_mm\nA,{cells},2400\n").rows
    assert rows.time.tolist() == [NOON]


@pytest.mark.parametrize(("name", "month"), [("Date (DD/MM/YYYY)", 2), ("Date [mm/dd/yyyy]", 1)])
def test_a_header_may_settle_the_order_of_day_and_month(reading, name, month):
    assert reading(f"station,{name},ztd_mm\nA,01/02/2024,2400\n").first.time.month == month


def test_hours_without_their_leading_zeros_go_by_the_longest(reading):
    rows = reading("station,date,time,ztd_mm\nA,2024-02-14,0,2400\nA,2024-02-14,30,2400\nA,2024-02-14,130,2400\n").rows
    assert rows.time.dt.strftime("%H:%M").tolist() == ["00:00", "00:30", "01:30"]


def test_the_hour_that_the_clocks_repeat_is_told_by_order_or_left_out(reading):
    rows = "A,2024-10-27 02:30,2400\nB,2024-10-27 02:30,2400\nA,2024-10-27 02:30,2401\nA,2024-10-27 03:30,2402\n"
    read = reading("station,time,ztd_mm\n" + rows, timezone="Europe/Berlin")
    assert read.rows.time.dt.strftime("%H:%M").tolist() == ["00:30", "01:30", "02:30"]
    assert "line 3: 1 row left out" in read.said


@pytest.mark.parametrize(
    ("content", "said", "options", "values"),
    [
        (
            "Ort,Wann,Wert\nA,2024-02-14 12:00,2.4\n",
            "columns are Ort, Wann, Wert",
            {"columns": ["station=ort", "time=Wann", "ztd_mm=Wert"]},
            {"ztd_mm": 2400},
        ),
        (
            "A 2024-02-14T12:00 2400\n",
            "go by number, 1 to 3",
            {"columns": ["station=1", "time=2", "ztd=3"]},
            {"ztd_mm": 2400},
        ),
        ("time,a,b\n2024-02-14 12:00,1,2\n", "--fill station=", {"fill": ["station=A", "lat=1.5"]}, {"lat": 1.5}),
        ("id,time,zwd\nA,2024-02-14 12:00,2400\n", "--column ztd=zwd", {"columns": ["ztd=zwd"]}, {"ztd_mm": 2400}),
        ("id,time,zwd_mm\nA,2024-02-14 12:00,0.12\n", "--unit zwd=m", {"units": ["zwd=m"]}, {"zwd_mm": 120}),
        (
            "id,time,temp\nA,2024-02-14 12:00,68\n",
            "--unit temperature=F",
            {"units": ["temp=°F"]},
            {"temperature_k": 293.15},
        ),
        (
            "id,time,lat,lon,ztd\nA,2024-02-14 12:00,127,37,2400\n",
            "--column lat=lon --column lon=lat",
            {"columns": ["lat=lon", "lon=lat"]},
            {"lat": 37},
        ),
        ("id,Date/Time (LST),ztd\nA,2024-02-14 07:00,2400\n", "--timezone", {"timezone": "-05:00"}, {}),
        ("id;time;ztd_m\nA;2024-02-14 12:00;2,400\n", "--decimal", {"decimal": ","}, {"ztd_mm": 2400}),
        (
            "id,date,time,ztd\nA,2024-02-14,43200,2400\nA,2024-02-14,86100,2400\n",
            "--unit time=s",
            {"units": ["time=s"]},
            {},
        ),
        (
            "id,time,temp,temp\nA,2024-02-14 12:00,1,10\n",
            "--column temperature=",
            {"columns": ["temperature=temp #2"]},
            {"temperature_k": 283.15},
        ),
        (
            "id,time,ztd,sigma_ztd_m\nA,2024-02-14 12:00,2400,1.5\n",
            "--unit ztd_sigma=",
            {"units": ["ztd_sigma=mm"]},
            {"ztd_sigma_mm": 1.5},
        ),
    ],
)
def test_what_cannot_be_known_names_the_flag_that_settles_it(reading, content, said, options, values):
    with pytest.raises(BadTableError, match=said) as refusal:
        reading(content)
    assert refusal.value.layout.columns and refusal.value.layout.first_rows
    first = reading(content, **options).first
    assert (first.station, first.time, first[list(values)].to_dict()) == ("A", NOON, approx(values))


@pytest.mark.parametrize("export", EXPORTS)
def test_the_mapping_that_was_chosen_can_be_handed_back(reading, export):
    layout = (read := reading(content := EXPORTS[export][0])).contents.layout
    columns, units = ([f"{ours}={value}" for ours, value in given.items()] for given in (layout.mapping, layout.units))
    pd.testing.assert_frame_equal(reading(content, columns=columns, units=units).rows, read.rows)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"columns": ["ztd"]}, "OURS=THEIRS"),
        ({"columns": ["statoin=station"]}, "is station meant"),
        ({"units": ["ztd=hPa"]}, "'hPa' is no unit of ztd; use mm, m"),
        ({"height_datum": "moon"}, "neither ellipsoid nor sea-level"),
        ({"encoding": "base64"}, "not a known encoding"),
    ],
)
def test_a_bad_option_is_named(reading, options, said):
    with pytest.raises(BadParameterError, match=said):
        reading(written.TIDY, **options)


def test_every_guess_is_said(reading):
    read = reading("ID,Datum,Lat,Lon,Elevation,T,P\n90.0,45336.5,0,0,100,10,100000\n")
    for guess in ("spreadsheet's day numbers", "taken as UTC", "temperature in C", "pressure in Pa", "above sea level"):
        assert guess in read.said
    assert (read.first.station, reading(written.TIDY).said) == ("90", "")


def test_a_short_name_whose_values_do_not_fit_stays_a_variable_of_its_own(reading):
    rows = reading("station,time,ztd_mm,p,u\nA,2024-02-14,2400,0.05,-3.5\n").rows
    assert (rows.p[0], rows.u[0], "pressure_hpa" in rows) == (0.05, -3.5, False)


@pytest.mark.parametrize(
    ("name", "datum", "height"),
    [
        ("height", None, 100),
        ("height", "sea-level", 117.16),
        ("Height (m a.s.l.)", None, 117.16),
        ("altitude", "ellipsoid", 100),
        ("elevation_ft", None, 47.64),
        ("h_ell", None, 100),
    ],
)
def test_heights_end_up_ellipsoidal(reading, name, datum, height):
    assert reading(f"station,lat,lon,{name}\nA,0,0,100\n", height_datum=datum).first.height == approx(height, abs=0.01)


def test_a_station_list_between_spaces_may_have_spaces_in_its_names(reading):
    header = "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname\n----------- ---------\n"
    first = reading(header + "00003 19500401 20110331    202     50.7827    6.0941 Bad Hill am See\n").first
    assert (first.station, first["name"], first.until) == (
        "00003",
        "Bad Hill am See",
        pd.Timestamp("2011-04-01T00:00Z"),
    )


@pytest.mark.parametrize(("word", "encoding"), [("Köln", "cp1252"), ("Wrocław", "cp1250"), ("Москва", "cp1251")])
def test_a_code_page_is_a_guess_that_is_said(reading, word, encoding):
    read = reading(written.TIDY.replace("Pécs", word).encode(encoding))
    assert read.rows.station[1] == word and f"read as {encoding}" in read.said and "--encoding" in read.said


def test_month_first_does_not_turn_dotted_dates_and_says_so(reading):
    read = reading("station,date,ztd_mm\nA,04.02.2024,2400\n", day_first=False)
    assert read.first.time.month == 2 and "read day first" in read.said
