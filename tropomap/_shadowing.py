"""Importing this fails in plain words if a user's own file hides one of the packages that Tropomap consists of."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

for _name in ("compute", "assets"):
    _spec = PathFinder.find_spec(_name)
    _found = getattr(sys.modules.get(_name), "__file__", None) or (_spec and _spec.origin)
    if _found and Path(_found).resolve().parent != Path(__file__).resolve().parents[1] / _name:
        raise ImportError(
            f"{_found} hides Tropomap's own package {_name!r}, as Python finds it first. "
            f"Rename it to anything but {_name}, and start Python again."
        )
