import numpy as np
import pandas as pd
import pytest
from pytest import approx

from compute.atmosphere.earth import geoid_height
from compute.errors import BadFileError
from compute.formats.soundings.levels import geometric_altitude
from tests.formats import written


def test_geopotential_height_matches_the_standard_atmosphere():
    assert geometric_altitude(np.array([11_000, 20_000]), np.array(45.5425)) == approx([11_019, 20_063], abs=0.6)


def test_igra_is_dated_at_its_launch_and_a_level_without_height_gets_one(reading):
    read = reading(written.IGRA)
    assert set(read.rows.time) == {pd.Timestamp("2024-02-29T23:15Z")}
    # From 1000 to 900 hPa, dry air at 0 °C is R T / g · ln(10 / 9) = 842 m thick.
    assert (read.rows.height - geoid_height(45.0, 0.0)).tolist() == approx([100, 942, 5505], abs=2)
    assert read.rows.dewpoint_k.tolist() == approx([268.15, 263.95, np.nan], abs=0.05, nan_ok=True)
    assert "line 4: 1 level left out" in read.said


@pytest.mark.parametrize(
    ("text", "launch"), [(written.WYOMING, "12:00"), (written.WYOMING_CSV, "11:05")], ids=["text", "csv"]
)
def test_wyoming_levels_share_one_launch_and_blank_fields_stay_blank(reading, text, launch):
    rows = reading(text).rows
    assert rows.time.tolist() == [pd.Timestamp(f"2024-02-29T{launch}Z")] * 2 and rows.station.nunique() == 1
    assert rows.temperature_k.tolist() == [293.15, 253.15]
    # At a dew point of 10 °C, the vapour pressure is 12.28 hPa.
    assert rows.nwet_ppm.tolist() == approx([(22.1 + 3.739e5 / 293.15) * 12.28 / 293.15, np.nan], rel=5e-3, nan_ok=True)


@pytest.mark.parametrize("mark", ["99999", " 9999"])
def test_a_mark_in_place_of_a_height_is_missing_and_the_pressure_gives_the_height(reading, mark):
    for text in (written.IGRA.replace(" 5500B", f"{mark}B"), written.WYOMING.replace(" 5500", mark)):
        read = reading(text)
        assert read.rows.height.iloc[-1] == approx(5550, abs=200)
        assert f"1 height taken as missing: {mark.strip()} m" in read.said


def test_a_wyoming_list_without_its_station_says_what_to_save(reading):
    with pytest.raises(BadFileError, match="station information"):
        reading(written.WYOMING.split("</PRE>")[0])


def test_a_table_with_several_heights_at_one_time_is_a_sounding_above_sea_level(reading):
    assert reading(written.SOUNDING).rows.height.tolist() == approx([117.16, 16_017.16, 20_017.16])
    assert reading(written.SOUNDING, height_datum="ellipsoid").rows.height[0] == approx(100)
    assert reading(written.SOUNDING).first.dewpoint_k == approx(293.15)


def test_a_table_with_directions_is_of_slants_and_its_elevation_is_an_angle(reading):
    first = reading(written.SLANTS).first
    assert first[["satellite", "azimuth_deg", "elevation_deg", "height"]].tolist() == ["G07", 270, 30, 150.5]
    assert (first.swd_mm, first.sigma_mm) == (210.5, 3)
