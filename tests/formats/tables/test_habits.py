"""Tables as people type them are read as the clean one is, or a message names the cause."""

import os
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from compute.errors import BadFileError
from compute.formats.contents import ReadOptions
from tests.formats import typed
from tests.formats.written import workbook, zipped

CLEAN = typed.clean_table()
STATIONS = CLEAN[typed.KEYS].drop_duplicates()
DELAYS = CLEAN.drop(columns="temperature_k")
BY_STATION = CLEAN.pivot(index="time", columns="station", values="ztd_mm")


@pytest.fixture
def imported(add):
    """The stored rows, and all that was said."""

    def run(*contents, **options):
        report = add(*contents, options=ReadOptions.parse(**options))
        return report.dataset.read(), "\n".join(report.warnings)

    return run


def assert_same(rows, expected=CLEAN):
    rows = rows.astype({"station": "str"}).sort_values(["station", "time"]).reset_index(drop=True)
    expected = expected.sort_values(["station", "time"]).reset_index(drop=True)
    pd.testing.assert_frame_equal(rows[list(expected)], expected, check_dtype=False, rtol=0, atol=1e-4)


def cells(table):
    return [list(table), *table.astype({"time": "str"} if "time" in table else {}).to_numpy().tolist()]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 48))))
def test_any_combination_of_habits_equals_the_clean_table_or_names_its_cause(imported, seed):
    rng, table = np.random.default_rng(seed), typed.Typed()
    for group in typed.HABITS:
        if rng.random() < 0.6:
            group[rng.integers(len(group))](table, rng)
    text = table.text(typed.LAYOUTS[seed % len(typed.LAYOUTS)](table, rng))
    print(text)
    try:
        rows, said = imported(text)
    except BadFileError as refusal:
        assert "--timezone" in table.causes and "--timezone" in str(refusal)
        return
    try:
        assert_same(rows)
    except AssertionError:
        if not table.causes or not all(re.search(cause, said) for cause in table.causes):
            raise


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (BY_STATION.to_csv(), {"variable": "ztd"}),
        ((BY_STATION / 1000).add_suffix(" (m)").to_csv(), {"variable": "ztd"}),
        (BY_STATION.assign(Mean=2200).rename_axis("Station").to_csv(), {"variable": "ztd_mm"}),
        (BY_STATION.add_suffix("_ztd").to_csv(), {}),
        (BY_STATION.add_prefix("ZTD ").add_suffix(" [mm]").to_csv(sep=";", decimal=","), {}),
        (BY_STATION.T.to_csv(), {"variable": "ztd"}),
        (BY_STATION.T.rename_axis(None).to_csv(), {"variable": "ztd"}),
        (CLEAN[["station", "time", "ztd_mm"]].rename(columns={"ztd_mm": "Wert"}), {"variable": "ztd"}),
        (
            DELAYS.assign(date=CLEAN.time.dt.date, hour=CLEAN.time.dt.strftime("%H:%M"))
            .pivot(index=["station", "date"], columns="hour", values="ztd_mm")
            .to_csv(),
            {"variable": "ztd"},
        ),
    ],
)
def test_a_column_for_each_station_or_time(imported, text, options):
    assert_same(imported(text, STATIONS, **options)[0], DELAYS)


@pytest.mark.parametrize("table", [BY_STATION, BY_STATION.T])
def test_without_the_variable_such_a_table_asks_for_it(imported, table):
    with pytest.raises(BadFileError, match="--variable ztd"):
        imported(table.to_csv(), STATIONS)


def test_numbered_stations_may_head_their_columns_with_their_positions_below(imported):
    numbers = dict(zip(STATIONS.station, map(str, range(83370, 83376)), strict=True))
    table = pd.concat([STATIONS.set_index("station").T, BY_STATION]).rename(columns=numbers).rename_axis("time")
    assert_same(imported(table.to_csv(), variable="ztd")[0], DELAYS.replace({"station": numbers}))


def test_a_header_in_two_rows_has_stations_above_their_variables(imported):
    table = CLEAN.pivot(index="time", columns="station", values=["ztd_mm", "temperature_k"])
    table = table.swaplevel(axis=1).sort_index(axis=1)
    top = ",".join(["", *(id_ * (place % 2 == 0) for place, (id_, _) in enumerate(table))])
    assert_same(imported(f"{top}\n{table.droplevel(0, axis=1).to_csv()}", STATIONS)[0])


@pytest.mark.parametrize(
    "title",
    [
        "# Station: {0}\n# Latitude: {1}\n# Longitude: {2}\n# Height: {3}",
        "Station,{0}\nLat,{1}\nLon,{2}\nHeight (m),{3}",
        "Estación: {0}; Latitud: {1}; Longitud: {2}; Height: {3} m",
        "station,lat,lon,height\n{0},{1},{2},{3}\n",
    ],
)
def test_each_block_takes_its_station_and_position_from_its_own_title(imported, title):
    blocks = (
        title.format(*key) + "\n" + rows.iloc[:, 4:].to_csv(index=False) for key, rows in CLEAN.groupby(typed.KEYS)
    )
    assert_same(imported("\n".join(blocks))[0])


