"""The tidy table: station, time, lat, lon, height, and then variables."""

import pandas as pd

from compute.atmosphere import derivation
from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.errors import listing
from compute.formats import columns
from compute.formats.contents import Contents, ReadOptions
from compute.formats.csv_text import unescape
from compute.formats.numbers import is_blank, looks_numeric, numbers
from compute.formats.soundings.levels import sounding
from compute.formats.table import Table, find_header, read_table
from compute.formats.text import TextFile
from compute.variables import KEY_COLUMNS, KNOWN, Variable, split_column, variable_of

FORMAT = "tidy table"

# Stored unit → written unit → (factor, offset). The stored unit comes first, and wins where several fit.
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "mm": {"mm": (1, 0), "m": (1000, 0), "cm": (10, 0)},
    "hpa": {"hpa": (1, 0), "pa": (0.01, 0)},
    "k": {"k": (1, 0), "c": (1, ZERO_CELSIUS_K)},
}


def read(file: TextFile, options: ReadOptions) -> Contents | None:
    header = find_header(file, lambda names: {"station", "time"} <= columns.key_columns(names).keys())
    if header is None:
        return None
    table, keys = read_table(file, header), columns.key_columns(header.names)
    named = {columns.plain(name): name for name in table.cells.columns}
    if {"azimuth", "azimuth_deg"} & named.keys() and {"swd_mm", "std_mm", "swd_m", "std_m"} & named.keys():
        return _slants(table, keys, named, options)
    if "height" in keys or "altitude" in keys:
        places = table.cells[[keys["station"], keys["time"], *([keys["date"]] if "date" in keys else [])]]
        heights = numbers(table, keys.get("height") or keys["altitude"]).groupby([places[c] for c in places])
        if (heights.max() - heights.min() > 50).any() and "ztd_mm" not in named:
            return _sounding(table, keys, named, options)
    rows = pd.concat(
        [
            columns.station_ids(table, keys["station"]).rename("station"),
            columns.times(table, keys, options).rename("time"),
            columns.positions(table, keys),
            _variables(table, [name for name in table.cells.columns if name not in keys.values()]),
        ],
        axis=1,
    )
    if "altitude" in keys:
        file.warn(f"{keys['altitude']} is taken as metres above sea level.")
    if "name" in keys:
        rows["name"] = table.cells[keys["name"]]
    repeated = rows[rows.duplicated(["station", "time"], keep=False)].groupby(["station", "time"])["height"]
    stacked = repeated.transform("max") - repeated.transform("min") > 50
    table.refuse(stacked, keys["station"], "has several heights at one time")
    exported = derivation.SOURCE in table.cells
    return Contents(FORMAT, observations=derivation.without_rederivable(rows) if exported else rows)


def _keys(table: Table, keys: dict[str, str], options: ReadOptions, heights: tuple[int, int]) -> pd.DataFrame:
    return columns.positions(table, keys, heights).assign(
        station=columns.station_ids(table, keys["station"]), time=columns.times(table, keys, options)
    )


def _slants(table: Table, keys: dict[str, str], named: dict[str, str], options: ReadOptions) -> Contents:
    keys = {key: name for key, name in keys.items() if columns.plain(name) != "elevation"}
    rows = _keys(table, keys, options, columns.STATION_HEIGHTS)
    for angle in ("azimuth", "elevation"):
        if (name := named.get(f"{angle}_deg") or named.get(angle)) is None:
            raise table.file.error(f"slant delays need a column {angle}_deg")
        rows[f"{angle}_deg"] = numbers(table, name)
    for ours, theirs in (("swd", "swd"), ("std", "std"), ("sigma", "sigma"), ("sigma", "swd_sigma")):
        for unit, factor in (("mm", 1), ("m", 1000)):
            if name := named.get(f"{theirs}_{unit}"):
                rows[f"{ours}_mm"] = numbers(table, name) * factor
    if "satellite" in named:
        rows["satellite"] = table.cells[named["satellite"]]
    return Contents("slant delays", companions={"slants": rows})


