"""Plan again each year, from the fleet as it then stands and with last year's plan as the start."""

import pyomo_fleet

SURPRISES = {2028: 2, 2029: -1, 2030: 3}  # how demand turns out, against the forecast

van = {
    "life": 8,
    "price": 40_000,
    "resale_value": {"value": 32_000, "by_age": [0.82**age for age in range(9)]},
    "running_cost": {"value": 5_000, "by_age": [1.15**age for age in range(8)]},
}
problem = pyomo_fleet.FleetProblem(
    currency="EUR",
    first_year=2027,
    periods=8,
    discount_rate=0.05,
    types={"van": van},
    demand=[20 + year for year in range(8)],
    starting_fleet=[{"type": "van", "age": age, "count": 3} for age in range(1, 8)],
    order_cost=8_000,
    budget=400_000,
)

plan = None
while True:
    # `start` sets the variables and passes warmstart=True. The last year is new, so the start is partial.
    plan = pyomo_fleet.solve(problem, start=plan, iterations=100)
    now = plan.yearly.loc[0]
    print(f"{problem.first_year}: buy {now.bought:.0f}, sell {now.sold:.0f}, run {now.in_service:.0f}")

    year = problem.first_year + 1
    if year not in SURPRISES:
        break
    fleet = plan.in_service.query("period == 0")
    problem = problem.replace(
        first_year=year,
        starting_fleet=fleet.assign(age=fleet["age"] + 1)[["type", "age", "count"]].to_dict("records"),
        demand=[demand + 1 + SURPRISES[year] for demand in problem.demand],
    )
