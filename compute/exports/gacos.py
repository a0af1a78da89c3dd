"""Write a map of total delay as the GACOS service does, for InSAR packages: in metres, with the north row first."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np

from compute.arrays import Array
from compute.exports.full_disk import cause_of_failure
from compute.exports.metadata import file_record
from compute.options import spell
from compute.products.acquisitions import Acquisition

FORMATS = ("ztd", "ztd.tif")
NO_DATA = 0.0


def file_name(time: datetime, suffix: str) -> str:
    """The packages find a file by its UTC date."""
    return f"{time:%Y%m%d}.{suffix}"


def write_binary(acquisition: Acquisition, path: Path) -> None:
    with path.open("wb") as file:
        for band in _bands_m(acquisition):
            file.write(band.tobytes())


def header(acquisition: Acquisition) -> bytes:
    """The .rsc file. Readers split each line into a key and a value, and LiCSBAS takes the first line with a key."""
    (rows, columns), (west, north, wide, tall) = acquisition.grid.shape, _corner_and_steps(acquisition)
    keys: dict[str, object] = {"WIDTH": columns, "FILE_LENGTH": rows}
    keys |= {"XMIN": 0, "XMAX": columns, "YMIN": 0, "YMAX": rows}
    degrees = {"X_FIRST": west, "Y_FIRST": north, "X_STEP": wide, "Y_STEP": -tall}
    keys |= {key: f"{value:.15f}" for key, value in degrees.items()}
    keys |= {"X_UNIT": "degrees", "Y_UNIT": "degrees", "Z_OFFSET": 0, "Z_SCALE": 1}
    keys |= {"PROJECTION": "LATLON", "DATUM": "WGS84", "TIME_OF_DAY": _time_of_day(acquisition)}
    keys |= {f"TROPOMAP_{key.upper()}": value for key, value in _record(acquisition).items() if key != "history"}
    lines = (f"{key:<17} {' '.join(str(value).split())}\n" for key, value in keys.items())
    return "".join(lines).encode("ascii", "backslashreplace")


def write_geotiff(acquisition: Acquisition, path: Path) -> None:
    import rasterio  # Slow to import, and only GeoTIFF needs it.

    (rows, columns), (west, north, wide, tall) = acquisition.grid.shape, _corner_and_steps(acquisition)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(wide, 0, west, 0, -tall, north)}
    kind = {"dtype": "float32", "nodata": NO_DATA, "compress": "deflate", "predictor": 3, "blockysize": 1}
    with cause_of_failure(path, rasterio.errors.RasterioError), rasterio.Env(GDAL_CACHEMAX=32 << 20):
        with rasterio.open(path, "w", "GTiff", columns, rows, 1, **place, **kind) as raster:
            raster.descriptions, raster.units, top = ["ztd"], ["m"], 0
            raster.update_tags(**_record(acquisition), TIME_OF_DAY=_time_of_day(acquisition))
            for band in _bands_m(acquisition):
                raster.write(band, 1, window=((top, top + len(band)), (0, columns)))
                top += len(band)
        # GDAL writes its last blocks on closing, and a failure there raises nothing.
        with rasterio.open(path) as raster:
            for _, window in raster.block_windows(1):
                raster.read(1, window=window)


def _bands_m(acquisition: Acquisition) -> Iterator[Array]:
    return (np.nan_to_num(band / 1000, nan=NO_DATA).astype("<f4") for band in acquisition.bands_mm())


def _corner_and_steps(acquisition: Acquisition) -> tuple[float, float, float, float]:
    """The outer north-west corner, not that cell's centre."""
    box, (rows, columns) = acquisition.grid.box, acquisition.grid.shape
    return box.west, box.north, box.width / columns, (box.north - box.south) / rows


def _time_of_day(acquisition: Acquisition) -> str:
    time = acquisition.view.time
    return f"{time.hour + time.minute / 60 + time.second / 3600:.6f}UTC"


def _record(acquisition: Acquisition) -> dict[str, Any]:
    view, source = acquisition.view, acquisition.provenance
    request = urlencode(view.request.query() | {"spacing": spell(acquisition.grid.spacing_km)}, safe=":,")
    record = file_record(f"Zenith total delay, {view.dataset.name}", view.method.label, request, view.dataset, source)
    return record | ({"comment": " ".join(acquisition.notes)} if acquisition.notes else {})
