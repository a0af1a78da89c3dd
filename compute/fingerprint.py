"""A digest of Tropomap's own code, so that cached results of two versions are never mixed."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import assets
import compute


@cache
def code_version() -> str:
    """Changes with any edit to the numerics, released or not, and with the libraries whose objects are pickled."""
    digest = hashlib.sha256()
    for path in sorted(Path(compute.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    for path in sorted((assets.FOLDER / "earth").iterdir()):
        digest.update(str(path.stat().st_size).encode())
    build = digest.hexdigest()[:16]
    return f"Tropomap {compute.__version__} (build {build}, NumPy {np.__version__}, pandas {pd.__version__})"
