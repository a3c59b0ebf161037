"""Plan the renewal of fifteen cars: a problem, an ordinary Pyomo model, and a plan."""

import pyomo.environ as pyo

import pyomo_fleet

model = pyomo_fleet.build_model(pyomo_fleet.cases.car_fleet(4))
result = pyo.SolverFactory("ste_adam").solve(model)
print(pyomo_fleet.FleetPlan.from_model(model))

# The model is yours to extend. Here, no car older than five may serve.
model.young = pyo.ConstraintList()
for (_, age, _), cars in model.in_service.items():
    if age > 5:
        model.young.add(cars == 0)
plan = pyomo_fleet.solve(model, time_limit=5)
print(f"\nWith no car older than five: {plan.total_cost:,.0f} THB")
print(plan.in_service[["period", "age", "count"]].to_string(index=False))
