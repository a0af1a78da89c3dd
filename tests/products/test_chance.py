import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import compute
from compute.errors import BadParameterError
from compute.products.layers import chance_above
from webapp.app import create_app


def test_the_chance_is_the_normal_distributions_tail():
    value = np.array([45, 47, 45 - 2 * 1.96, 46, 45, np.nan])
    chance = chance_above(45, value, np.array([2, 2, 2, 0, 0, 2]))
    assert chance == approx([50, 84.13, 2.5, 100, 0, np.nan], abs=0.01, nan_ok=True)


def test_the_command_python_and_the_api_give_a_forecasts_chance_in_percent(net, tropomap, tmp_path):
    asked = {"method": "kriging", "lead": "2h", "level": "sea"}
    flags = [word for name, value in asked.items() for word in (f"--{name}", value)]
    out = tmp_path / "chance.nc"
    made = tropomap("grid", "net", *flags, "--spacing", 50, "--layer", "chance", "--above", 2400, "--out", out)
    assert made.code == 0, made.err
    chance, plain = xr.load_dataset(out)["ztd_chance"], compute.grid("net", spacing=50, **asked)
    assert chance.units == "percent" and "chance above 2400 mm" in chance.long_name
    assert ((chance > 50) == (plain["ztd"] > 2400)).all() and chance.min() < 5 and chance.max() > 95

    client, place = create_app().server.test_client(), {"lat": 48, "lon": 10}
    query = {"dataset": "net", **asked, **place}
    value = client.get("/api/v1/point", query_string=query).json
    above = value["value"] - value["sigma"]
    answer = client.get("/api/v1/point", query_string=query | {"layer": "chance", "above": above}).json
    assert (answer["value"], answer["sigma"], answer["unit"]) == (approx(84.13, abs=0.01), None, "%")
    with pytest.warns(UserWarning, match="persistence"):
        table = compute.predict("net", pd.DataFrame([place]), layer="chance", above=above, **asked)
    assert table["ztd_chance_percent"][0] == approx(84.13, abs=0.01)
    picture = client.get("/api/v1/grid.png", query_string=query | {"layer": "chance", "above": 2400, "spacing": 50})
    assert picture.headers["X-Tropomap-Range"] == "0,100"
    lines = client.get("/api/v1/grid.geojson", query_string=query | {"layer": "chance", "above": 2400, "spacing": 50})
    assert {feature["properties"]["level"] for feature in lines.json["features"]} == set(range(10, 100, 10))


@pytest.mark.parametrize(("asked", "said"), [({"method": "idw", "above": 2400}, "not one of idw's"), ({}, "needs the")])
def test_a_chance_needs_a_sigma_and_a_value_to_pass(net, asked, said):
    with pytest.raises(BadParameterError, match=said):
        compute.grid("net", layer="chance", **asked)