def _sounding(table: Table, keys: dict[str, str], named: dict[str, str], options: ReadOptions) -> Contents:
    keys = {"height" if key == "altitude" else key: name for key, name in keys.items()}
    rows = _keys(table, keys, options, (-600, 60_000)).rename(columns={"height": "altitude"})
    for column in ("pressure_hpa", "temperature_k", "dewpoint_k", "humidity_percent", "nwet", "nwet_ppm"):
        if column in named:
            rows["nwet_ppm" if column == "nwet" else column] = numbers(table, named[column])
    return Contents("soundings", companions={"soundings": sounding(table.file, rows)})


def _variables(table: Table, names: list[str]) -> pd.DataFrame:
    stored: dict[str, pd.Series[float]] = {}
    assumed: dict[str, str] = {}
    text = []
    for name in sorted(names, key=lambda name: split_column(columns.plain(name) or name)[2]):  # Sigmas last.
        variable, suffix, is_sigma = _meaning(name)
        if is_blank(table.cells[name]).all() and variable.name not in KNOWN:
            continue
        if variable.name not in KNOWN and not looks_numeric(table, name):
            text += [name] if name != derivation.SOURCE else []
            continue
        column = variable.sigma_column if is_sigma else variable.column
        if (
            variable.name in KEY_COLUMNS
            or any(variable_of(c).name == variable.name for c in stored if not is_sigma)
            or column in stored
        ):
            raise table.file.error(f"column {name!r} holds {variable.name} a second time; rename or remove it")
        if is_sigma and variable.column not in stored:
            table.file.warn(f"{name} is left out: there is no column {variable.column} for it to be the sigma of.")
            continue
        values = numbers(table, name)
        if is_sigma:
            table.refuse(values < 0, name, "is negative")
            suffix = suffix or assumed.get(variable.name, "")
        elif not suffix and variable.suffix:
            suffix = assumed[variable.name] = _likely_unit(variable, values)
            table.file.warn(f"{name} names no unit, and is taken as {variable.name}_{suffix}.")
        stored[column] = _converted(table, name, values, variable, suffix, is_sigma)
    if text:
        table.file.warn(f"text is not mapped, so these columns are left out: {listing(text)}.")
    if not any(values.notna().any() for values in stored.values()):
        raise table.file.error("there is no column of numbers to map, such as ztd_mm")

    return pd.DataFrame(stored)


def _meaning(name: str) -> tuple[Variable, str, bool]:
    """Known variables are found in any case and punctuation; others keep the name they were given."""
    variable, suffix, is_sigma = split_column(columns.plain(name) or name)
    if variable in KNOWN:
        return KNOWN[variable], suffix, is_sigma
    name = unescape(pd.Series([name])).iloc[0]
    return variable_of(name), *split_column(name)[1:]


def _units(variable: Variable) -> dict[str, tuple[float, float]]:
    return _CONVERSIONS.get(variable.suffix, {variable.suffix: (1, 0)})


def _likely_unit(variable: Variable, values: "pd.Series[float]") -> str:
    if variable.name == "zwd" and values.abs().median() < 1:  # Small enough to pass for millimetres too.
        return "m"
    fitting = (u for u, (k, c) in _units(variable).items() if variable.low <= values.median() * k + c <= variable.high)
    return next(fitting, variable.suffix) if values.notna().any() else variable.suffix


def _converted(
    table: Table, name: str, values: "pd.Series[float]", variable: Variable, suffix: str, is_sigma: bool
) -> "pd.Series[float]":
    if (suffix := suffix or variable.suffix) not in _units(variable):
        raise table.file.error(f"column {name!r}: the unit of {variable.name} is one of {listing(_units(variable))}")
    factor, offset = _units(variable)[suffix]
    converted = values if suffix == variable.suffix else (values * factor + (0 if is_sigma else offset)).round(9)
    if (
        not is_sigma
        and values.notna().any()
        and not converted.between(variable.low, variable.high).sum() * 2 >= values.count()
    ):
        likely = _likely_unit(variable, values)
        hint = f"; if that is right, name the column {variable.name}_{likely}" if likely != suffix else ""
        raise table.file.error(
            f"column {name!r} is typically {values.median():g}, but {variable.name} lies between "
            f"{variable.low:g} and {variable.high:g} {variable.unit}{hint}"
        )
    return converted
