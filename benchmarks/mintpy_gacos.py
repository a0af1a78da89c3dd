"""Correct a made-up InSAR time series with MintPy's own tropo_gacos.py and the GACOS files that Tropomap writes.

    python -m benchmarks.mintpy_gacos --mintpy ENV/bin/python --terrain dem.tif --bbox W,S,E,N FILE... --dates A,B

MintPy is no dependency: install it in an environment of its own. It needs GDAL to read the GeoTIFF form.
The series holds only the delays that `tropomap predict` gives at each pixel, so a correct reading leaves nothing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

INCIDENCE_DEG, MARGIN = 39.0, 5  # The scene lies this many cells inside the maps.
_MAKE_SERIES = """
import sys, numpy as np
from mintpy.utils import writefile
given = np.load("scene.npz")
series, (west, north, wide, tall) = given["series"], given["place"]
size = {"LENGTH": series.shape[1], "WIDTH": series.shape[2], "PROCESSOR": "isce", "WAVELENGTH": 0.0555}
place = {"X_FIRST": west, "Y_FIRST": north, "X_STEP": wide, "Y_STEP": tall, "X_UNIT": "degrees", "Y_UNIT": "degrees"}
about = {"FILE_TYPE": "timeseries", "UNIT": "m", "REF_X": 1, "REF_Y": 1, "REF_DATE": given["dates"][0]}
arrays = {"timeseries": series, "date": given["dates"].astype("S8"), "bperp": np.zeros(len(series), "f4")}
writefile.write(arrays, "timeseries.h5", size | place | about)
angle = np.full(series.shape[1:], float(sys.argv[1]), "f4")
writefile.write({"incidenceAngle": angle, "height": 0 * angle}, "geometry.h5", size | place | {"FILE_TYPE": "geometry"})
"""
_READ_RESULT = "import h5py, numpy; numpy.save('left.npy', h5py.File('corrected.h5')['timeseries'][:])"


def run(*command: object) -> None:
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=lambda name: Path(name).resolve(), help="Delays and weather models.")
    parser.add_argument("--mintpy", required=True, type=lambda name: Path(name).absolute())
    parser.add_argument("--terrain", required=True, type=lambda name: Path(name).resolve())
    parser.add_argument("--bbox", required=True)
    parser.add_argument("--dates", required=True, help="Two or more epochs of the files, on different days.")
    parser.add_argument("--formats", default="ztd,ztd.tif")
    asked = parser.parse_args()
    tropomap, times = Path(sys.executable).with_name("tropomap"), pd.to_datetime(asked.dates.split(","))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["TROPOMAP_HOME"] = "home"
        run(tropomap, "import", *asked.files, asked.terrain, "--name", "scene")
        maps = tropomap, "grid", "scene", f"--bbox={asked.bbox}", "--spacing", 0.09, "--dates", asked.dates
        for form in dict.fromkeys(["ztd", *asked.formats.split(",")]):
            run(*maps, "--format", form, "--out", form)

        # Only the number of cells is taken from the header. Their places follow from the box.
        keys = dict(line.split(maxsplit=1) for line in next(Path("ztd").glob("*.rsc")).read_text().splitlines())
        (west, south, east, north), rows, columns = (
            map(float, asked.bbox.split(",")),
            keys["FILE_LENGTH"],
            keys["WIDTH"],
        )
        wide, tall = (east - west) / int(columns), (south - north) / int(rows)
        lat = north + tall * (np.arange(MARGIN, int(rows) - MARGIN) + 0.5)
        lon = west + wide * (np.arange(MARGIN, int(columns) - MARGIN) + 0.5)
        pixels = pd.MultiIndex.from_product([times, lat, lon], names=["time", "lat", "lon"]).to_frame(index=False)
        pixels.assign(height=np.nan).to_csv("pixels.csv", index=False)
        run(tropomap, "predict", "scene", "--variable", "ztd", "--points", "pixels.csv", "--out", "delays.csv")
        zenith = pd.read_csv("delays.csv")["ztd_mm"].to_numpy().reshape(len(times), len(lat), len(lon)) / 1000
        series = -(zenith - zenith[0]) / np.cos(np.radians(INCIDENCE_DEG))  # A longer delay looks like subsidence.
        series = (series - series[:, 1:2, 1:2]).astype("f4")
        place = west + MARGIN * wide, north + MARGIN * tall, wide, tall
        np.savez("scene.npz", series=series, place=place, dates=np.array(times.strftime("%Y%m%d"), "U8"))
        run(asked.mintpy, "-c", _MAKE_SERIES, INCIDENCE_DEG)

        print(f"{len(lat)} by {len(lon)} pixels. Before: {1000 * series[1:].std():.3f} mm RMS")
        for form in asked.formats.split(","):
            Path("GACOS.h5").unlink(missing_ok=True)
            inputs = "-f", "timeseries.h5", "-g", "geometry.h5", "--dir", form
            run(asked.mintpy, asked.mintpy.with_name("tropo_gacos.py"), *inputs, "-o", "corrected.h5")
            run(asked.mintpy, "-c", _READ_RESULT)
            left = 1000 * np.load("left.npy")[1:]
            print(f"After .{form}: {left.std():.4f} mm RMS, at most {np.abs(left).max():.4f} mm")


if __name__ == "__main__":
    main()
