"""Plan for many futures at once, then test the plan on futures that it has not seen. Needs highspy."""

import pyomo_fleet
from pyomo_fleet import cases, uncertainty

problem = cases.uncertain_fleet(scenarios=20, seed=0)
plan = pyomo_fleet.solve(problem, iterations=200)
print(plan, end="\n\n")

# Each test is one small model, which an exact solver settles in a moment.
fresh = cases.uncertain_futures(40, seed=1)
test = uncertainty.assess(plan, fresh, solver="highs", mipgap=1e-3)
print(test, end="\n\n")
print(
    f"Gain over planning on averages: {test.gain:,.0f} EUR, with a standard error of {test.gain_error:,.0f}"
)
