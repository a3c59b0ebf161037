# Sets every field that orders a backlog, keeps a fuel, or inflates prices.
format_version: 1
first_year: 2030
years: 3
inflation: 10%
backlog_weight: 20%
budget: 1500
gap: 0.05%
id_column: ID
year_column: Year
type_column: Kind
fuel_column: Fuel
meter_column: Km; Hours
odd_meters: leave out
unknown_age: spread
energy:
  - {energy: Diesel, price: 1}
  - {energy: Mains, price: 1}
  - {energy: CNG, price: 1}
classes:
  - {class: Van, priority: 4}
  - {class: Crane}
types:
  - {type: Van, classes: Van, life: 5, price: 1000, max_age: any, energy: Diesel, meter_life: 500, meter_column: Km}
  - {type: E-van, classes: Van, life: class life, price: 120% x class price, energy: Mains, keep_count: yes}
  - {type: Gas van, classes: Van, life: 6, price: class price, energy: CNG}
  - {type: Crane, classes: Crane, life: (needed), price: 9000, running_cost: 5%}
inventory:
  - {ID: A, Year: 2024, Kind: Van, Fuel: diesel, Hours: 9000}
  - {ID: B, Year: 2028, Kind: Van, Fuel: mains}
  - {ID: C, Year: 2028, Kind: Van, Fuel: Natural gas}
  - {ID: D, Year: 2029, Kind: Van, Fuel: LPG, Km: 9000}
  - {ID: E, Year: 2029, Kind: Van, Km: 300}
  - {ID: F, Kind: Van, Km: 200}
  - {ID: G, Kind: Van, Km: 100}
  - {ID: H, Year: 1990, Kind: Crane}
