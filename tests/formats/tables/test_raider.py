import pandas as pd
import pytest
from pytest import approx

from compute.errors import BadFileError

OBSERVED = """ID,Date,ZTD,wet_delay,hydrostatic_delay,times,sigZTD,Lat,Lon,Hgt_m
0ABC,2020-03-01,2.3,0.1,2.2,43200,0.003,35,-118,400
"""
MODELLED = (
    "ID,Lat,Lon,Hgt_m,wetDelay,hydroDelay,totalDelay,Datetime\n0ABC,35,-118,400,0.08,2.2,2.28,2020-03-01 12:00:00\n"
)


def test_metres_and_seconds_of_the_day_are_converted(add):
    row = add(OBSERVED).dataset.read().iloc[0]
    assert (row.station, row.time) == ("0ABC", pd.Timestamp("2020-03-01T12:00Z"))
    assert (row.ztd_mm, row.ztd_sigma_mm, row.zwd_mm, row.zhd_mm) == (2300, 3, 100, 2200)


def test_a_background_stays_apart_from_the_observations_whichever_comes_first(add):
    add(MODELLED, background=True)
    dataset = add(OBSERVED).dataset
    assert (dataset.read().ztd_mm.tolist(), dataset.background.read().ztd_mm.tolist()) == ([2300], [2280])


def test_a_model_imported_as_observations_is_pointed_out(add):
    assert "--background" in add(MODELLED).warnings[0]


def test_millimetres_are_not_taken_for_metres(add):
    with pytest.raises(BadFileError, match="no ztd in m; give --unit ztd=mm"):
        add(OBSERVED.replace("2.3,", "2300,"))


def test_the_californian_files_give_their_known_totals(california):
    dataset = california.open("california")
    both = dataset.read().merge(dataset.background.read(), on=["station", "time"])
    good = both[both.ztd_sigma_mm != both.ztd_mm_x]
    assert (dataset.manifest.rows, dataset.manifest.stations, len(good)) == (32_429, 1190, 32_219)
    difference = good.ztd_mm_x - good.ztd_mm_y
    assert (difference.mean(), difference.std()) == approx((22.7, 16.3), abs=0.05)
