import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import compute
import tropomap
from tests.made_up import smooth_delay, tidy_table
from tests.needs import ROOT


def test_the_manual_names_exactly_what_is_public_and_its_examples_run():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)[(`]", manual, re.M)) == set(tropomap.__all__)
    assert all(getattr(tropomap, name) is getattr(compute, name) for name in compute.__all__)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", manual, re.S)), names)
    assert names["maps"].ztd.dims == ("time", "lat", "lon") and names["rays"].slant_mm.is_monotonic_decreasing


def test_datasets_and_observations_are_what_was_imported(net):
    listed = tropomap.datasets().loc["net"]
    assert (listed.stations, listed.start) == (30, pd.Timestamp("2024-02-04", tz="UTC"))
    assert tropomap.observations("net").ztd_mm.to_numpy() == approx(net.ztd_mm.to_numpy())


def test_predictions_keep_the_callers_rows_index_and_columns(net):
    times = pd.to_datetime(["2024-02-04T00:00", "2031-01-01T00:00", "2024-02-04T00:00"])
    asked = pd.DataFrame(
        {"time": times, "lat": [48, 48, 47], "lon": 11, "height": [347, 0, None], "id": "x"}, [7, 7, 2]
    )
    with pytest.warns(UserWarning, match="1 row left blank, from position 1"):
        result = tropomap.predict("net", asked, level="sea")
    pd.testing.assert_frame_equal(result[asked.columns], asked)
    expected = [smooth_delay(48, 11, 300), float("nan"), smooth_delay(47, 11)]
    assert list(result.ztd_mm) == approx(expected, abs=4, nan_ok=True)
    assert result.attrs.items() >= {"revision": 1, "provenance": "measured", "method": "auto"}.items()


def test_mistakes_are_named(net):
    with pytest.raises(tropomap.TropomapError, match="variable: net has no 'snow'"):
        tropomap.grid("net", variable="snow")
    with pytest.raises(tropomap.TropomapError, match="lon is required"):
        tropomap.predict("net", {"lat": [1, 2], "long": [3, 4]})
    with pytest.raises(TypeError, match="'metod'"):
        tropomap.grid("net", metod="idw")


def test_the_tutorial_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells, names = json.loads((ROOT / "docs/tutorial.ipynb").read_text("utf-8"))["cells"], {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        exec("".join(cell["source"]), names)
    assert (names["scores"].rms < 20).all() and 0.9 < names["scores"].cover95["auto"] < 0.99
    assert "derived from weather reports" in repr(names["fitted"]) and (tmp_path / "map.nc").exists()


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_a_table_in_memory_gives_what_it_gives_when_stored_and_writes_nothing(home, method):
    table, points = tidy_table(), {"lat": [48.0, 47.2], "lon": [11.0, 12.1], "height": [347, 900]}
    before = table.copy()
    fitted = tropomap.fit(table, method=method)
    predicted, maps, scores = fitted.predict(points), fitted.grid(spacing=50), fitted.validate("idw")
    assert not home.exists() and table.equals(before)

    assert tropomap.import_data("net", table)["changes"]["observations"]["added"] == len(table)
    pd.testing.assert_frame_equal(predicted, tropomap.predict("net", points, method=method))
    xr.testing.assert_equal(maps, tropomap.grid("net", spacing=50, method=method))
    assert scores.method.tolist() == [method, "idw"] and scores.n.tolist() == [30, 30]


def test_a_fit_takes_a_time_derives_variables_and_describes_itself_as_text():
    table = tidy_table().replace("S003", "<b>S003")
    table["ztd_mm"] += 300 * (table.station == "<b>S003")
    fitted = tropomap.fit(table.set_index(["station", "time"]), "zwd", time="2024-02-04T01:00")
    assert fitted.time == pd.Timestamp("2024-02-04T01:00Z") and "zwd_sigma_mm" in fitted.predict({"lat": 48, "lon": 11})
    assert "Zenith wet delay at 4 Feb 2024, 01:00 UTC" in repr(fitted) and "<b>S003 is left out" in repr(fitted)
    assert "&lt;b&gt;S003" in fitted._repr_html_()


def test_a_table_is_checked_as_a_file_is_and_warns_at_the_callers_line():
    table = tidy_table()
    with pytest.warns(UserWarning, match="row 1: 1 row left out: lat") as caught:
        tropomap.fit(table.assign(lat=np.where(table.index == 0, 123, table.lat)), method="idw")
    assert caught[0].filename == __file__
    with pytest.raises(tropomap.TropomapError, match="no column holds the time"):
        tropomap.fit(table.drop(columns="time"))
    with pytest.raises(tropomap.TropomapError, match="must be a pandas DataFrame"):
        tropomap.fit("table.csv")


def test_files_are_imported_with_the_commands_options(write):
    stations = pd.DataFrame({"station": ["A"], "lat": [48.0], "lon": [11.0], "height": [500.0]})
    path = write("Ort;Zeit;Wert\nA;04.02.2024 13:00;2,31\n")
    reading = {"columns": {"station": "Ort", "ztd": "Wert"}, "units": {"ztd": "m"}, "timezone": "+01:00"}
    assert tropomap.import_data("mine", str(path), stations=stations, **reading)["dataset"]["revision"] == 1
    assert tropomap.observations("mine").loc[0, ["time", "ztd_mm"]].tolist() == [pd.Timestamp("2024-02-04T12Z"), 2310]


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_importing_it_loads_nothing_of_the_web(tmp_path):
    (tmp_path / "assets").mkdir()  # A folder of pictures hides nothing.
    loaded = python("import sys, tropomap; print(*sys.modules)", tmp_path).stdout.split()
    assert "compute.api" in loaded and not {"webapp", "dash", "flask", "plotly", "typer", "werkzeug"} & {*loaded}


@pytest.mark.parametrize("name", ["compute", "assets"])
def test_a_users_file_that_hides_one_of_our_packages_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("print('ran')")
    outcome = python("import tropomap", tmp_path)
    assert f"{name}.py hides Tropomap's own package" in outcome.stderr and not outcome.stdout
