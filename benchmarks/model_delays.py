"""How well delays from weather-model files agree with a reference table, and what a file with fewer fields costs.

python -m benchmarks.model_delays ../shared/data/models
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from compute.atmosphere.constants import K2_PRIME, K3, VAPOUR_GAS_CONSTANT, WATER_DENSITY
from compute.atmosphere.earth import geoid_height
from compute.atmosphere.model_field import ModelColumns, ModelValues, WeatherModel
from compute.formats.models.fields import Field, Producer
from compute.formats.models.steps import Plan, gathered
from compute.formats.notes import File
from compute.formats.sniff import read_file
from compute.importing.model_columns import Reduction
from compute.importing.pipeline import import_files
from compute.store.catalogue import Catalogue


def against_table(folder: Path) -> None:
    for name, rows in pd.read_csv(folder / "expected.csv").groupby("file"):
        with tempfile.TemporaryDirectory() as home:
            dataset = import_files(Catalogue(Path(home)), "model", [folder / str(name)]).dataset
            model = dataset.model(dataset.model_times[0])
        assert model
        lat, lon = rows["lat"].to_numpy(), rows["lon"].to_numpy()
        values = model.at(lat, lon, rows["height"] - geoid_height(lat, lon))
        zhd, zwd = (np.abs(getattr(values, column) - rows[column]).max() for column in ("zhd_mm", "zwd_mm"))
        print(f"{name}: {len(rows)} points, at most {zhd:.1f} mm off in ZHD and {zwd:.1f} in ZWD")


def at_nodes(fields: list[Field], altitude: float = 0) -> ModelValues:
    (step,) = gathered([(File("GFS"), fields)])
    plan = step.plan()
    assert isinstance(plan, Plan)
    counts = np.concatenate(list(Reduction(step, plan, step.grid.whole).bands(lambda _: None)))
    model = WeatherModel("", "", (), (), 0, (), ((ModelColumns(step.grid, step.grid.whole, counts), 1),))
    return model.at(*step.grid.positions(step.grid.whole), altitude)


def fewer_fields(path: Path) -> None:
    """Over the sea within 65° of the equator, against all the levels of the same file."""
    held = read_file(path).model
    assert held
    fields, grid = held.fields, held.fields[0].grid
    light = [field for field in fields if field.vertical == "surface"]
    surface = {field.quantity: field.load(grid.whole)[0] for field in light}
    sea = (np.abs(surface["height"]) < 5) & (np.abs(grid.positions(grid.whole)[0]) < 65)
    over_water = [replace(field, producer=Producer("GFS")) for field in fields]
    low = [field for field in fields if field.vertical == "pressure" and field.levels[0] >= 600]
    for label, some, altitude in (("light form", light, 0), ("light form", light, 2000), ("up to 600 hPa", low, 0)):
        own, full = at_nodes(some, altitude), at_nodes(fields, altitude)
        zhd, zwd = (np.sqrt(np.mean((a - b)[sea] ** 2)) for a, b in zip(own[:2], full[:2], strict=True))
        print(f"{label}, at {altitude} m: RMS {zhd:.1f} mm in ZHD and {zwd:.1f} in ZWD")
    for label, values in (("its own convention", at_nodes(fields)), ("over water", at_nodes(over_water))):
        water = (
            values.zwd_mm * 1e8 / (WATER_DENSITY * VAPOUR_GAS_CONSTANT * (K3 / values.mean_temperature_k + K2_PRIME))
        )
        off = (water - surface["water"])[sea]
        print(f"relative humidity, {label}: PWV less the file's own is {off.mean():+.2f} ± {off.std():.2f} mm")


if __name__ == "__main__":
    against_table(Path(sys.argv[1]))
    fewer_fields(Path(sys.argv[1], "gfs-2011101100.grb2"))
