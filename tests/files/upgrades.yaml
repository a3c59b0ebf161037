# Sets every field of rebuilds, modules, transfers and income.
format_version: 1
first_year: 2030
years: 3
id_column: ID
year_column: Year
type_column: Kind
site_column: Branch
class_column: Job
fitted_column: Extras
energy:
  - {energy: diesel, price: 2, co2: 2500}
types:
  - {type: digger, life: 6, price: 1000, energy: diesel, energy_use: 10, modules: hammer; arm; cab}
components:
  - {component: hammer, price: 100, needs: arm, excludes: cab, workshop_hours: 8, downtime: 5%, adds_emissions: 3}
  - {component: arm, price: 200, adds_running_cost: 10%, adds_resale_value: 25%, adds_capacity: 0.5}
  - {component: cab, price: 50, adds_energy_use: -2}
conversions:
  - {from: digger, to: digger, cost: 300, min_age: 4, max_age: 5, age_after: 1, downtime: 10%}
sites:
  - {site: North}
  - {site: South}
classes:
  - {class: Digging}
  - {class: Breaking, requires: hammer, income: 400, must_serve: 50%}
transfers:
  - {from_site: North, to_site: South, from_class: Digging, to_class: same, cost: 20}
  - {from_site: any, to_site: same}
fleet:
  - {type: digger, age: 2, site: South, class: Digging, fitted: cab}
inventory:
  - {ID: D1, Year: 2026, Kind: digger, Branch: North, Job: Digging}
  - {ID: D2, Year: 2028, Kind: digger, Branch: North, Job: Breaking, Extras: "Arm; hammer"}
