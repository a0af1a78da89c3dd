"""Maps of the delay that the troposphere puts on GNSS signals, with honest error bars.

    fitted = tropomap.fit(frame)        # A DataFrame of stations, times and delays. Nothing is stored.
    fitted.predict({"lat": 47.5, "lon": 19.0})
    fitted.grid(spacing=20)
    fitted.validate()

`import_data` stores a table or files as a dataset. `datasets`, `observations`, `grid`, `predict`, `slant` and
`baseline` work on stored datasets, and give the same numbers as the dashboard.
"""

from tropomap import _shadowing  # noqa: F401  It must run before anything of `compute` is imported.

# isort: split
from compute import TropomapError, __version__
from compute.api import baseline, datasets, grid, import_data, observations, predict, slant
from compute.fitted import Fitted, fit

__all__ = [
    "Fitted",
    "TropomapError",
    "__version__",
    "baseline",
    "datasets",
    "fit",
    "grid",
    "import_data",
    "observations",
    "predict",
    "slant",
]
