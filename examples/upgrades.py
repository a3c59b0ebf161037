"""What upgrading saves against renewal alone, on an illustrative fleet of diesel and electric vans."""

import pyomo_fleet

problem = pyomo_fleet.cases.upgrade_fleet()
upgrading = pyomo_fleet.solve(problem, iterations=500)
renewing = pyomo_fleet.solve(problem.replace(conversions=[]), iterations=100)

print(upgrading, end="\n\n")
print(upgrading.upgrades.groupby(["year", "source", "target"])["count"].sum().to_string(), end="\n\n")
print(f"Renewal alone: {renewing.total_cost:,.0f} EUR and {renewing.total_co2:,.0f} t of CO2")
cost, co2 = renewing.total_cost - upgrading.total_cost, renewing.total_co2 - upgrading.total_co2
print(f"Upgrading saves {cost:,.0f} EUR ({cost / renewing.total_cost:.1%}) and {co2:,.0f} t of CO2")
