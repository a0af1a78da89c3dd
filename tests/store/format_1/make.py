"""Writes the dataset in this folder, in store format 1, from made-up files; and what that version answered from it.

Run it with a checkout of commit abdb2a0, the last to write that format: `python make.py CHECKOUT`.
"""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOUNDING = """station,time,lat,lon,height,pressure_hpa,temperature_c,humidity_percent
UP,2024-03-01T00:00Z,48,12,400,965,8,80
UP,2024-03-01T00:00Z,48,12,3000,700,-7,50
UP,2024-03-01T00:00Z,48,12,9000,300,-45,20
UP,2024-03-01T00:00Z,48,12,16000,100,-60,2
"""
POINTS = "time,lat,lon,height\n2024-03-01T01:00Z,47.6,11.2,450\n2024-03-01T02:00Z,48.3,12.4,700\n"


def delays(hours, offset_mm=0.0, stations=12):
    lines = ["station,time,lat,lon,height,ztd_mm,ztd_sigma_mm"]
    for hour in hours:
        for number in range(stations):
            lat, lon, height = 47 + number % 4 * 0.6, 10.5 + number // 4 * 1.1, 300 + 37 * (number * 5 % 12)
            delay = (2400 + 15 * math.sin(lat + hour / 3) + 9 * math.cos(2 * lon)) * math.exp(-height / 7500)
            place = f"{lat:.1f},{lon:.1f},{height}"
            lines.append(f"{number:04d},2024-03-01T{hour:02d}:00Z,{place},{delay + offset_mm:.1f},1.5")
    return "\n".join(lines) + "\n"


def main(checkout):
    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve()), "TROPOMAP_HOME": str(HERE / "home")}
        subprocess.run([sys.executable, "-c", *command], cwd=HERE / "files", env=environment, check=True)

    def tropomap(*arguments):
        run("from webapp.cli.main import main; main()", *arguments)

    for folder in ("home", "files", "answers"):
        shutil.rmtree(HERE / folder, ignore_errors=True)
        (HERE / folder).mkdir()
    files = {
        "first.csv": delays(range(2)),
        "second.csv": delays(range(2, 4)),
        "corrected.csv": delays([1], offset_mm=4, stations=3),
        "sounding.csv": SOUNDING,
        "model.csv": delays([1, 2], offset_mm=-6),
    }
    for name, text in (files | {"points.csv": POINTS}).items():
        (HERE / "files" / name).write_text(text)
    for name in files:
        tropomap("import", name, "--name", "old", *["--background"] * (name == "model.csv"))
    tropomap("export", "old", "--rev", "1", "--out", "../answers/export-1.csv")
    tropomap("export", "old", "--out", "../answers/export.csv")
    for method in ("idw", "oi"):
        tropomap("predict", "old", "--method", method, "--points", "points.csv", "--out", f"../answers/{method}.csv")
    identity = "from compute.store.catalogue import Catalogue; identity = Catalogue().open('old', 1).identity"
    run(f"{identity}; open('../answers/identity.txt', 'w').write(identity + '\\n')")
    for other in {*(HERE / "home").iterdir()} - {HERE / "home/datasets"}:
        shutil.rmtree(other)


if __name__ == "__main__":
    main(sys.argv[1])
