import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from compute.atmosphere.earth import geoid_height
from compute.atmosphere.hybrid_levels import L137
from compute.errors import BadFileError
from compute.formats import limits
from compute.formats.sniff import read_file
from compute.importing.pipeline import import_files
from compute.spatial.box import Box
from compute.store.catalogue import Catalogue
from tests.made_up_models import HOUR, KELVIN, LAT, LON, NOON, era5, grib, regular, saved, single_levels, true_zwd_mm

POINTS = np.array([45.2, 47.0, 48.9]), np.array([11.8, 9.0, 6.3])


def imported(*paths, name="model", **more):
    return import_files(Catalogue(), name, paths, **more)


def assert_true(report, points=POINTS, hours=0, within=0.3):
    values = report.dataset.model(NOON + hours * HOUR).at(*points, 0)
    assert values.zwd_mm == approx(true_zwd_mm(*points, hours), abs=within)
    assert values.pressure_hpa == approx(1010, abs=0.05)
    assert values.mean_temperature_k == approx(KELVIN, abs=0.1)


@pytest.mark.parametrize("start", ["ERA5_N30", "gfs", "nam", "ERA-5_2018", "ERA-5_2020", "wrfout"])
def test_real_files_agree_with_the_table_of_expected_delays(shared, start):
    rows = pd.read_csv(shared / "data/models/expected.csv", parse_dates=["time"])
    assert rows["file"].nunique() == 6
    rows = rows[rows["file"].str.startswith(start)]
    lat, lon = rows["lat"].to_numpy(), rows["lon"].to_numpy()
    dataset = imported(shared / "data/models" / rows["file"].iloc[0]).dataset
    assert dataset.model_times == [rows["time"].iloc[0]]
    values = dataset.model(dataset.model_times[0]).at(lat, lon, rows["height"] - geoid_height(lat, lon))
    assert values.zhd_mm == approx(rows["zhd_mm"].to_numpy(), abs=1.5)
    assert values.zwd_mm == approx(rows["zwd_mm"].to_numpy(), abs=3)


def test_the_137_levels_are_those_in_ecmwfs_own_header(shared):
    fields = read_file(shared / "data/models/forecast_ml.grib").model.fields
    assert approx(next(field.coefficients for field in fields if field.coefficients), abs=1e-3) == L137
    assert approx(next(field.coefficients for field in fields if field.coefficients)[138:], abs=1e-7) == L137[138:]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("met-ecmwf-ml.nc", "no levels near the ground"), ("subset_20201214_hrrr.t00z.wrfsfcf12.grib2", "precipitation")],
)
def test_real_files_that_give_no_delay_are_refused_by_cause(shared, name, cause):
    with pytest.raises(BadFileError, match=f"{name}.*{cause}.*Download temperature"):
        imported(shared / "data/models" / name)


