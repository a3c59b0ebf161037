"""The results of arXiv 2508.00915, recomputed by an exact solver and by each method. Needs highspy."""

import pandas as pd

import pyomo_fleet
from pyomo_fleet import cases

# Case 2 rests on assumptions, because the publication omits some data: see docs/cases.md.
PUBLISHED = [-5_274_136, -6_029_618, -4_486_399, -5_565_468, -6_285_552, -7_023_553, -5_668_737, -6_234_137]
PROBLEMS = {f"cars {number}": (cases.car_fleet(number), cost) for number, cost in enumerate(PUBLISHED, 1)}
PROBLEMS["batteries"] = cases.battery_fleet(), 257_454
# A budget of iterations keeps the table the same on every run.
ITERATIONS = {"full": 100, "ste": 300, "published": 300}


def cost(problem, **options):
    try:
        return pyomo_fleet.solve(problem, **options).total_cost
    except pyomo_fleet.NoPlanError:
        return float("nan")


rows = {
    name: {"publication": published, "highs": cost(problem, solver="highs", mipgap=0)}
    | {method: cost(problem, method=method, iterations=count) for method, count in ITERATIONS.items()}
    for name, (problem, published) in PROBLEMS.items()
}
print(pd.DataFrame(rows).T.to_string(float_format="{:,.0f}".format, na_rep="no plan"))
