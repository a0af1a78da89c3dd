"""SuomiNet's NetCDF, restated in the names and times of any other station NetCDF."""

import re
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from compute.errors import listing
from compute.formats.notes import File
from compute.formats.tables import names

if TYPE_CHECKING:
    import xarray as xr

_NAMES = {
    **{"time_offset": "time", "total_delay": "ztd", "wet_delay": "zwd", "final_dry_delay": "zhd"},
    **{"pwv_err": "pwv_sigma", "pres": "pressure", "rh": "humidity"},
}
_KEPT = ("station", "lat", "lon", "height", "pwv", "temperature", *_NAMES)
# Beside the declared -999, the marks of its text files.
_MISSING = {"pwv": (-9.9, -99.9), "pwv_err": (-9.9, -99.9), "temperature": (-99.9,), "pres": (-99.9,), "rh": (-99.9,)}


def as_station_series(file: File, raw: "xr.Dataset") -> "xr.Dataset":
    """Any other file is left as it is. `raw` is not yet decoded."""
    if "time_offset" not in raw.variables or "start_date" not in raw.attrs or "time" in raw.variables:
        return raw
    offset = raw.variables["time_offset"]
    if "since" not in (unit := str(offset.attrs.get("units") or "seconds")):
        offset.attrs["units"] = f"{'seconds' if unit in ('s', 'sec') else unit} since {_start(file, raw)}"
    others = [str(name) for name in raw.variables if name not in _KEPT and not _is_wind_or_place(str(name))]
    if others:
        file.note("skipped", f"these variables are left out: {listing(others, 12)}.")
    raw = raw.drop_vars(others)
    for name in {"lat", "lon"} & raw.variables.keys():
        raw.variables[name].attrs["units"] = "degrees"  # It writes "Degrees North(-90 to 90)".
    if "height" in raw.variables:
        raw.variables["height"].attrs.setdefault("long_name", "above sea level")
    for name in _MISSING.keys() & raw.variables.keys():
        values = raw.variables[name].to_numpy()
        marked = np.isclose(values[..., None], _MISSING[name]).any(axis=-1)
        raw[name] = raw[name].copy(data=np.where(marked, np.nan, values))
    return raw.rename({theirs: ours for theirs, ours in _NAMES.items() if theirs in raw.variables})


def _is_wind_or_place(name: str) -> bool:
    meaning = names.meaning(name)
    return bool(meaning and meaning.ours in ("wind_speed", "wind_direction", "lat", "lon", "altitude"))


def _start(file: File, raw: "xr.Dataset") -> str:
    """Written as 2006.105.00.00.00, with the day of the year."""
    text = str(raw.attrs["start_date"]).strip("\0 ")
    try:
        if by_day := re.fullmatch(r"(\d{4})\D(\d{3})((?:\D\d\d){0,3})", text):
            clock = "".join(re.findall(r"\d\d", by_day[3])).ljust(6, "0")
            return datetime.strptime(f"{by_day[1]} {by_day[2]} {clock} +0000", "%Y %j %H%M%S %z").isoformat()
        return datetime.fromisoformat(text).isoformat()
    except ValueError:
        raise file.error(f"its start_date {text[:40]!r} is not a date like 2006.105.00.00.00") from None
