"""Weather-model files of a simulated atmosphere whose delays are known in closed form.

It is isothermal, with a specific humidity that is constant with height and differs from place to place.
"""

import numpy as np
import pandas as pd
import xarray as xr

from compute.formats.models.grib import _eccodes

NOON = pd.Timestamp("2024-02-04T12:00Z")
HOUR = pd.Timedelta(hours=1)
LEVELS = np.array([1000, 925, 850, 700, 500, 300, 200, 100, 30, 10, 1])
KELVIN, SEA_LEVEL_HPA = 280.0, 1010.0
LAT, LON = np.arange(50, 43.9, -0.5), np.arange(5, 13.1, 0.5)


def humidity(lat, lon, hours=0):
    return 0.002 * (1 + 0.5 * np.sin(np.radians(lat)) + 0.3 * np.sin(np.radians(3 * lon))) + 1e-4 * hours


def geopotential(hpa, q):
    return 287.05 * KELVIN * (1 + 0.6077 * q) * np.log(SEA_LEVEL_HPA / hpa)


def true_zwd_mm(lat, lon, hours=0):
    """At sea level: (k2′ + k3 / T) Rv × the mass of vapour, which is q p / g with g that of the column's middle."""
    gravity = 9.784 * (1 - 0.00266 * np.cos(2 * np.radians(lat)))
    return 1e-3 * (22.1 + 3.739e5 / KELVIN) * 461.5 * humidity(lat, lon, hours) * SEA_LEVEL_HPA / gravity


def on_levels(lat, lon, hours=0, levels=LEVELS):
    """t, q and z, with the levels as a first axis before those of `lat` and `lon`."""
    hpa = np.reshape(levels, (-1,) + (1,) * np.ndim(lat))
    q = humidity(lat, lon, hours) * np.ones(hpa.shape)
    return {"t": np.full(q.shape, KELVIN), "q": q, "z": geopotential(hpa, q)}


def era5(hours=(0,), lat=LAT, lon=LON, levels=LEVELS):
    """In the Climate Data Store's newer layout."""
    steps = [on_levels(*np.meshgrid(lat, lon, indexing="ij"), hour, levels) for hour in hours]
    dims = "valid_time", "pressure_level", "latitude", "longitude"
    units = {"t": "K", "q": "kg kg**-1", "z": "m**2 s**-2"}
    return xr.Dataset(
        {name: (dims, np.float32([step[name] for step in steps]), {"units": unit}) for name, unit in units.items()},
        {
            "valid_time": [NOON.tz_localize(None) + hour * HOUR for hour in hours],
            "pressure_level": ("pressure_level", np.float64(levels), {"units": "hPa"}),
            **{"latitude": lat, "longitude": lon, "number": 0},
        },
        {"GRIB_centre": "ecmf"},
    )


def single_levels(hours=(0,)):
    """The light form of the same air, over ground at sea level."""
    data = era5(hours).isel(pressure_level=0, drop=True)
    water = data["q"] * SEA_LEVEL_HPA * 100 / 9.764
    fields = {"t2m": data["t"], "z": data["z"] * 0, "sp": data["t"] * 0 + SEA_LEVEL_HPA * 100, "tcwv": water}
    units = {"t2m": "K", "z": "m**2 s**-2", "sp": "Pa", "tcwv": "kg m**-2"}
    return xr.Dataset({name: own.assign_attrs(units=units[name]) for name, own in fields.items()}, attrs=data.attrs)


def saved(data, path, **how):
    data.to_netcdf(path, **how)
    return path


def regular(lat=LAT, lon=LON):
    return {
        **{"Ni": len(lon), "Nj": len(lat), "jScansPositively": int(lat[1] > lat[0])},
        **{"iScansNegatively": int(lon[1] < lon[0])},
        **{"latitudeOfFirstGridPointInDegrees": lat[0], "latitudeOfLastGridPointInDegrees": lat[-1]},
        **{"longitudeOfFirstGridPointInDegrees": lon[0] % 360, "longitudeOfLastGridPointInDegrees": lon[-1] % 360},
        **{"iDirectionIncrementInDegrees": abs(lon[1] - lon[0]), "jDirectionIncrementInDegrees": abs(lat[1] - lat[0])},
    }


def grib(grid=None, sample="regular_ll_pl_grib2", names="tqz", levels=LEVELS, hours=0, lead=0, change=None, **keys):
    """Its messages. ecCodes itself says where each value lies. `change` may rename and alter a field."""
    eccodes, run = _eccodes(), NOON + (hours - lead) * HOUR
    handle = eccodes.codes_grib_new_from_samples(sample)
    grid = regular() if grid is None else grid
    when = {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": run.hour * 100, "step": lead, "typeOfLevel": "isobaricInhPa"}
    for key, value in (grid | when | keys).items():
        eccodes.codes_set(handle, key, value.item() if isinstance(value, np.generic) else value)
    if grid:
        eccodes.codes_set_values(handle, np.zeros(grid["Ni"] * grid["Nj"]))
    fields = on_levels(*(eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes")), hours, levels)
    messages = []
    for name in names:
        for level, values in zip(levels, fields[name], strict=True):
            short, values = change(name, level, values) if change else (name, values)
            for key, value in {"shortName": short, "level": int(level), "bitsPerValue": 16}.items():
                eccodes.codes_set(handle, key, value)
            eccodes.codes_set(handle, "missingValue", 1e20)
            eccodes.codes_set(handle, "bitmapPresent", int(np.isnan(values).any()))
            eccodes.codes_set_values(handle, np.nan_to_num(values, nan=1e20))
            messages.append(eccodes.codes_get_message(handle))
    eccodes.codes_release(handle)
    return messages
