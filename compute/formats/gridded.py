"""Writers for a gridded result: CF NetCDF, GeoTIFF and CSV.

Each takes a dataset with a value, its sigma and `altitude`, as `products.exports.Export.dataset` makes it.
"""

import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from compute.formats.csv_text import csv_bytes
from compute.spatial.geodesy import wrap_lon
from compute.times import iso
from compute.variables import Variable

if TYPE_CHECKING:
    import xarray as xr

WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "geographic_crs_name": "WGS 84",
    "horizontal_datum_name": "World Geodetic System 1984",
    "reference_ellipsoid_name": "WGS 84",
    "prime_meridian_name": "Greenwich",
}
NETCDF_LIBRARY = threading.Lock()  # It is not thread-safe.


def netcdf_bytes(field: "xr.Dataset", _: Variable | None = None) -> bytes:
    bounds = [axis.attrs["bounds"] for axis in field.coords.values() if "bounds" in axis.attrs]
    encoding: dict[str, dict[str, object]] = {str(name): {"_FillValue": None} for name in (*field.coords, *bounds)}
    for name in {"time", "time_bounds"} & encoding.keys():
        encoding[name] |= {"units": "seconds since 1970-01-01", "calendar": "standard", "dtype": "float64"}
    encoding |= {str(n): {"zlib": True, "complevel": 1} for n, data in field.items() if data.ndim and n not in bounds}
    with tempfile.TemporaryDirectory() as folder, NETCDF_LIBRARY:
        path = Path(folder, "field.nc")
        field.to_netcdf(path, engine="netcdf4", encoding=encoding)
        return path.read_bytes()


def geotiff_bytes(field: "xr.Dataset", variable: Variable) -> bytes:
    """The value in band 1 and its sigma in band 2; each further time adds two more."""
    from rasterio.io import MemoryFile  # Slow to import, and only this needs it.
    from rasterio.transform import Affine

    value, sigma = _value_and_sigma(field)
    bands = np.stack([value, sigma], axis=1).reshape(-1, *value.shape[1:])[:, ::-1].astype("float32")
    lat, lon = field["lat"].to_numpy(), field["lon"].to_numpy()
    tall, wide = (lat[-1] - lat[0]) / (len(lat) - 1), (lon[-1] - lon[0]) / (len(lon) - 1)
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=len(bands),
            height=len(lat),
            width=len(lon),
            dtype="float32",
            crs="EPSG:4326",
            transform=Affine(wide, 0, lon[0] - wide / 2, 0, -tall, lat[-1] + tall / 2),
            nodata=np.nan,
            compress="deflate",
        ) as raster:
            raster.write(bands)
            raster.descriptions = [f"{variable.name}{end} {iso(t)}" for t in _times(field) for end in ("", "_sigma")]
            raster.units = [variable.unit] * len(bands)
            raster.update_tags(**field.attrs)
        return bytes(memory.read())


def grid_csv_bytes(field: "xr.Dataset", variable: Variable) -> bytes:
    value, sigma = _value_and_sigma(field)
    cells: Any = [_times(field), field["lat"].to_numpy().round(6), wrap_lon(field["lon"].to_numpy()).round(6)]
    table: pd.DataFrame = pd.MultiIndex.from_product(cells, names=["time", "lat", "lon"]).to_frame(index=False)
    table["altitude"] = np.broadcast_to(field["altitude"], value.shape).ravel().astype(float).round(1)
    table[variable.column], table[variable.sigma_column] = value.ravel(), sigma.ravel()
    if "delay_source" in field.attrs:
        table["delay_source"] = field.attrs["delay_source"]
    # CSV has no comments that every reader skips, and the whole request in every row would treble the file.
    table["revision"], table["made_by"] = field.attrs["revision"], "see first row"
    table.loc[0, "made_by"] = f"Tropomap {field.attrs['version']}: {field.attrs['request']}"
    return csv_bytes(table)


def _value_and_sigma(field: "xr.Dataset") -> list[np.ndarray]:
    return [data.to_numpy() for data in field.values() if "time" in data.dims]


def _times(field: "xr.Dataset") -> pd.DatetimeIndex:
    return pd.DatetimeIndex(field["time"].to_numpy(), tz="UTC")


WRITERS: dict[str, Callable[["xr.Dataset", Variable], bytes]] = {
    "nc": netcdf_bytes,
    "tif": geotiff_bytes,
    "csv": grid_csv_bytes,
}
