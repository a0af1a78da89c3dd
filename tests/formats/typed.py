"""One made-up network, and the ways in which people type it."""

import numpy as np
import pandas as pd

from compute.atmosphere import unb3
from compute.atmosphere.earth import geoid_height, terrain_altitude

KEYS = ["station", "lat", "lon", "height"]


def clean_table():
    """Six stations on the Brazilian plateau, which is south and west, at four epochs."""
    lat = np.array([-16.25, -15.6, -14.75, -16.9, -15.1, -17.4])
    lon = np.array([-47.5, -48.2, -47.45, -47.1, -46.3, -48.75])
    altitude = terrain_altitude(lat, lon) + 8
    stations = pd.DataFrame({"station": ["ARAU", "BURI", "CAJU", "DEND", "EMBU", "FAVA"], "lat": lat, "lon": lon})
    stations["height"] = (altitude + geoid_height(lat, lon)).round()
    stations["ztd_mm"] = unb3.climatology(lat, altitude, np.full(6, 60))["ztd"]
    times = pd.DataFrame({"time": pd.date_range("2024-03-13T12:00Z", periods=4, freq="6h")})
    table = stations.merge(times, how="cross")
    table["ztd_mm"] = (table.ztd_mm + 9 * np.sin(np.arange(len(table)))).round(1)
    table["temperature_k"] = (295.65 + 4 * np.cos(np.arange(len(table))).round(1)).round(2)
    return table[[*KEYS, "time", "ztd_mm", "temperature_k"]]


class Typed:
    """A table on its way to a file. Its columns keep our names until they are written."""

    def __init__(self):
        self.table = clean_table().assign(time=lambda t: t.time.dt.strftime("%Y-%m-%dT%H:%M:%SZ"))
        self.names, self.units, self.above, self.below = {}, {}, [], []
        self.separator = ","
        self.causes = []  # What a message must name, for a habit that leaves the reader in doubt.

    @property
    def keys(self):
        return [column for column in self.table if column.startswith(tuple(KEYS))]

    def lines(self, table, header=True):
        rows = [[self.names.get(column, column) for column in table]] * header
        rows += [[self.units.get(column, "") for column in table]] * (header and bool(self.units))
        rows += [[f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in row] for row in table.to_numpy()]
        return [self.separator.join(row) for row in rows]

    def text(self, body):
        return "\n".join([*self.above, *body, *self.below]) + "\n"


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _remark(typed, rng, *texts):
    _pick(rng, typed.above, typed.below).append(_pick(rng, *texts))


def sides_in_names(typed, rng):
    typed.table[["lat", "lon"]] *= -1
    names = ("Lat (°S)", "Lon (°W)"), ("Latitud Sur", "Longitud Oeste"), ("lat_deg_S", "West longitude")
    typed.names["lat"], typed.names["lon"] = _pick(rng, *names, ("Latitude [°S]", "Longitude [°O]"))


def sides_in_units(typed, rng):
    typed.table[["lat", "lon"]] *= -1
    typed.units["lat"], typed.units["lon"] = _pick(rng, ("deg S", "deg W"), ("°S", "°W"), ("degrees_south", "degW"))


def hemisphere_columns(typed, rng):
    typed.table[["lat", "lon"]] *= -1
    for ours, sides in (("lat", ("S", "South")), ("lon", ("W", "West"))):
        typed.table.insert(typed.table.columns.get_loc(ours) + 1, f"{ours}_hemisphere", _pick(rng, *sides))
    typed.names |= _pick(rng, {}, {"lat_hemisphere": "N/S", "lon_hemisphere": "E/W"})


def minutes_columns(typed, rng):
    for ours in ("lat", "lon"):
        degrees = typed.table[ours]
        typed.table.insert(typed.table.columns.get_loc(ours) + 1, f"{ours}_min", (degrees.abs() % 1 * 60).round(6))
        typed.table[ours] = np.trunc(degrees)
    typed.names |= _pick(rng, {"lat": "lat_deg", "lon": "lon_deg"}, {"lat_min": "Lat (min)", "lon_min": "Lon (min)"})


def feet_in_a_remark(typed, rng):
    typed.table["height"] /= 0.3048
    _remark(typed, rng, "Heights are given in feet", "Höhen in Fuß", "Alturas en pies", "# all elevations: ft")


def feet_in_the_name(typed, rng):
    typed.table["height"] /= 0.3048
    typed.names["height"] = _pick(rng, "Height (ft)", "height_feet", "Height [pieds]")


def heights_unsaid(typed, rng):
    typed.table["height"] /= _pick(rng, 0.3048, 1000)
    typed.causes.append("feet|km")


