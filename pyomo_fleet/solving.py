"""The earlier home of these names. They live in `pyomo_fleet.planning`."""

from pyomo_fleet._moved import keep_paths
from pyomo_fleet.planning import NoPlanError, like_for_like, solve, sweep

__all__ = ["NoPlanError", "like_for_like", "solve", "sweep"]

keep_paths(__name__, **dict.fromkeys(("baseline", "diagnosis", "solve", "sweep"), "pyomo_fleet.planning"))
