"""The columns that Tropomap knows, to which `--column OURS=THEIRS` and the Data page map a table's own."""

from dataclasses import dataclass

from compute.formats.tables import units
from compute.variables import KNOWN

STATION_HEIGHTS = (-600, 9000)
POINT_HEIGHTS = (-600, 30_000)


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    group: str  # One of: station, time, position, variable, sigma, slant, sounding.
    stored_in: str = ""  # The suffix of its unit in the store.

    @property
    def units(self) -> list[str]:
        """What `--unit` takes for it, the stored one first."""
        return list(units.UNITS.get(self.stored_in, ()))


_DERIVED_ONLY = ("ztd_sea_level", "zwd_imported", "zhd_imported")
_WITH_SIGMA = ("ztd", "zwd", "zhd", "pwv", "gradient_north", "gradient_east")
_VARIABLES = [Column(v.name, v.label, "variable", v.suffix) for v in KNOWN.values()]
_SIGMAS = [Column(f"{v.name}_sigma", f"Sigma of {v.label.lower()}", "sigma", v.suffix) for v in KNOWN.values()]

COLUMNS = {
    column.name: column
    for column in (
        Column("station", "Station id", "station"),
        Column("name", "Station name", "station"),
        Column("time", "Date and time, or time of day", "time", "time"),
        Column("date", "Date", "time", "time"),
        *(Column(part, part.title(), "time") for part in ("year", "month", "day", "hour", "minute", "second")),
        Column("doy", "Day of the year", "time"),
        Column("week", "GPS week", "time"),
        Column("dow", "Day of the GPS week", "time"),
        Column("sow", "Second of the GPS week", "time"),
        Column("zone", "Time zone", "time"),
        Column("lat", "Latitude", "position", "deg"),
        Column("lon", "Longitude", "position", "deg"),
        Column("height", "Height above the ellipsoid", "position", "m"),
        Column("altitude", "Height above sea level", "position", "m"),
        *(Column(axis, f"Earth-centred {axis.upper()}", "position", "m") for axis in "xyz"),
        Column("since", "Position holds from", "position", "time"),
        Column("until", "Position holds until", "position", "time"),
        *_VARIABLES,
        Column("wind_speed", "Wind speed", "variable", "ms"),
        Column("wind_direction", "Wind direction", "variable", "deg"),
        *_SIGMAS,
        Column("satellite", "Satellite", "slant"),
        Column("azimuth", "Azimuth", "slant", "deg"),
        Column("elevation", "Elevation angle", "slant", "deg"),
        Column("swd", "Slant wet delay", "slant", "mm"),
        Column("std", "Slant total delay", "slant", "mm"),
        Column("sigma", "Sigma of the slant delay", "slant", "mm"),
        Column("nwet", "Wet refractivity", "sounding", "ppm"),
    )
}


def offered() -> list[Column]:
    """Those worth a place on a form, in its order."""
    return [
        column
        for column in COLUMNS.values()
        if column.name not in _DERIVED_ONLY and (column.group != "sigma" or column.name[:-6] in _WITH_SIGMA)
    ]
