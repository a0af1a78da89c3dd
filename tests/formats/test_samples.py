"""Other producers' files, against the values that were read from them by other means."""

import pandas as pd
import pytest
from pytest import approx

from compute.atmosphere.earth import geoid_height
from compute.formats.sniff import read_file
from compute.store.catalogue import Catalogue


def gps(text, ahead):
    return pd.Timestamp(text, tz="UTC") - pd.Timedelta(seconds=ahead)


def weather(pressure, celsius, humidity):
    return {"pressure_hpa": pressure, "temperature_k": celsius + 273.15, "humidity_percent": humidity}


def place(lat, lon, height):
    return {"lat": lat, "lon": lon, "height": height}


@pytest.fixture
def sample(shared):
    return lambda name: read_file(next((shared / "data/formats").glob(name)))


@pytest.mark.parametrize(
    ("name", "count", "station", "time", "values"),
    [
        ("cost-716/*", 16, "AASC", gps("2021-02-01T03", 0), {"ztd_mm": 2287.9, **place(59.6603, 10.7817, 133.61)}),
        (
            "gipsyx/*",
            1,
            "USN3",
            gps("2011-12-01T00:05", 15),
            {"ztd_mm": 2363.002, **place(38.920565, -77.066275, 57.393)},
        ),
        ("pride/*abpo", 2880, "abpo", gps("2020-01-03", 18), {"ztd_mm": 2152.531}),
        ("pride/*ccj2", 119, "ccj2", gps("2021-07-29", 18), {"ztd_mm": 2690.892}),
        ("*/POTS*", 288, "POTS00DEU", gps("2023-09-11", 18), {**weather(1005.8, 19.8, 68.6), "height": 132.8177}),
        ("*/abvi*", 74, "ABVI", gps("2015-01-01", 16), weather(1018.6, 25.6, 78.9)),
        ("*/cari*", 3, "A 9080", gps("1996-04-01T00:00:15", 11), weather(987.1, 10.6, 89.5)),
        ("*/clar*", 57, "CLAR", gps("2000-01-02T00:00:03", 13), weather(970.5, 10.7, 71.4)),
        (
            "*met/ex*",
            5,
            "bako",
            gps("2021-01-07", 18),
            {**weather(993.3, 23, 90), **place(-6.491055, 106.848912, 158.117)},
        ),
        ("*/gode*", 46, "GODE", gps("1996-01-03T00:23:36", 11), weather(999.3, 3.7, 100.1)),
        ("*/rinex_met", 144, "pots", gps("2018-02-01", 18), weather(987.1, 4.5, 87.3)),
        (
            "sinex*/*",
            5,
            "GOPE00CZE",
            gps("2013-06-17T17:55", 16),
            {"ztd_mm": 2334.3, **place(49.913706, 14.785625, 592.716)},
        ),
    ],
)
def test_observations(sample, name, count, station, time, values):
    rows = sample(name).observations
    first = rows.iloc[0]
    assert (len(rows), first.station, first.time) == (count, station, time)
    assert first[list(values)].to_dict() == approx(values, abs=6e-4)


def test_nevadas_list(sample):
    stations = sample("ngl/*").stations.set_index("station")
    assert stations.loc["HKSC", ["lat", "lon", "height"]].tolist() == [22.3222, 114.1412, 20.192]
    assert len(stations) == 22_274 - 1 and stations.lon.abs().max() <= 180  # One is listed 946 m underground.


@pytest.mark.parametrize(
    ("name", "count", "satellites", "first"),
    [
        ("NGA*", 3072, 32, ["G01", gps("2025-07-04", 18), -17272.048721, -5232.888934, 19492.703813]),
        ("Sta*", 11_737, 121, ["C01", gps("2020-06-25", 18), -34346.145771, 24493.239073, 626.704364]),
        ("emr*", 2400, 25, ["G01", gps("1997-01-09", 11), 15216.987064, 21732.838988, 1335.48766]),
        ("sp3d", 488, 122, ["G01", gps("2025-01-05", 18), 16603.8485, 4592.943022, 20224.070857]),
    ],
)
def test_orbits(sample, name, count, satellites, first):
    orbits = sample(f"sp3/{name}").auxiliary["orbits"]
    assert (len(orbits), orbits.satellite.nunique()) == (count, satellites)
    assert orbits[["satellite", "time", "x_km", "y_km", "z_km"]].iloc[0].tolist() == first


def test_almanac(sample):
    almanac = sample("yuma/*").auxiliary["almanacs"]
    assert (len(almanac), (~almanac.healthy).sum()) == (30, 2)
    assert almanac.iloc[0][["week", "toa_s", "eccentricity", "sqrt_a"]].tolist() == [
        377,
        319488,
        0.006597995758,
        5153.683594,
    ]


@pytest.mark.parametrize(
    ("name", "launch", "metres", "celsius", "dewpoint"),
    [
        ("igra2/SWM*", "2017-12-31T23:30", 5260, -28.5, -33.2),
        ("igra2/USM*", "2010-05-31T23:03", 5420, -27.2, -32.3),
        ("wyoming/OUN*", "1999-05-03T23:02", 5670, -14.9, -18.9),
        ("wyoming/high*", "2010-12-09T11:06", 5600, -20.9, -59.1),
        ("wyoming/94975*", "2013-07-02", 5520, -22.7, -26.3),
        ("wyoming/94610*", "2010-03-22", 5810, -11.9, -40.9),
    ],
)
def test_soundings_at_500_hpa(sample, name, launch, metres, celsius, dewpoint):
    level = sample(name).auxiliary["soundings"].query("pressure_hpa == 500").iloc[0]
    assert (level.time, level.temperature_k, level.dewpoint_k) == (
        gps(launch, 0),
        approx(celsius + 273.15),
        approx(dewpoint + 273.15),
    )
    assert level.height - geoid_height(level.lat, level.lon) == approx(metres, rel=0.0025)


def test_a_soundings_refractivity_integrates_to_its_own_precipitable_water(sample):
    levels = sample("wyoming/94975*").auxiliary["soundings"].fillna({"nwet_ppm": 0})
    zwd_mm = (levels.nwet_ppm.rolling(2).mean() * levels.height.diff()).sum() / 1000
    assert zwd_mm * 0.155 == approx(21.09, rel=0.03)


def test_the_hungarian_network_gives_its_known_totals(shared, tropomap):
    folder = shared / "data/hungary-2024"
    assert tropomap("import", folder / "budapest-soundings.csv", "--name", "hu").code == 0
    outcome = tropomap("import", folder / "delays", "--stations", folder / "WEEK2304.CRD", "--name", "hu")
    assert "21,560 rows" in outcome.out and "67 stations, 20,083 rows" in outcome.out
    dataset = Catalogue().open("hu")
    first = dataset.read().iloc[0]
    assert (first.station, first.time, first.ztd_mm, first.ztd_sigma_mm) == (
        "BAIA",
        gps("2024-02-04", 0),
        2331.86,
        0.76,
    )
    assert (first.zwd_mm, first.gradient_north_mm, first.height) == approx((80.69, -0.14, 270.87), abs=0.005)
    assert dataset.table("soundings").nwet_ppm[0] == 39.40971
