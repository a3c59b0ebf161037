"""The time limit and the relative gap under each solver's own names. Pyomo's older interfaces share none."""

from __future__ import annotations

import math
from typing import Any

# By a part of the solver's name.
_NAMES = {
    "ste_adam": ("timelimit", "mipgap"),
    "highs": ("time_limit", "mip_rel_gap"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "scip": ("limits/time", "limits/gap"),
    "cbc": ("sec", "ratio"),
    "glpk": ("tmlim", "mipgap"),
    "xpress": ("maxtime", "miprelstop"),
}
_IN_WHOLE_SECONDS = ("tmlim", "maxtime")


def limit_options(solver: str, seconds: float | None, gap: float | None) -> dict[str, Any] | None:
    """None for a solver whose names are not known."""
    names = next((names for part, names in _NAMES.items() if part in solver.lower()), None)
    if names is None:
        return None
    options = {
        name: float(each)
        for name, each in zip(names, (seconds, gap), strict=True)
        if each not in (None, math.inf)
    }
    return {name: max(1, int(each)) if name in _IN_WHOLE_SECONDS else each for name, each in options.items()}
