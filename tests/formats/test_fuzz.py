"""Damaged files give a result or a plain error. FUZZ_ROUNDS sets how many of each kind are tried."""

import gzip
import io
import os
import random
import re
from contextlib import suppress

import ncompress
import pandas as pd
import pytest
import xarray as xr

from compute.errors import TropomapError
from compute.formats.contents import ReadOptions
from compute.formats.point_list import read_points
from compute.formats.sniff import read_file
from compute.importing.pipeline import import_files
from compute.store.catalogue import Catalogue
from tests.formats import written
from tests.formats.exports import EXPORTS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "6"))
TABLE = pd.read_csv(io.StringIO(written.TIDY), dtype={"station": str})
TEXTS = {
    **{name: text for name, text in vars(written).items() if name.isupper()},
    "NEVADA": written.nevada(),
    "TRP": written.trp(),
    "RINEX": written.rinex_met(sensor="0.0 6378237.0 0.0 100.0"),
    "STATIONS": "id;name;lat;lon;altitude;from;to\nA;Hill;47,5;19,25;150;01.02.2000;\n",
    **{name: EXPORTS[name][0] for name in ("KNMI", "NOAA", "Open-Meteo", "buoy", "logger")},
}
NAMES = {"SUOMINET": "hillhr_2024.plt"}
BINARIES = {
    "gzip": lambda _: gzip.compress(written.TIDY.encode(), mtime=0),
    "compress": lambda _: ncompress.compress(written.TIDY.encode()),
    "zip": lambda _: written.zipped({"a": written.TIDY, "b": written.COST}),
    "spreadsheet": lambda _: written.workbook(A=[list(TABLE), *TABLE.to_numpy().tolist()]),
    "Parquet": lambda _: TABLE.to_parquet(),
    "NetCDF": lambda path: (
        xr.Dataset({name: ("row", TABLE[name].tolist()) for name in TABLE}).to_netcdf(path, format="NETCDF3_CLASSIC")
        or path.read_bytes()
    ),
}
STRAYS = [
    *(
        "",
        " ",
        "\n",
        "\t",
        '"',
        ",",
        ";",
        "-",
        ".",
        "#",
        "*",
        "+",
        "0",
        "00",
        "99",
        "-999",
        "1e308",
        "-1e308",
        "1e-320",
    ),
    *(
        "nan",
        "inf",
        "9" * 25,
        "²",
        "٣",
        "é",
        "\0",
        "%",
        "(",
        "24:00",
        "+25:00",
        "2024-02-30",
        "0001-01-01",
        "time",
        "height",
    ),
]


def garbled(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        pieces = re.split(rng.choice([r"([\s,;]+)", r"(\d+)", r"(\n)", r"(.)"]), text)
        here, there = rng.randrange(len(pieces)), rng.randrange(len(pieces))
        ending = rng.choice([here + 1] * 8 + [max(here, there), len(pieces)])
        pieces[here:ending] = [rng.choice([rng.choice(STRAYS)] * 3 + [pieces[there], pieces[here] * 2, ""])]
        text = "".join(pieces)
    return text


def flipped(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 2, 8])):
        data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(data[: rng.choice([len(data)] * 5 + [rng.randrange(len(data))])])


@pytest.mark.parametrize("kind", [*TEXTS, *BINARIES])
def test_a_damaged_file_gives_a_result_or_a_plain_error(kind, write, tmp_path):
    whole = TEXTS.get(kind) or BINARIES[kind](tmp_path / "made")
    stations = write("station,lat,lon,height\nhill,1,2,3\nEQUA,0,90,100\n")
    for number in range(ROUNDS):
        path = write((garbled if kind in TEXTS else flipped)(whole, random.Random(f"{kind} {number}")), NAMES.get(kind))
        print(path)  # The last one shown is the one that failed.
        try:
            if number % 6:
                assert read_file(path).format
            else:
                assert import_files(Catalogue(), f"net{number}", [path], stations).files
        except TropomapError as error:
            assert "\n" not in str(error) and len(str(error)) > 15
        if kind == "TIDY":
            with suppress(TropomapError):
                assert read_points(path, ReadOptions())[0][["time", "lat", "lon"]].notna().all(axis=None)
