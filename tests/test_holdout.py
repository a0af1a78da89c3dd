"""Accuracy on stations that a method never saw, by the outside scorer and the installed command."""

import os
import re
import subprocess
import sys

import pytest

from tests.needs import TROPOMAP


@pytest.mark.parametrize(
    ("case", "method", "folds", "most"),
    [("central-europe-2013", "kriging", 1, 7), ("central-europe-2013", "gpr", 1, 7), ("hungary-2024", "auto", 2, 6.78)],
)
def test_defaults_meet_their_target(shared, case, method, folds, most):
    scorer = [
        sys.executable,
        shared / "tools/holdout.py",
        shared / f"cases/{case}.csv.gz",
        method,
        "--folds",
        str(folds),
    ]
    environment = {**os.environ, "PATH": f"{TROPOMAP.parent}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.run(scorer, env=environment, capture_output=True, text=True)
    scores = {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", printed.stdout)}
    assert printed.returncode == 0, printed.stderr
    assert scores["rms"] < most
    assert scores["cover95"] > 0.92
