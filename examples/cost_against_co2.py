"""The curve of cost against emissions: a sweep over the CO2 price, warm-started from point to point."""

import pyomo_fleet

curve = pyomo_fleet.sweep(pyomo_fleet.cases.city_fleet(), co2_price=[0, 250, 1_000, 4_000], iterations=100)
print(curve[["co2_price", "cost", "co2"]].to_string(index=False, float_format="{:,.0f}".format))
