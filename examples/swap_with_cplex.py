"""One script for two solvers: only the name changes. Needs `pip install cplex`."""

import pyomo.environ as pyo

import pyomo_fleet  # registers ste_adam

for name in ("cplex_direct", "ste_adam"):
    model = pyomo_fleet.build_model(pyomo_fleet.cases.car_fleet(8))
    solver = pyo.SolverFactory(name)
    solver.options["mip_tolerances_mipgap"] = 1e-6
    solver.options["timelimit"] = 10
    result = solver.solve(model)
    # ste_adam says "optimal" only if its own bound proves that, and otherwise "feasible".
    print(f"{name:>12}: {pyo.value(model.cost):,.0f} THB, {result.solver.termination_condition}")
