# Format version 1. Every later release must read the files in this folder: never edit or regenerate them.
format_version: 1
name: Every field
currency: CHF
first_year: 2030
years: 3
discount_rate: 5%
end_of_horizon: hand over
grace_years: 1
budget: Budget
budget_overrun_price: 2
budget_counts_sales: yes
co2_cap: [90, 80, 70]
co2_cap_overrun_price: 500
co2_cap_covers: operation
co2_price: 50 x trend
order_cost: 100
min_order: 2
max_purchases: 20
max_purchases_overrun_price: 11
max_sales: 21
max_sales_overrun_price: 12
workshop_hours: 22
workshop_hours_overrun_price: 13
rent_price: 9000
rent_emissions: 3
trade_base_only: used
shared_years: 2
cvar_weight: 0.25
cvar_level: 80%
replacement_age: 2
budget_cut: 10%
co2_price_sweep: 0; 400
test_scenarios: 3
seed: 7
id_column: Nr
year_column: Since
type_column: Body; Fuel
site_column: Base
duplicate_ids: all
future_years: leave out
missing_years: leave out
unmapped_labels: leave out
decimal_mark: point
encoding: cp1252
types:
  - type: Van
    life: 3
    price: 10000 x trend x value
    resale_value: 6000 x value
    running_cost: 2 x upkeep
    capacity: 2
    energy: diesel
    energy_use: 100
    production_emissions: 4
    operating_emissions: 5
    disposal_emissions: 0.5
    buy_ages: 0 to 1
    buy_years: from 2031
    lead_time: 1
    subsidy: 250
    max_purchases: 6
    max_purchases_overrun_price: 14
    lease_cost: 7000
    lease_term: 2
  - {type: Long van, life: 3, capacity: 3, base: van, components: [pack, rack], needs: {plug: 0.5}}
sites:
  - {site: North, demand: 6 x trend, types: [van, long van], usage: 1.5, rent_price: 9500}
  - {site: "NO", demand: 2}
energy:
  - {energy: Diesel, price: 2 x trend}
fleet:
  - {type: van, age: 1, count: 2, site: north}
orders:
  - {type: van, year: 2031, count: 2, site: "no", price: 500}
infrastructure:
  - infrastructure: Plug
    price: 300
    running_cost: 10
    lead_time: 1
    existing: {north: 1}
    max_built: 4
    max_built_overrun_price: 15
components:
  - component: Pack
    price: 900
    resale_value: 100
    fitting_cost: 30
    removal_cost: 20
    starting_stock: 1
    production_emissions: 0.25
    setup_cost: 60
    min_campaign: 2
    max_campaign: 5
  - {component: Rack, price: 40, setup_cost: 0}
conversions:
  - {from: van, to: long van, cost: 7, workshop_hours: 2}
  - {from: long van, to: van}
campaign_rules:
  - {rule: at most, components: [pack, rack], count: 2}
by_year:
  - {year: 2030, trend: 1, budget: 50000}
  - {year: 2031, trend: 1.5}
  - {year: 2032, trend: 2, budget: 40000}
by_age:
  - {age: 0, value: 1}
  - {age: 1, value: 0.75}
  - {age: 2, value: 0.5}
  - {age: 3, value: 0.25}
by_age_and_year:
  - {curve: upkeep, age: 0, year: 2030, value: 1}
  - {curve: upkeep, age: 0, year: 2031, value: 2}
  - {curve: upkeep, age: 0, year: 2032, value: 3}
  - {curve: upkeep, age: 1, year: 2030, value: 4}
  - {curve: upkeep, age: 1, year: 2031, value: 5}
  - {curve: upkeep, age: 1, year: 2032, value: 6}
  - {curve: upkeep, age: 2, year: 2030, value: 7}
  - {curve: upkeep, age: 2, year: 2031, value: 8}
  - {curve: upkeep, age: 2, year: 2032, value: 9}
inventory:
  - {Nr: 007, Since: 2028-05-01, Body: Panel, Fuel: D, Base: N1}
  - {Nr: 007, Since: 2029, Body: Panel, Fuel: D, Base: "no"}
  - {Nr: 8, Since: 2033, Body: Panel, Fuel: D, Base: N1}
  - {Nr: 9, Since: 2029, Body: Boat, Fuel: D, Base: N1}
labels:
  - {label: panel + *, type: van}
  - {site_label: n1, site: north}
scenarios:
  - {scenario: Calm, weight: 3}
  - {scenario: Busy, weight: 1, change: demand, of: north, factor: 1.25}
  - {scenario: busy, change: CO2 price, value: 100 x trend}
ranges:
  - {change: energy price, of: diesel, low: -1%, high: 5%, kind: growth, mode: 2%}
history:
  - {change: co2_price, year: 2027, value: 40}
  - {change: co2_price, year: 2028, value: 50}
  - {change: co2_price, year: 2029, value: 45}
