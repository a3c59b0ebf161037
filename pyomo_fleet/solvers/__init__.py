"""`ste_adam`, a Pyomo solver that sees only algebra. Importing this package registers it."""

from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_fleet.solvers.legacy import LegacySteAdam
from pyomo_fleet.solvers.plugin import SteAdam
from pyomo_fleet.solvers.progress import Incumbent

__all__ = ["Incumbent", "SteAdam"]

SolverFactory.register(
    "ste_adam", legacy_name="ste_adam", doc="Adam with straight-through rounding, and local search"
)(SteAdam, LegacySteAdam)
