"""One station and epoch from a GPS-clock file and from a UTC one."""

import pandas as pd
import pytest

from compute.formats.contents import ReadOptions


def table(start, step="5min", count=3, station="ALFA", **values):
    times = pd.date_range(start, periods=count, freq=step).strftime("%Y-%m-%dT%H:%M:%S")
    return pd.DataFrame({"station": station, "time": times + "Z", "lat": 48.0, "lon": 12.0, "height": 500.0, **values})


def held(report, column="ztd_mm"):
    rows = report.dataset.read().dropna(subset=column)
    return list(zip(rows.time.dt.strftime("%H:%M:%S"), rows[column], strict=True))


def said(report):
    return [warning for warning in report.warnings if "GPS time" in warning]


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("gps_first", [True, False])
@pytest.mark.parametrize(("day", "ahead"), [("2024-03-02", 18), ("2016-03-02", 17), ("2013-03-02", 16)])
def test_the_later_value_wins_under_the_time_that_came_first(add, day, ahead, gps_first, together):
    starts = [pd.Timestamp(day) - pd.Timedelta(seconds=ahead), pd.Timestamp(day)][:: 1 if gps_first else -1]
    first, second = table(starts[0], ztd_mm=2300.0, ztd_sigma_mm=1.0), table(starts[1], ztd_mm=2310.0, ztd_sigma_mm=2.0)
    report = add(first, second) if together else add(first) and add(second)
    assert held(report) == [(time[11:19], 2310) for time in first.time]
    assert report.dataset.read().ztd_sigma_mm.tolist() == [2] * 3 and report.dataset.manifest.rows == 3
    assert len(said(report)) == 1 and f"lines 2–4: 3 rows {ahead} s from" in said(report)[0]
    assert not add(second).revision.is_new


def test_a_gps_clock_keeps_its_times_where_nothing_else_has_the_epoch(add):
    on_gps = table("2024-03-02", ztd_mm=2310.0).assign(time=lambda rows: rows.time.str.rstrip("Z"))
    add(table("2024-03-02 00:05", count=1, ztd_mm=2300.0), table("2024-03-02", station="BETA", count=1, ztd_mm=2290.0))
    report = add(on_gps, options=ReadOptions.parse(timezone="GPS"))
    assert held(report) == [("23:59:42", 2310), ("00:00:00", 2290), ("00:05:00", 2310), ("00:09:42", 2310)]


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(("year", "step"), [(2024, 1), (2024, 6), (2024, 18), (2024, 30), (2010, 15)])
def test_fast_sampling_is_not_thinned_where_one_file_follows_another(add, year, step, together):
    rows = table(f"{year}-03-01 23:57", f"{step}s", 360 // step, ztd_mm=2300.0)
    halves = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    report = add(*halves) if together else add(halves[0]) and add(halves[1])
    assert report.dataset.manifest.rows == len(rows) and not said(report)


def test_fast_sampling_is_not_thinned_in_a_file_for_each_time(add):
    rows = table("2024-03-01 23:59:36", "6s", 6, ztd_mm=2300.0)
    assert add(*(rows[place : place + 1] for place in range(6))).dataset.manifest.rows == 6


def test_half_minutes_on_both_clocks_stay_half_minutes(add):
    add(table("2024-03-02", "30s", 2, ztd_mm=2300.0))
    on_gps = table("2024-03-01 23:59:42", "30s", 3, ztd_mm=2310.0)
    assert held(add(on_gps)) == [("00:00:00", 2310), ("00:00:30", 2310), ("00:00:42", 2310)]
    assert not add(on_gps).revision.is_new


def test_each_variable_replaces_its_own_value(add):
    report = add(table("2024-03-01 23:59:42", count=1, ztd_mm=2300.0), table("2024-03-02", count=1, pressure_hpa=950.0))
    assert report.dataset.manifest.rows == 2 and not said(report)
    report = add(table("2024-03-02", count=1, ztd_mm=2310.0, pressure_hpa=955.0, temperature_k=280.0))
    assert held(report) == [("23:59:42", 2310)] and held(report, "pressure_hpa") == [("00:00:00", 955)]
    assert held(report, "temperature_k") == [("23:59:42", 280)]


def test_a_background_is_held_against_the_background_alone(add):
    add(table("2024-03-02", ztd_mm=2300.0))
    assert not said(add(table("2024-03-01 23:59:42", ztd_mm=2310.0), background=True))
    report = add(table("2024-03-02", ztd_mm=2320.0), background=True)
    assert report.dataset.background.read().ztd_mm.tolist() == [2320] * 3