LAMBERT = {
    **{"gridType": "lambert", "Ni": 30, "Nj": 25, "jScansPositively": 1, "LaDInDegrees": 45, "LoVInDegrees": 10},
    **{"latitudeOfFirstGridPointInDegrees": 42, "longitudeOfFirstGridPointInDegrees": 1},
    **{"Latin1InDegrees": 45, "Latin2InDegrees": 45, "DxInMetres": 40000, "DyInMetres": 40000},
}
POLAR = {key: value for key, value in LAMBERT.items() if key[:3] not in ("Lat", "LoV")} | {
    **{"gridType": "polar_stereographic", "LaDInDegrees": 60, "orientationOfTheGridInDegrees": 10},
}
ROTATED = {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
GRIBS = {
    "edition 1": {"sample": "regular_ll_pl_grib1"},
    "south first and east first": {"grid": regular(LAT[::-1], LON[::-1])},
    "by column": {"grid": regular() | {"jPointsAreConsecutive": 1}},
    "across Greenwich": {"grid": regular(LAT, np.arange(-5, 14.0))},
    "CCSDS": {"packingType": "grid_ccsds"},
    "Gaussian": {"sample": "regular_gg_pl_grib2", "grid": {}},
    "reduced Gaussian": {"sample": "reduced_gg_pl_32_grib2", "grid": {}},
    "Lambert": {"grid": LAMBERT},
    "polar stereographic": {"grid": POLAR},
    "rotated": {"sample": "rotated_ll_pl_grib2", "grid": regular(np.arange(-7, 3.0), np.arange(-5, 6.0)) | ROTATED},
    "geopotential height": {"change": lambda name, _, v: ("gh", v / 9.80665) if name == "z" else (name, v)},
}


@pytest.mark.parametrize("kind", GRIBS)
def test_grib_of_every_kind_gives_the_true_delay(write, kind):
    assert_true(imported(write(b"".join(grib(**GRIBS[kind])))))


def test_several_fields_in_one_grib_message(write):
    first, *rest = grib()
    start = 16
    while first[start + 4] != 4:
        start += int.from_bytes(first[start : start + 4])
    whole = first[:-4] + b"".join(message[start:-4] for message in rest) + b"7777"
    assert_true(imported(write(whole[:8] + len(whole).to_bytes(8) + whole[16:])))


@pytest.mark.parametrize(("centre", "process", "hpa"), [("ecmf", 0, 0.633), ("kwbc", 96, 0.633), ("edzw", 1, 0.807)])
def test_relative_humidity_is_over_ice_where_its_producer_has_it_so(write, centre, process, hpa):
    """At −25 °C, saturation is 0.633 hPa over ice and 0.807 over water (Smithsonian tables)."""

    def saturated(name, _, values):
        return {"t": ("t", values * 0 + 248.15), "q": ("r", values * 0 + 100), "z": ("z", values * 248.15 / 280)}[name]

    path = write(b"".join(grib(change=saturated, centre=centre, generatingProcessIdentifier=process)))
    low, high = imported(path).dataset.model(NOON).at(47, 9, [1000, 3000]).zwd_mm
    assert (low - high) / 2 == approx((22.1 + 3.739e5 / 248.15) * hpa / 248.15, rel=0.01)


def old_layout(data):
    data = data.rename(valid_time="time", pressure_level="level").drop_vars("number").sortby("level")
    for own in data.data_vars.values():
        low, high = float(own.min()), float(own.max()) + 1e-3
        own.encoding = {"dtype": "int16", "scale_factor": (high - low) / 65000, "add_offset": (high + low) / 2}
        own.encoding["_FillValue"] = -32767
    return data


def with_expver(data):
    is_first = data["valid_time"] == data["valid_time"][0]
    return old_layout(xr.concat([data.where(is_first), data.where(~is_first)], pd.Index([1, 5], name="expver")))


def as_forecast(data):
    start = data["valid_time"].to_numpy()[0] - np.timedelta64(6, "h")
    data = data.assign_coords(step=data["valid_time"] - start, time=start).swap_dims(valid_time="step")
    return data.rename(pressure_level="isobaricInhPa")


def as_wgrib2(data):
    names = {"t": "TMP", "q": "SPFH", "z": "HGT"}
    data = data.assign(z=(data["z"] / 9.80665).assign_attrs(units="gpm")).rename(valid_time="time")
    return xr.Dataset(
        {
            f"{names[name]}_{level:g}mb": own.sel(pressure_level=level, drop=True)
            for name, own in data.data_vars.items()
            for level in data["pressure_level"].to_numpy()
        }
    )


def as_cf(data):
    data = data.assign(t=(data["t"] - 273.15).assign_attrs(units="degC", standard_name="air_temperature"))
    data = data.assign_coords(pressure_level=(data["pressure_level"] * 100).assign_attrs(units="Pa"))
    names = {"t": "theirs", "q": "hus", "pressure_level": "plev", "latitude": "lat", "longitude": "lon"}
    return data.rename(names).transpose("lon", "plev", "lat", "valid_time")


LAYOUTS = {
    "newer": lambda data: data.assign_coords(expver=("valid_time", ["0001", "0005"])),
    "older": old_layout,
    "expver": with_expver,
    "ensemble": lambda data: xr.concat([data, data * 0], pd.Index([0, 1], name="number")),
    "cfgrib forecast": as_forecast,
    "wgrib2": as_wgrib2,
    "CF": as_cf,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_netcdf_of_every_layout_gives_the_true_delay(tmp_path, layout):
    report = imported(saved(LAYOUTS[layout](era5((0, 3))), tmp_path / "a.nc"))
    for hours in (0, 1, 3):
        assert_true(report, hours=hours, within=0.5)
    assert report.dataset.model(NOON).run_times == (NOON - 6 * HOUR * int(layout == "cfgrib forecast"),)


@pytest.mark.parametrize("lon", [np.arange(0, 360, 2.0), np.arange(-180, 181, 2.0), np.r_[170:180, -180:-169.0]])
def test_the_dateline_has_no_seam(tmp_path, lon):
    path, points = saved(era5(lon=lon), tmp_path / "a.nc"), (np.full(4, 47.0), np.array([178.5, 179.9, -180, -179]))
    assert_true(whole := imported(path), points)
    assert_true(cropped := imported(path, name="cropped", box=Box(176, 45, -176, 49)), points)
    assert cropped.dataset.model_box == Box(176, 45, -176, 49)
    assert whole.dataset.model(NOON, Box(178, 46, -178, 48)).at(*points, 0).zwd_mm == approx(
        whole.dataset.model(NOON).at(*points, 0).zwd_mm
    )


def test_a_zip_of_single_levels_gives_the_light_form(tmp_path, write):
    light, buffer = single_levels((0, 1)), io.BytesIO()
    parts = {"instant": light.drop_vars("z"), "accum": light[["sp"]].rename(sp="tp"), "z": single_levels((-99,))[["z"]]}
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.write(saved(part, tmp_path / name), f"{name}.nc")
    report = imported(write(buffer.getvalue()))
    model = report.dataset.model(NOON + HOUR)
    assert report.dataset.model_times == [NOON, NOON + HOUR]
    assert model.is_light and "standard profile" in model.notes[0]
    values = model.at(*POINTS, 0)
    assert values.mean_temperature_k == approx(70.2 + 0.72 * KELVIN, abs=0.5)
    assert values.zwd_mm * values.mean_temperature_k / KELVIN == approx(true_zwd_mm(*POINTS, 1), rel=0.005)
    assert (values.pressure_hpa, values.temperature_k) == (approx(1010, abs=0.05), approx(KELVIN, abs=0.02))


def test_one_time_over_several_files_of_both_formats(tmp_path, write):
    temperature, lower = gzip.compress(b"".join(grib(names="t"))), grib(names="q")[:4]
    rest = saved(era5()[["z"]], tmp_path / "z.nc")
    assert_true(imported(write(temperature), write(b"".join(lower)), rest, write(b"".join(grib(names="q")[4:]))))


def test_levels_blanked_below_the_ground_are_continued_and_blank_columns_have_no_values(tmp_path):
    data = era5()
    data = data.where((data["pressure_level"] < 1000) & (data["longitude"] < 12))
    model = imported(saved(data, tmp_path / "a.nc")).dataset.model(NOON)
    values = model.at(47, [8, 11.4, 11.7], 0)
    assert values.pressure_hpa[0] == approx(1010, abs=1)
    assert values.zwd_mm[0] == approx(true_zwd_mm(47, 8), abs=2)
    assert values.weight == approx([1, 0, 0], abs=0.06)
    assert np.isnan(values.zwd_mm).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.drop_vars("q"), "lacks humidity on its pressure levels. Download"),
        (lambda data: data.drop_vars("z"), "lacks geopotential"),
        (lambda data: data.sel(pressure_level=slice(500, 0)), "no levels near the ground: its lowest is at 500"),
        (lambda data: data.sel(pressure_level=slice(1000, 850)), "stop at 850 hPa"),
        (lambda data: data.isel(latitude=[0]), "single point or line"),
        (lambda data: data.assign(q=data["q"] * 1000), "specific humidity runs from"),
        (lambda data: data.assign(z=data["z"] / 9.8), "geopotential does not fit"),
        (lambda data: data.where(False), "no values"),
        (lambda data: single_levels().drop_vars(["z", "sp"]), "lacks surface pressure, orography"),
    ],
)
def test_a_file_that_gives_no_delay_is_refused_with_its_cause(tmp_path, spoil, cause):
    with pytest.raises(BadFileError, match=f"a.nc: .*{cause}"):
        imported(saved(spoil(era5()), tmp_path / "a.nc"))
    assert "model" not in Catalogue().names()


@pytest.mark.parametrize("form", ["GRIB", "NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
@pytest.mark.parametrize("kept", [-5, -3000, 300, 30])
def test_a_truncated_file_is_refused_by_name(tmp_path, write, form, kept):
    data = old_layout(era5((0, 1)))
    how = {"format": form, "unlimited_dims": ["time"] * (form == "NETCDF3_64BIT")}
    whole = b"".join(grib()) if form == "GRIB" else saved(data, tmp_path / "whole", **how).read_bytes()
    with pytest.raises(BadFileError, match=r"cut\.dat: .*cut off"):
        imported(write(whole[:kept], "cut.dat"))
    assert "model" not in Catalogue().names()
    assert imported(write(whole)).dataset.has_model


@pytest.mark.parametrize("limit", ["MODEL_GRID_POINTS", "MODEL_COLUMNS", "MODEL_STEPS"])
def test_limits_are_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(BadFileError, match=r"(limit of|up to) 2\b"):
        imported(saved(era5((0, 1, 2)), tmp_path / "a.nc"))


def test_eccodes_is_loaded_only_for_grib():
    code = "import sys, compute.formats.sniff; sys.exit('eccodes' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