def zone_in_a_remark(typed, rng):
    typed.table["time"] = (pd.to_datetime(typed.table.time) - pd.Timedelta("3h")).dt.strftime("%Y-%m-%d %H:%M")
    texts = "All times are UTC-3", "Horário: BRT", "Zeitangaben in GMT-03:00", "Timestamps use America/Sao_Paulo"
    _remark(typed, rng, *texts)


def zone_unnamed(typed, rng):
    typed.table["time"] = (pd.to_datetime(typed.table.time) - pd.Timedelta("3h")).dt.strftime("%Y-%m-%d %H:%M")
    _remark(typed, rng, "Times are local", "Hora local", "Angaben in Ortszeit")
    typed.causes.append("--timezone")


def fahrenheit(typed, rng):
    typed.table["temperature_k"] = (typed.table.temperature_k - 273.15) * 1.8 + 32
    typed.names["temperature_k"] = "temperature"
    _remark(typed, rng, "Temperatures in °F", "Temperaturas em Fahrenheit", "Checked by the observer")


def tenths(typed, rng):
    typed.table["temperature_k"] = ((typed.table.temperature_k - 273.15) * 10).round()
    typed.names["temperature_k"] = "temperature"
    if rng.random() < 0.5:
        _remark(typed, rng, "Temperature in tenths of a degree Celsius", "Temperatur in 0.1 °C")
    else:
        typed.causes.append("tenths")


def delays_in_metres(typed, rng):
    typed.table["ztd_mm"] /= 1000
    typed.names["ztd_mm"] = _pick(rng, "ZTD", "ZTD (m)", "ztd_m")


def a_source(typed, rng):
    _remark(typed, rng, "Source: State Survey, 2024", "Quelle: Landesamt", "Data from the network of the plateau, 2024")


def semicolons(typed, rng):
    typed.separator = _pick(rng, ";", "\t")


# A table has at most one habit of each group.
HABITS = [
    (sides_in_names, sides_in_units, hemisphere_columns, minutes_columns),
    (feet_in_a_remark, feet_in_the_name, heights_unsaid),
    (zone_in_a_remark, zone_in_a_remark, zone_unnamed),
    (fahrenheit, tenths),
    (delays_in_metres,),
    (a_source,),
    (semicolons,),
]


def tidy(typed, rng):
    return typed.lines(typed.table)


def with_a_bad_row(typed, rng):
    bad = typed.table.iloc[[3]].astype(object).assign(station="ZERO")
    column, cell = _pick(rng, ("lat", -99.99), ("lon", 802.3), ("time", "2024-13-45 00:00"), ("height", 99999.0))
    lines = typed.lines(typed.table)
    lines.insert(rng.integers(3, len(lines)), typed.lines(bad.assign(**{column: cell}), header=False)[0])
    return lines


def blanks_as_above(typed, rng):
    table = typed.table.astype(object)
    table.loc[table.station.duplicated(), typed.keys] = _pick(rng, "", "〃")
    return typed.lines(table)


def a_second_header(typed, rng):
    return typed.lines(typed.table[:12]) + typed.lines(typed.table[12:][rng.permutation(typed.table.columns)])


def a_block_for_each_station(typed, rng):
    lines, title, repeated = [], _pick(rng, "Station: {}", "# Site = {}", "{}"), rng.random() < 0.5
    for station, rows in typed.table.groupby("station"):
        block = typed.lines(rows.drop(columns="station"))
        header, data = block[:-4], block[-4:]
        lines += [title.format(station), *header] if repeated else [*header * (not lines), title.format(station)]
        lines += [*data, ""]
    return lines


def a_row_for_each_variable(typed, rng):
    rows = typed.table.melt([*typed.keys, "time"], var_name="variable")
    rows["variable"] = rows.variable.replace(typed.names)
    typed.names |= _pick(rng, {}, {"variable": "Messgröße", "value": "Wert"}, {"variable": "co", "value": "ile"})
    return typed.lines(rows)


def a_column_for_each_time(typed, rng):
    rows = typed.table.melt([*typed.keys, "time"], var_name="variable")
    rows["variable"] = rows.variable.replace(typed.names)
    return typed.lines(rows.pivot(index=[*typed.keys, "variable"], columns="time", values="value").reset_index())


def gps_weeks(typed, rng):
    if not typed.table.time[0].endswith("Z"):
        return tidy(typed, rng)
    seconds = (pd.to_datetime(typed.table.time) - pd.Timestamp("1980-01-06T00:00Z")).dt.total_seconds() + 18
    week, second = _pick(rng, ("gps_week", "sow"), ("Week", "TOW (s)"), ("GPS week", "GPS seconds"))
    return typed.lines(typed.table.drop(columns="time").assign(**{week: seconds // 604800, second: seconds % 604800}))


LAYOUTS = [
    *(tidy, with_a_bad_row, blanks_as_above, a_second_header, a_block_for_each_station),
    *(a_row_for_each_variable, a_column_for_each_time, gps_weeks),
]