@pytest.mark.parametrize("title", ["Epoch: {}", "{}"])
def test_each_block_may_be_one_epoch(imported, title):
    blocks = (
        f"{title.format(time.isoformat())}\n{rows.drop(columns='time').to_csv(index=False)}"
        for time, rows in CLEAN.groupby("time")
    )
    assert_same(imported("\n".join(blocks))[0])


@pytest.mark.parametrize("order", [1, -1])
def test_a_station_list_may_share_a_file_with_the_observations(imported, order):
    tables = [STATIONS.to_csv(index=False), CLEAN.drop(columns=typed.KEYS[1:]).to_csv(index=False)]
    assert_same(imported("\n".join(tables[::order]))[0])


def test_a_second_header_may_have_other_units_and_fewer_columns(imported):
    second = DELAYS[12:].assign(ztd_mm=CLEAN.ztd_mm / 10).rename(columns={"ztd_mm": "ztd_cm"})
    assert_same(imported(CLEAN[:12].to_csv(index=False) + second.to_csv(index=False))[0], DELAYS)


@pytest.mark.parametrize("name", ["{}.csv", "delays/ztd_{}_2024.txt", "{}/march.csv"])
def test_a_file_for_each_station_is_named_for_it(imported, name):
    files = {name.format(id_): rows.iloc[:, 4:].to_csv(index=False) for id_, rows in CLEAN.groupby("station")}
    rows, said = imported(zipped(files), STATIONS)
    assert_same(rows)
    assert "--fill station=" in said


def test_a_sheet_for_each_station_is_named_for_it_and_notes_on_another_count(imported):
    local = CLEAN.assign(time=(CLEAN.time - pd.Timedelta("3h")).dt.tz_localize(None))
    sheets = {id_: cells(rows.iloc[:, 4:]) for id_, rows in local.groupby("station")}
    assert_same(imported(workbook(Notes=[["All times in UTC-3"]], **sheets, Sites=cells(STATIONS)))[0])


@pytest.mark.parametrize("hour", ["0h", "1h"])
def test_a_sheet_of_daily_means_is_named_and_not_mixed_in(imported, hour):
    means = CLEAN.groupby([*typed.KEYS, CLEAN.time.dt.floor("D") + pd.Timedelta(hour)]).mean(numeric_only=True)
    book = workbook(**{"Médias": cells(means.reset_index()), "Dados": cells(CLEAN)})
    rows, said = imported(book)
    assert_same(rows)
    assert "sheet Médias is left out" in said and "--sheet Médias" in said


def test_a_sheet_can_be_chosen(imported, tropomap, write):
    book = workbook(Raw=cells(CLEAN.assign(ztd_mm=CLEAN.ztd_mm + 5)), Checked=cells(CLEAN))
    assert_same(imported(book, sheets=["checked"])[0])
    outcome = tropomap("import", write(book), "--name", "other", "--sheet", "Final")
    assert outcome.code and "there is no sheet 'Final'; the sheets are Raw, Checked" in outcome.err


@pytest.mark.parametrize(("title", "fill"), [("", ["time=2024-03-13T09:00-03:00"]), ("Epoch: 2024-03-13 12:00\n", [])])
def test_one_epoch_may_have_no_column_for_its_time(imported, title, fill):
    epoch = CLEAN[CLEAN.time == CLEAN.time[0]]
    assert_same(imported(title + epoch.drop(columns="time").to_csv(index=False), fill=fill)[0], epoch)


def test_one_blank_station_is_a_bad_row_and_no_ditto(imported):
    rows, said = imported(CLEAN.sort_values("time").assign(station=lambda t: t.station.mask(t.index == 9, "")))
    assert_same(rows, CLEAN.drop(9))
    assert "1 row left out: station '' is blank" in said


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda line: line + ",7", "8 fields, where the header has 7"),
        (lambda line: '"' + line, "a quotation mark"),
        (lambda line: line.replace("-15.6,", "127.5,"), "lat '127.5' is not within"),
        (lambda line: line.replace("-15.6,", "-99.99,").replace("BURI", "ZERO"), "no lat for ZERO"),
        (lambda line: line.replace("03-13", "02-30"), "is not a time"),
        (lambda line: line.replace("2024", "1024"), "is not between the years"),
    ],
)
def test_one_bad_row_is_left_out_and_counted(imported, spoil, cause):
    lines = CLEAN.to_csv(index=False).splitlines()
    lines[5] = spoil(lines[5])
    rows, said = imported("\n".join(lines) + "\n")
    assert_same(rows, CLEAN.drop(4))
    assert re.search(f"line 6: 1 row left out.*{cause}", said)


