"""Scripts, commands and links as a user of the first release wrote them, on a store that it wrote.

answers.json holds what that release gave. To make it again from a checkout of it:

    PYTHONPATH=CHECKOUT python tests/released/uses.py
"""

import contextlib
import inspect
import io
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import xarray as xr

HERE = Path(__file__).resolve().parent
STORE = HERE.parent / "store/format_1"
METHODS = ["auto", "kriging", "gpr", "oi", "moving-average", "linear-prediction", "idw", "plane"]
COMMANDS = ["serve", "import", "watch", "fetch", "list", "export", "predict", "grid", "variogram", "validate", "warm"]
OLD = "dataset=old&rev=5&time=2024-03-01T02:00Z&lat=47.9&lon=11.4"
BUILT_IN = "rev=1&time=1995-03-18T12:00Z&lat=39.74&lon=-104.99"
LINKS = [
    *(f"/api/v1/point?{OLD}&method={method}" for method in METHODS),
    f"/api/v1/point?{OLD}&variable=pwv&level=sea&method=kriging&set=model:gaussian",
    f"/api/v1/point?{OLD.replace('rev=5', 'rev=2')}&since=2h&height=900",
    f"/api/v1/slant?{OLD}&azimuth=90&elevation=15",
    f"/api/v1/baseline?{OLD}&lat2=47.5&lon2=12",
    f"/api/v1/point?{BUILT_IN}",
    f"/api/v1/point?{BUILT_IN}&method=kriging&variable=temperature&threshold=0.5",
]


def command(*arguments):
    from webapp.cli.main import main

    printed = io.StringIO()
    with (
        patch.object(sys, "argv", ["tropomap", *map(str, arguments)]),
        patch("gc.freeze"),  # The command would keep other tests' garbage until exit.
        contextlib.redirect_stdout(printed),
        contextlib.suppress(SystemExit),
    ):
        main()
    return printed.getvalue()


def pairs(value, sigma, most=12):
    """A few of the values, each with its sigma."""
    both = np.column_stack([np.ravel(value), np.ravel(sigma)]).astype(float)
    return [
        [None if np.isnan(number) else round(number, 4) for number in pair] for pair in both[:: len(both) // most + 1]
    ]


def scripts(folder):
    import compute
    from compute.lazy import cached_property  # noqa: F401

    place = {"lat": 47.9, "lon": 11.4}
    maps = compute.grid("old", rev=5, spacing=40, level="sea", method="kriging", options={"model": "spherical"})
    points = compute.predict("old", [place], rev=2, time="2024-03-01T01:00", variable="zwd", trust=["0001"])
    rays = compute.slant("old", place | {"azimuth": 180, "elevation": [5, 90]})
    link = compute.baseline("old", place | {"lat2": 47.5, "lon2": 12})
    values = {
        "grid": pairs(maps.ztd, maps.ztd_sigma),
        "predict": pairs(points.zwd_mm, points.zwd_sigma_mm),
        "slant": pairs(rays.slant_mm, rays.slant_sigma_mm),
        "baseline": pairs(link.difference_mm, link.difference_sigma_mm),
    }
    functions = (name for name in compute.__all__ if name.islower())
    names = {f"compute.{name}": list(inspect.signature(getattr(compute, name)).parameters) for name in functions}
    names |= {"datasets": list(compute.datasets()), "observations": list(compute.observations("old", rev=1))}
    return values, names | {"grid": [*maps.variables, *maps.attrs], "predict": [*points, *points.attrs]}


def commands(folder):
    command("predict", "old", "--points", STORE / "files/points.csv", "--rev", 5, "--out", folder / "points.csv")
    grid = "--method gpr --time 2024-03-01T01:00Z --end 2024-03-01T02:00Z --spacing 50 --bbox 10,47,13,49 --level 1000"
    command("grid", "old", *grid.split(), "--out", folder / "map.nc")
    window = "--solver svd --levels 0,2000,4000,8000 --step 1h --start 2007-07-01T00:00Z --end 2007-07-01T01:00Z"
    command("tomography", "hong-kong-simulated", *window.split(), "--out", folder / "field.nc")
    points, maps, field = (
        pd.read_csv(folder / "points.csv"),
        *map(xr.load_dataset, [folder / "map.nc", folder / "field.nc"]),
    )
    (scores,) = json.loads(command("validate", "old", "--method", "idw", "--json"))
    values = {
        "predict": pairs(points.ztd_mm, points.ztd_sigma_mm),
        "grid": pairs(maps.ztd, maps.ztd_sigma),
        "tomography": pairs(field.nwet, field.nwet_sigma),
        "validate": pairs(scores["rms"], np.nan),
    }
    names = {name: sorted({*re.findall(r"^  (--[a-z-]+)", command(name, "--help"), re.M)}) for name in COMMANDS}
    names["tomography"] = re.findall(r"^  (--[a-z-]+)", command("tomography", "--help"), re.M)
    names |= {"validate --json": list(scores), "field.nc": [*field.variables, *field.attrs]}
    return values, names | {"variogram --json": list(json.loads(command("variogram", "old", "--json")))}


def links(folder):
    from webapp.app import create_app

    client = create_app().server.test_client()
    answers = {link: client.get(link).json for link in LINKS}
    values = {link: pairs(answer["value"], answer["sigma"]) for link, answer in answers.items()}
    routes = client.get("/api/v1/openapi.json").json["paths"]
    names = {
        f"{verb} {path}": [parameter["name"] for parameter in route.get("parameters", [])]
        for path, verbs in routes.items()
        for verb, route in verbs.items()
    }
    names["/api/v1/datasets"] = list(client.get("/api/v1/datasets").json[0])
    return values, names | {link.partition("?")[0]: list(answer) for link, answer in answers.items()}


USES = {use.__name__: use for use in (scripts, commands, links)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TROPOMAP_HOME"] = str(shutil.copytree(STORE / "home", Path(scratch, "home")))
        found = {name: use(Path(scratch)) for name, use in USES.items()}
    (HERE / "answers.json").write_text(json.dumps(found, separators=(",", ":")).replace('],"', '],\n"') + "\n")
