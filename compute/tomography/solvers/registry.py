"""Every tomography solver, by name. A new one needs its module and a line here."""

from compute.tomography.solvers.auto import Auto
from compute.tomography.solvers.base import Solver
from compute.tomography.solvers.baseline import Baseline
from compute.tomography.solvers.kalman import Kalman
from compute.tomography.solvers.svd import Svd

SOLVERS: dict[str, type[Solver]] = {solver.name: solver for solver in (Auto, Kalman, Svd, Baseline)}
DEFAULT_SOLVER = Auto.name
