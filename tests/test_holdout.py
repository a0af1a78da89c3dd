"""Accuracy on stations that a method never saw, by the outside scorer and the installed command."""

import os
import re
import subprocess
import sys

import pytest

from tests.needs import TROPOMAP


@pytest.mark.parametrize("method", ["kriging", "gpr"])
def test_defaults_score_under_7_mm_in_central_europe(shared, method):
    scorer = [sys.executable, shared / "tools/holdout.py", shared / "cases/central-europe-2013.csv.gz"]
    environment = {**os.environ, "PATH": f"{TROPOMAP.parent}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.run([*scorer, method, "--folds", "2"], env=environment, capture_output=True, text=True)
    scores = {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", printed.stdout)}
    assert printed.returncode == 0, printed.stderr
    assert scores["rms"] < 7
    assert scores["cover95"] > 0.9
