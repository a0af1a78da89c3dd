"""The scoring cases as `Observations`."""

import numpy as np
import pandas as pd

from benchmarks import SHARED
from compute.atmosphere.earth import geoid_height
from compute.spatial.points import Observations
from compute.variables import KNOWN


def read_case(name: str) -> pd.DataFrame:
    return pd.read_csv(SHARED / "cases" / f"{name}.csv.gz", dtype={"station": str}, parse_dates=["time"])


def as_observations(rows: pd.DataFrame) -> Observations:
    columns = ["lat", "lon", "height", "ztd_mm", "ztd_sigma_mm"]
    lat, lon, height, value, sigma = np.array(rows.reindex(columns=columns), float).T
    stations = rows["station"].to_numpy(str)
    return Observations(lat, lon, height - geoid_height(lat, lon), stations, value, sigma, KNOWN["ztd"])
