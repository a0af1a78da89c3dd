import re

import pandas as pd
import pytest
from pytest import approx

from compute.errors import BadFileError
from compute.formats.sniff import read_file


def sinex(fields="TROTOT STDDEV", values="2401.5 1.2", epoch="24:060:43200", comment="", units=""):
    fields += f"\n TROPO PARAMETER UNITS  {units}" * bool(units)
    return f"""%=TRO 0.01 XYZ 24:061:00000 XYZ 24:060:00000 24:061:00000 P  MIX
+TROP/DESCRIPTION
 SOLUTION_FIELDS_1             {fields}
-TROP/DESCRIPTION
+TROP/STA_COORDINATES
 EQUA  A    1 P        0.000  6378237.000        0.000 IGS20  XYZ
-TROP/STA_COORDINATES
+TROP/SOLUTION
*SITE ____EPOCH___ {comment}
 EQUA {epoch} {values}
-TROP/SOLUTION
%=ENDTRO
"""


def test_the_central_european_files_give_their_known_totals(real):
    rows = real.open("europe").read()
    assert (rows.station.nunique(), len(rows), rows.time.nunique()) == (258, 90_965, 360)
    assert rows.ztd_mm.mean() == approx(2307.18, abs=0.005)
    first = rows.iloc[0]
    assert (first.station, first.time, first.ztd_mm, first.ztd_sigma_mm) == (
        "0001",
        pd.Timestamp("2013-05-11T00:30Z"),
        2397,
        1.6,
    )
    assert (first.lat, first.lon) == approx((52.40720, 12.57146), abs=5e-6)
    assert first.height == approx(87.50, abs=0.005)


@pytest.mark.parametrize(
    "text",
    [
        sinex(),
        sinex(epoch="2024:060:43200"),
        sinex("TGNTOT STDDEV TGETOT STDDEV TROTOT STDDEV", "0.1 0.2 0.3 0.4 2401.5 1.2"),
        sinex("TGNTOT STDDEV\n SOLUTION_FIELDS_2  TROTOT STDDEV", "0.1 ****** 2401.5 1.2"),
        sinex("TRODRY TROTOT STDDEV", comment="TROTOT _SIG"),
    ],
)
def test_columns_are_found_by_name(write, text):
    row = read_file(write(text)).observations.iloc[0]
    assert (row.time, row.ztd_mm, row.ztd_sigma_mm) == (pd.Timestamp("2024-02-29T12:00Z"), 2401.5, 1.2)
    assert (row.lat, row.lon, row.height) == approx((0, 90, 100))


@pytest.mark.parametrize(
    ("values", "units", "said"),
    [
        ("2401.5 1.2 9.5 0.8 -0.4", "1e+03 1e+03 1 1 1e+03", ""),
        ("2.4015 0.0012 95 8 -0.0004", "1 1 10 10 1", ""),
        # The sigma of 8 mm that this declares for the water vapour is possible, but the line is not to be believed.
        ("2401.5 1.2 9.5 0.8 -0.4", "1e+3 1e-1 1e+2 1e-1 1e+3", "units line is wrong.*STDDEV, IWV, IWV STDDEV"),
        ("2401.5 1.2 9.5 0.8 -0.4", "1e+3 1e+3 1e+2 1 1e+3", "IWV would typically be 0.095"),
        ("2401.5 1.2 9.5 0.8 -0.4", "1 1 1 1 1", "units line is wrong.*TGNTOT"),
        ("2401.5 1.2 9.5 0.8 -0.4", "1e+3 1e+3", "no factor for each field"),
        ("2.4015 0.0012 9.5 0.8 -0.0004", "", "read in metres"),
    ],
)
def test_declared_units_hold_unless_physics_forbids_them(reading, values, units, said):
    read = reading(sinex("TROTOT STDDEV IWV STDDEV TGNTOT", values, units=units))
    assert read.first.iloc[5:].to_dict() == {
        **{"ztd_mm": 2401.5, "ztd_sigma_mm": 1.2, "gradient_north_mm": -0.4},
        **{"pwv_mm": 9.5, "pwv_sigma_mm": 0.8},
    }
    assert re.search(said, read.said) if said else not read.said


def test_a_sigma_too_small_for_any_reading_is_named(reading):
    assert "TROTOT STDDEV is typically 0.0012" in reading(sinex(values="2401.5 0.0012")).said


def test_eurefs_weekly_file_is_read_in_mm_whatever_its_units_line_says(reading, shared):
    weekly, daily = (reading(next(shared.glob(f"data/formats/euref/{start}*"))) for start in ("eur", "cod"))
    assert weekly.first[["ztd_mm", "ztd_sigma_mm", "pwv_mm", "pwv_sigma_mm"]].tolist() == [2316.5, 5.5, 8.031, 1.804]
    assert (daily.first.ztd_sigma_mm, daily.said) == (0.5, "")


@pytest.mark.parametrize(
    ("fields", "values", "sigma"),
    [("TRODRY TROWET STDDEV", "2300 101.5 4", 4), ("TRODRY STDDEV TROWET STDDEV", "2300 3 101.5 4", 5)],
)
def test_a_total_made_of_its_parts_has_their_sigma(reading, fields, values, sigma):
    assert reading(sinex(fields, values)).first[["ztd_mm", "ztd_sigma_mm"]].tolist() == [2401.5, sigma]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (sinex(values="2401.5"), "line 10: 1 values, where TROTOT STDDEV"),
        (sinex(values="24x1.5 1.2"), "line 10: '24x1.5' is not a number"),
        (sinex(epoch="23:366:00000"), "line 10: '23:366:00000' is not an epoch"),
        (sinex(values="240.15 0.12"), "no zenith delay in mm"),
        (sinex("TROWET STDDEV"), "TROTOT"),
        (sinex().split("-TROP/SOLUTION")[0], "cut off"),
        (sinex().replace("6378237.000", "6378.237"), "line 6: .* not on the Earth"),
        (sinex().replace("0.01", "3.00"), "SINEX_TRO 3.00 cannot be read"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(write, text, said):
    with pytest.raises(BadFileError, match=said):
        read_file(write(text))
