"""From a problem to its plan with any Pyomo solver, or to the reason why there is none."""
