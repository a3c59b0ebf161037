"""`ste_adam`, a Pyomo solver that sees only algebra.

Importing this package registers it, and `ste_adam_persistent`.
"""

from typing import TYPE_CHECKING, Any

from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_fleet._moved import keep_paths
from pyomo_fleet.solvers.interface.legacy import LegacySteAdam
from pyomo_fleet.solvers.interface.legacy_persistent import LegacySteAdamPersistent
from pyomo_fleet.solvers.interface.persistent import SteAdamPersistent
from pyomo_fleet.solvers.interface.plugin import SteAdam

if TYPE_CHECKING:
    from pyomo_fleet.solvers.interface.progress import Incumbent

__all__ = ["Incumbent", "SteAdam"]

SolverFactory.register(
    "ste_adam", legacy_name="ste_adam", doc="Adam with straight-through rounding, and local search"
)(SteAdam, LegacySteAdam)
SolverFactory.register(
    "ste_adam_persistent", legacy_name="ste_adam_persistent", doc="ste_adam, starting from its last solve"
)(SteAdamPersistent, LegacySteAdamPersistent)
keep_paths(__name__, plugin=".interface.plugin", progress=__name__)


def __getattr__(name: str) -> Any:
    if name != "Incumbent":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pyomo_fleet.solvers.interface.progress import Incumbent  # it needs SciPy, which takes a second

    return Incumbent
