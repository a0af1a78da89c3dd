import numpy as np
import pandas as pd
import pytest
from pytest import approx

from compute.importing.pipeline import import_files
from compute.products import points
from compute.products.request import Request
from compute.products.workspace import Workspace
from compute.store import model_series
from compute.store.catalogue import Catalogue
from compute.variables import KNOWN
from tests.made_up_models import HOUR, NOON, SEA_LEVEL_HPA, era5, humidity, saved, single_levels, true_zwd_mm

BY_MODEL = "split by the weather model's pressure"


def stations(lat, lon, hours=0.0, **more):
    """At sea level under the made-up model's air."""
    lat, lon, hours = np.broadcast_arrays(np.atleast_1d(lat), lon, hours)
    zhd = 2.277 * SEA_LEVEL_HPA / (1 - 0.00266 * np.cos(2 * np.radians(lat)))
    place = {"station": [f"S{a:06.2f}{b:06.2f}" for a, b in zip(lat, lon, strict=True)], "lat": lat, "lon": lon}
    times = (NOON + pd.to_timedelta(hours, "h")).round("s")
    return pd.DataFrame(place | {"time": times, "altitude": 0, "ztd_mm": zhd + true_zwd_mm(lat, lon, hours), **more})


@pytest.fixture
def with_model(add, tmp_path):
    def make(table, model=None, name="net"):
        add(table, name=name)
        path = saved(era5((0, 6)) if model is None else model, tmp_path / f"{name}.nc")
        return import_files(Catalogue(), name, [path]).dataset

    return make


def test_the_model_recovers_the_water_in_the_column_between_its_valid_times(with_model):
    hours = np.array([0, 0.3, 2.5, 6])
    rows = with_model(stations(47, 9, hours)).read()
    assert rows.zwd_mm.to_numpy() == approx(true_zwd_mm(47, 9, hours), abs=0.3)
    assert rows.pwv_mm.to_numpy() == approx(humidity(47, 9, hours) * SEA_LEVEL_HPA * 100 / 9.786, abs=0.06)
    assert set(rows.delay_source) == {BY_MODEL}
    assert rows.pwv_sigma_mm.between(0.4, 0.6).all() and rows.pwv_sigma_mm.idxmax() == 2


def test_a_stations_own_instruments_come_first_and_a_files_split_is_kept_beside_the_models(with_model, add):
    nan = np.nan
    own = {"pressure_hpa": [1000, 1000, nan, nan], "temperature_k": [290, nan, nan, nan], "zwd_mm": [nan, nan, 99, 99]}
    table = stations([47, 47.1, 47.2, 30], 9, **own)
    before, after = add(table, name="alone").dataset.read(), with_model(table).read()
    before, after = (rows.set_index("lat") for rows in (before, after))
    pd.testing.assert_frame_equal(before.loc[[47, 30]], after.loc[[47, 30]])
    assert after.zwd_mm[47.1] == before.zwd_mm[47.1] and after.pwv_mm[47.1] != before.pwv_mm[47.1]
    assert after.delay_source[47.2] == BY_MODEL
    assert with_model(stations(47, 9, zwd_mm=99), name="no-barometer").read().zwd_imported_mm.tolist() == [99]


@pytest.mark.parametrize("path", [(47, np.linspace(11.5, 13.5, 41), 0), (47, 9, np.linspace(6, 10, 41))])
def test_the_model_gives_way_to_the_climatology_without_a_jump(with_model, path):
    rows = with_model(stations(*path)).read()
    assert rows.delay_source.unique().tolist() == [BY_MODEL, BY_MODEL.replace("by", "partly by"), "split by UNB3m"]
    assert abs(rows.zhd_mm.iloc[-1] - rows.zhd_mm[0]) > 10 and rows.zhd_mm.diff().abs().max() < 2.5
    assert (abs(rows.zhd_mm - rows.zhd_mm[0]) < rows.zhd_sigma_mm).all()


def test_a_light_model_has_the_larger_sigma(with_model):
    full, light = (with_model(stations(47, 9), m, n).read() for m, n in ((era5(), "full"), (single_levels(), "light")))
    assert light.zhd_mm[0] == approx(full.zhd_mm[0], abs=0.5) and light.pwv_sigma_mm[0] > 1.3 * full.pwv_sigma_mm[0]


def test_one_epoch_reads_its_own_valid_times_and_box_and_agrees_with_the_whole(with_model, monkeypatch):
    table = pd.concat(stations([47, 47.5], [9, 9.5], hour + 0.25) for hour in range(5))
    dataset, read, original = with_model(table, era5(range(6))), [], model_series.read_columns
    whole = dataset.read()

    def counting(folder, part, box):
        read.append((part.time, box))
        return original(folder, part, box)

    monkeypatch.setattr(model_series, "read_columns", counting)
    rows = dataset.read(KNOWN["pwv"], (NOON + 2 * HOUR, NOON + 3 * HOUR))
    assert read == [(NOON + hour * HOUR, (9, 47, 9.5, 47.5)) for hour in (2, 3)]
    assert rows.pwv_mm.tolist() == approx(whole.pwv_mm[4:6].tolist())
    assert dataset.read(KNOWN["pwv"], (NOON - 2 * HOUR, NOON - HOUR)).empty


def test_a_map_of_water_vapour_names_the_model_and_keeps_its_error(with_model):
    random = np.random.default_rng(0)
    with_model(stations(random.uniform(46, 48, 20), random.uniform(7, 11, 20)))
    view = Workspace().view(Request(dataset="net", variable="pwv"))
    answer = points.point(view, points.Place(lat=47, lon=9, height=50))
    assert answer["provenance"].startswith(f"{BY_MODEL}, with the weather model's mean temperature")
    assert 0.4 < answer["sigma"] < 1.2
