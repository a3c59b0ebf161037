"""Fleet renewal and upgrade models for Pyomo, and the `ste_adam` solver."""

from pyomo_fleet import solvers as solvers  # registers ste_adam
