import io
from datetime import date, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from compute.errors import BadFileError
from compute.formats.contents import ReadOptions
from compute.formats.point_list import read_points
from tests.formats import written
from tests.formats.written import workbook


def netcdf(dataset, path, **options):
    dataset.to_netcdf(path, engine="netcdf4", **options)
    return path


def test_a_workbook_may_have_notes_a_table_and_its_stations_on_separate_sheets(add):
    delays = [["February"], [], ["Site", "Date", "Time", "ZTD [m]"], [90, date(2024, 2, 14), time(12, 20), 2.4005]]
    stations = [["Site", "Lat", "Lon", "Height"], ["0090", 47.5, 19.25, 150]]
    report = add(workbook(About=[["Some delays"]], Delays=delays, Stations=stations))
    assert report.dataset.read().iloc[0, :6].tolist() == [
        "90",
        pd.Timestamp("2024-02-14T12:20Z"),
        47.5,
        19.25,
        150,
        2400.5,
    ]
    assert "left out: About" in " ".join(report.warnings)


def test_an_open_document_sheet_reads_as_the_same_csv_does(reading):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    lines = ("".join(map(cell.format, line.split(","))) for line in written.TIDY.splitlines())
    rows = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:body><table:table table:name="A">{rows}</table:table></office:body>',
    }
    pd.testing.assert_frame_equal(reading(written.zipped(parts)).rows, reading(written.TIDY).rows)


def test_a_bad_cell_is_named_by_its_sheet_and_row(reading):
    rows = [["station", "time", "ztd_mm"], ["A", "2024-02-14", 2400], ["B", "2024-02-14", "x"]]
    assert "row 3: in sheet B, 1 cell of ztd_mm left blank" in reading(workbook(A=[["x"]], B=rows)).said
    with pytest.raises(BadFileError, match="sheet B, row 2: ztd_mm 'x'"):
        reading(workbook(A=[["x"]], B=rows[::2]))


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(reading):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD4000"] = 1
    book.save(buffer)
    with pytest.raises(BadFileError, match="limit of 50,000,000 cells"):
        reading(buffer.getvalue())


@pytest.mark.parametrize("index", [None, "time"])
def test_parquet_reads_as_the_same_csv_does(reading, index):
    table = pd.read_csv(
        io.StringIO(written.TIDY), dtype={"station": "category", "lat": "float32"}, parse_dates=["time"]
    )
    table["time"] = table.time.dt.tz_convert("Asia/Seoul")
    saved = (table.set_index(index).rename_axis(None) if index else table).to_parquet()
    pd.testing.assert_frame_equal(reading(saved).rows, reading(written.TIDY).rows)


@pytest.fixture
def series():
    metres = [[2.4, 2.41, np.nan], [2.3, 2.31, 2.32]]
    return xr.Dataset(
        {
            "total": (("site", "time"), np.float32(metres), {"standard_name": "zenith_total_delay", "units": "m"}),
            "t2": (
                ("time", "site"),
                np.transpose(metres) * 0 + 10,
                {"standard_name": "air_temperature", "units": "degC"},
            ),
            "label": ("site", np.array([b"0001", b"B"]), {"cf_role": "timeseries_id"}),
            "latitude": ("site", [0.0, 1.0], {"units": "degrees_north"}),
            "longitude": ("site", [0.0, 359.0]),
            "z": ("site", [100.0, 200.0], {"standard_name": "surface_altitude"}),
            "time_bounds": (("time", "ends"), np.zeros((3, 2))),
        },
        {"time": ("time", [0, 1 / 24, 2 / 24], {"units": "days since 2024-02-14 12:00", "bounds": "time_bounds"})},
    )


@pytest.mark.parametrize("layout", ["NETCDF4", "NETCDF3_CLASSIC", "contiguous", "indexed"])
def test_station_netcdf_in_each_of_its_layouts(reading, series, tmp_path, layout):
    if not layout.startswith("NETCDF"):
        flat = series[["total", "t2"]].stack(obs=("site", "time")).reset_index("obs").drop_vars("site")
        flat.time.attrs = {"units": series.time.units}
        series = series.drop_dims("time").merge(flat)
        series["link"] = {
            "contiguous": ("site", [3, 3], {"sample_dimension": "obs"}),
            "indexed": ("obs", [0, 0, 0, 1, 1, 1], {"instance_dimension": "site"}),
        }[layout]
    path = netcdf(series, tmp_path / "a.nc", format=layout if layout.startswith("NETCDF") else None)
    rows = reading(path).rows.dropna(subset="ztd_mm").sort_values(["station", "time"])
    assert rows.ztd_mm.tolist() == [2400, 2410, 2300, 2310, 2320]
    assert rows.iloc[1][["station", "time", "temperature_k"]].tolist() == [
        "0001",
        pd.Timestamp("2024-02-14T13:00Z"),
        283.15,
    ]
    assert (rows.height.iloc[0], rows.lon.iloc[-1]) == (approx(117.16), -1)


def test_netcdf_of_one_station_may_keep_it_in_its_attributes(reading, tmp_path):
    attributes = {"site_id": "A", "latitude": 47.5, "longitude": 19.25, "height": 150}
    one = xr.Dataset(
        {"ztd": ("time", [2400.0], {"units": "mm"})}, {"time": [np.datetime64("2024-02-14", "ns")]}, attributes
    )
    assert reading(netcdf(one, tmp_path / "a.nc")).first[["station", "lat", "height"]].tolist() == ["A", 47.5, 150]


def test_a_grid_is_not_taken_for_stations(reading, tmp_path):
    grid = xr.Dataset({"ztd": (("lat", "lon"), np.ones((2, 2)))}, {"lat": [1, 2], "lon": [1, 2]})
    with pytest.raises(BadFileError, match="this is a grid"):
        reading(netcdf(grid, tmp_path / "a.nc"))


def test_points_come_from_a_spreadsheet_too_and_other_columns_stay_text(write):
    rows = [
        ["Id", "Date", "Hour", "Latitude", "Longitude", "Temp"],
        ["007", date(2024, 2, 14), 12, "47°30'N", 19.25, "n/a"],
    ]
    points, others, _ = read_points(write(workbook(A=rows)), ReadOptions())
    assert points.iloc[0, :3].tolist() == [pd.Timestamp("2024-02-14T12:00Z"), 47.5, 19.25]
    assert (others.Id.tolist(), others.Temp.tolist()) == (["007"], ["n/a"])