def test_a_last_row_that_is_cut_off_is_left_out_as_such(imported):
    rows, said = imported(CLEAN.to_csv(index=False)[:-20])
    assert_same(rows, CLEAN[:-1])
    assert "seems to be cut off" in said


def test_a_level_of_nines_in_a_sounding_is_missing(reading):
    levels = ["310,980,9", "99999,9999,999", "1480,850,1.5", "9999,265,-50"]
    text = "station,time,lat,lon,altitude,pressure_hpa,temperature_c\n"
    read = reading(text + "".join(f"S,2024-03-13T12:00Z,47,19,{level}\n" for level in levels))
    assert read.rows.pressure_hpa.tolist() == [980, 850, 265] and "99999 in altitude is taken as missing" in read.said


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (CLEAN, "^$"),
        (CLEAN.assign(height=CLEAN.height / 0.3048), "taken as feet: .* off the terrain"),
        (CLEAN.assign(height=CLEAN.height / 1000), "seem to be in km.* --unit height=km"),
        (CLEAN.assign(height=CLEAN.height / 0.3048).drop(columns="ztd_mm"), "seem to be in feet.* --unit height=ft"),
        (CLEAN.assign(height=CLEAN.height / 0.3048).rename(columns={"height": "height_m"}), "seem to be in feet"),
        (CLEAN.assign(height=0), "every height is 0, where the terrain"),
        (CLEAN.assign(height=CLEAN.height.mask(CLEAN.station == "CAJU", 4100)), "no weather gives .* CAJU at 4,100 m"),
        (CLEAN.assign(lon=-CLEAN.lon, lat=-CLEAN.lat), "count south and west.* --unit lon=west"),
        (CLEAN.mask(np.outer(CLEAN.station == "DEND", CLEAN.columns.isin(["lat", "lon"])), 0), "at 0°, 0°.*: DEND"),
        (CLEAN.assign(lat=CLEAN.lat.mask(CLEAN.index == 1, -16.65)), "line 3: .* jump within the file: ARAU by 44 km"),
        (CLEAN.assign(pwv=3.1), "pwv is typically 3.1 mm, where ztd implies about 3. mm"),
        (CLEAN.assign(ztd_sigma_mm=0.0012), "sigma of ztd is typically 0.0012 mm"),
        (DELAYS.assign(sigma=0.0012), "sigma names no unit, and is taken as m"),
        (CLEAN.rename(columns={"lon": "Lon (grads)"}), "'grads' at column .* is not applied"),
        ("Printed 2024-04-01 08:15 CEST\n" + CLEAN.to_csv(index=False).replace("+00:00", ""), "speaks of a zone"),
        ("Values x10\n" + CLEAN.to_csv(index=False), "'Values x10' is not applied"),
        ("Cloud heights in feet\n" + CLEAN.to_csv(index=False), "height is taken in m, despite the remark"),
        ("Korkeudet jalkoina\n" + CLEAN.to_csv(index=False), "left out: 'Korkeudet jalkoina'"),
    ],
)
def test_what_physics_or_a_remark_puts_in_doubt_is_said(imported, table, said):
    assert re.search(said, imported(table)[1])


@pytest.mark.parametrize(
    ("columns", "values", "kelvin", "said"),
    [
        ("temp", "68.9", 293.65, "taken as temperature in Fahrenheit"),
        ("temp,pressure", "68,29.1", 293.15, "taken as temperature in Fahrenheit"),
        ("temp", "31.5", 304.65, "very warm for the place and season. For Fahrenheit"),
        ("temp", "215", 215, "may be tenths of a degree"),
        ("T,P", "215,9900", 294.65, "taken as temperature in tenths"),
    ],
)
def test_bare_fahrenheit_and_tenths_are_taken_only_where_nothing_else_can_be(imported, columns, values, kelvin, said):
    rows, warnings = imported(f"station,time,lat,lon,altitude,{columns}\nA,2024-01-20T12:00Z,45,-93,250,{values}\n")
    assert rows.temperature_k[0] == approx(kelvin) and said in warnings


def test_a_column_may_say_how_to_read_another(imported):
    is_feet = CLEAN.station < "D"
    table = CLEAN.assign(height=CLEAN.height.mask(is_feet, CLEAN.height / 0.3048), time=CLEAN.time.dt.strftime("%I:%M"))
    table = table.assign(date=CLEAN.time.dt.date, half=CLEAN.time.dt.strftime("%p"))
    assert_same(imported(table.assign(height_unit=np.where(is_feet, "ft", "m")))[0])


def test_subtotals_and_a_header_in_unknown_words_are_named_and_left_out(imported):
    lines = CLEAN.to_csv(index=False).splitlines()
    lines.insert(5, "Mean,,,,,2250,296")
    rows, said = imported(
        "\n".join([*lines, "Asema,Pituus,Leveys,Korkeus,Aika,Viive,Lämpö", lines[1].replace("-", "")])
    )
    assert_same(rows)
    assert "'Mean 2250 296'" in said and "Asema, Pituus" in said
