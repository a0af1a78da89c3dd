"""RAiDER's CSVs: GNSS delays as it downloads them, and a weather model's delays at stations. Both in metres."""

from dataclasses import replace

import pandas as pd

from compute.formats import columns
from compute.formats.contents import Contents, ReadOptions
from compute.formats.numbers import numbers
from compute.formats.table import find_header, read_table
from compute.formats.text import TextFile
from compute.formats.timestamps import timestamps
from compute.variables import KNOWN

_OBSERVED = {"ztd": "ztd_mm", "sigztd": "ztd_sigma_mm", "wet_delay": "zwd_mm", "hydrostatic_delay": "zhd_mm"}
_MODELLED = {"totaldelay": "ztd_mm", "wetdelay": "zwd_mm", "hydrodelay": "zhd_mm"}


def _is_raider(names: list[str]) -> bool:
    plain = {*map(columns.plain, names)}
    return {"id", "lat", "lon", "hgt_m"} <= plain and bool({"ztd", "totaldelay"} & plain)


def read(file: TextFile, options: ReadOptions) -> Contents | None:
    if (header := find_header(file, _is_raider)) is None:
        return None
    table = read_table(file, replace(header, names=[columns.plain(name) for name in header.names]))
    has = table.cells.columns
    if "datetime" not in has and "date" not in has:
        raise file.error("there is no column Date or Datetime", header.line)
    time = timestamps(table, "datetime" if "datetime" in has else "date", options)
    if "times" in has and "datetime" not in has:
        seconds = numbers(table, "times")
        table.refuse(~seconds.between(0, 86400), "times", "is not seconds of the day")
        time += pd.to_timedelta(seconds, unit="s").dt.as_unit("us")

    modelled = "ztd" not in has
    fields = _MODELLED if modelled else _OBSERVED
    delays = pd.DataFrame(
        {ours: (numbers(table, name) * 1000).round(9) for name, ours in fields.items() if name in has}
    )
    if not delays["ztd_mm"].between(KNOWN["ztd"].low, KNOWN["ztd"].high).any():
        raise file.error(
            f"the total delay is typically {delays['ztd_mm'].median() / 1000:g}, which is no zenith delay in m"
        )
    keys = pd.DataFrame({"station": columns.station_ids(table, "id"), "time": time})
    place = columns.positions(table, {"lat": "lat", "lon": "lon", "height": "hgt_m"})
    rows = pd.concat([keys, place, delays], axis=1)
    return Contents(f"RAiDER {'modelled' if modelled else 'observed'} delays", observations=rows, modelled=modelled)
