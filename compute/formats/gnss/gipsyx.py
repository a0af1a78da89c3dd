"""GipsyX's time-dependent parameter files: time, nominal value, estimate, sigma and name on each line."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from compute import gps_time
from compute.formats import records
from compute.formats.contents import Contents, ReadOptions
from compute.formats.text import TextFile
from compute.variables import POSITION

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)  # On the GPS clock.
_FIELDS = ["Trop.DryZ", "Trop.WetZ", "Trop.GradNorth", "Trop.GradEast", "State.Pos.X", "State.Pos.Y", "State.Pos.Z"]
_NAME = re.compile(rf"\.Station\.([^.\s]+)\.({'|'.join(map(re.escape, _FIELDS))})\s*$")


def read(file: TextFile, _: ReadOptions) -> Contents | None:
    if not re.search(r"^ *-?[\d.]+(?: +\S+){3} +\.(Station|Satellite)\.\S+ *$", file.head[:20_000], re.M):
        return None
    lines = [line for line in file.lines() if ".Station." in line[1] and _NAME.search(line[1])]
    read = records.frame(file, lines, _parameter, ["station", "time", "name", "value", "sigma"])
    read = read.drop_duplicates(["station", "time", "name"], keep="last").sort_values("time", kind="stable")
    of = {field: read[read["name"] == field] for field in _FIELDS}
    if (wet := of["Trop.WetZ"]).empty:
        raise file.error("no station has a Trop.WetZ")

    def beside(field: str, column: str = "value", within: timedelta | None = None) -> "pd.Series[float]":
        """At each wet delay's epoch. What is held fixed may be written only once."""
        found = pd.merge_asof(
            wet[["station", "time"]], of[field], on="time", by="station", direction="nearest", tolerance=within
        )
        return found[column].set_axis(wet.index)

    alone, bad = (dry := beside("Trop.DryZ")).isna(), records.BadRecords(file)
    for line, station in zip(wet.index[alone], wet["station"][alone], strict=True):
        bad.add(line, f"station {station} has Trop.WetZ but no Trop.DryZ, so its total delay is unknown")
    bad.report(not alone.all())
    metres = {"ztd_mm": dry + wet["value"], "ztd_sigma_mm": wet["sigma"], "zwd_mm": wet["value"], "zhd_mm": dry}
    for axis in ("north", "east"):
        for column, suffix in (("value", "mm"), ("sigma", "sigma_mm")):
            metres[f"gradient_{axis}_{suffix}"] = beside(f"Trop.Grad{axis.title()}", column, timedelta(0))
    xyz = wet[["station"]].assign(**{axis: beside(f"State.Pos.{axis.upper()}") for axis in "xyz"}).dropna()
    rows = wet[["station"]].assign(time=gps_time.to_utc(wet["time"])).join(records.geodetic(file, xyz)[POSITION])
    delays = {column: (values * 1000).round(6) for column, values in metres.items()}
    return Contents("GipsyX parameters", observations=rows.assign(**delays)[~alone].sort_index())


def _parameter(line: str) -> list[Any]:
    name, words = _NAME.search(line), line.split()
    if not name or len(words) != 5 or not abs(seconds := records.number(words[0])) < 3e9:
        raise ValueError("this is not a time, a nominal value, an estimate, a sigma and a name")
    sigma = records.number(words[3])
    return [
        name[1],
        _J2000 + timedelta(seconds=seconds),
        name[2],
        records.number(words[2]),
        sigma if sigma > 0 else None,
    ]
