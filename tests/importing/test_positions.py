"""Which station a row is of, where that is, and what its weather does for its delays."""

import pandas as pd
import pytest
from pytest import approx

from compute.atmosphere.earth import geoid_height, terrain_altitude
from compute.errors import BadFileError
from compute.formats.contents import BadTableError, ReadOptions
from compute.importing.station_ids import Directory, common_ids
from tests.made_up import tidy_table

HERE, FAR = (48.0, 12.0, 300.0), (49.0, 12.0, 300.0)


@pytest.mark.parametrize(
    ("sources", "renamed"),
    [
        ([{"07005": HERE}, {"7005": None}], {"7005": "07005"}),
        ([{"POTS00DEU": HERE}, {"pots": None}, {"POTS": HERE}], {"pots": "POTS00DEU", "POTS": "POTS00DEU"}),
        ([{"POTS00DEU": HERE, "POTS01DEU": HERE}, {"pots01deu": None, "pots": None}], {"pots01deu": "POTS01DEU"}),
        ([{"POTS": HERE}, {"POTS00DEU": None}, {"POTS01DEU": None}], {}),
        ([{"0001": HERE}, {"1": FAR}], {}),
        ([{"0001": HERE, "1": HERE}], {}),
        ([{"A1": HERE}, {"A01": HERE}], {}),
    ],
)
def test_ids_are_one_station_only_where_nothing_speaks_against_it(sources, renamed):
    assert common_ids(sources) == renamed


def test_a_list_gives_its_closest_ids():
    listed = Directory(["POTS00DEU", "POTS01DEU", "WTZR", "7005", "0001", "1"])
    found = [listed.matches(id_) for id_ in ("pots", "POTS02DEU", "WTZR00DEU", "07005", "1")]
    assert found == [["POTS00DEU", "POTS01DEU"], [], ["WTZR"], ["7005"], ["1"]]


@pytest.mark.parametrize(
    ("listed", "said"),
    [
        ("POTS00DEU,1,2,3\nPOTS01DEU,1,2,3\n", "pots could be POTS00DEU or POTS01DEU"),
        ("pots,1,2,3\npots,2,2,3\n", "pots has two positions in .*, on lines 2, 3"),
    ],
)
def test_a_list_that_leaves_a_doubt_says_so(add, write, listed, said):
    with pytest.raises(BadTableError, match=said):
        add("station,time,ztd_mm\npots,2024-01-01,2300\n", stations=write("station,lat,lon,height\n" + listed))


def delays(*times, station="POTS00DEU", place="45,10,100"):
    return "station,time,lat,lon,height,ztd_mm\n" + "".join(f"{station},2024-01-01T{t},{place},2400\n" for t in times)


def test_pressure_on_another_clock_is_interpolated_to_the_delays(add):
    add(delays("00:15", "01:20", "09:00"))
    dataset = add("station,time,pressure_hpa\npots,2024-01-01T00:00,1000\npots,2024-01-01T01:00,1004\n").dataset
    rows = dataset.read().dropna(subset="ztd_mm")
    assert rows.zhd_mm[:2].tolist() == approx([2.277 * 1001, 2.277 * 1004], abs=0.05)
    assert rows.delay_source.tolist() == ["split by measured pressure"] * 2 + ["split by UNB3m"]
    assert rows.pressure_hpa.isna().all() and dataset.stations().station.tolist() == ["POTS00DEU"]
    time = rows.time.iloc[0]
    assert dataset.read(dataset.variable("zwd"), (time, time)).zhd_mm.tolist() == [rows.zhd_mm.iloc[0]]


@pytest.mark.parametrize("order", [1, -1])
def test_a_barometer_below_the_antenna_does_not_move_it_and_is_reduced_to_it(add, tropomap, tmp_path, order):
    weather = delays("00:00", "00:05", station="pots", place="45.001,10,20").replace("ztd_mm", "pressure_hpa")
    for content in [delays("00:00", station="pots"), weather.replace("2400", "1000")][::order]:
        dataset = add(content).dataset
    row = dataset.read().iloc[0]
    assert (row.lat, row.height, row.pressure_hpa, dataset.stations().height[0]) == (45, 100, 1000, 100)
    assert row.zhd_mm == approx(2.277 * (1000 - 80 * 0.1185), abs=0.3)  # Air weighs 0.1185 hPa a metre there.
    tropomap("export", "net", "--out", tmp_path / "out.csv")
    pd.testing.assert_frame_equal(add((tmp_path / "out.csv").read_bytes(), name="copy").dataset.read(), dataset.read())


def test_water_vapour_is_derived_for_the_stations_whose_files_lack_it(add):
    add(delays("00:00").replace("ztd_mm", "ztd_mm,pwv_mm").replace("2400", "2400,12.5"))
    rows = add(delays("00:00", station="WTZR")).dataset.read()
    assert rows.pwv_mm.tolist() == approx([12.5, rows.zwd_mm[1] * 0.153], rel=0.02)


def test_coordinates_that_fit_the_ground_only_when_swapped_are_pointed_out(add):
    table = tidy_table(8, 1).drop(columns="temperature_k")
    table["height"] = terrain_altitude(table.lat, table.lon) + geoid_height(table.lat, table.lon) + 5
    assert not add(table).warnings
    swapped = table.rename(columns={"lat": "lon", "lon": "lat"})
    assert "--column lat=lon --column lon=lat" in add(swapped, name="other").warnings[0]
    assert "away from where the dataset has them" in add(swapped).warnings[0]


def test_sea_level_pressure_is_not_taken_for_a_mountain_stations_own(add):
    table = "station,time,lat,lon,altitude,Pressure (hPa)\nA,2024-01-01,47,11,1500,1013\n"
    with pytest.raises(BadFileError, match=r'--column sea_level_pressure="Pressure \(hPa\)"'):
        add(table)
    dataset = add(table, options=ReadOptions(columns={"sea_level_pressure": "Pressure"})).dataset
    assert [variable.name for variable in dataset.variables] == ["sea_level_pressure"]
