"""From a problem to a plan, with any Pyomo solver."""

from pyomo_fleet.solving.baseline import like_for_like
from pyomo_fleet.solving.diagnosis import NoPlanError
from pyomo_fleet.solving.solve import solve
from pyomo_fleet.solving.sweep import sweep

__all__ = ["NoPlanError", "like_for_like", "solve", "sweep"]
