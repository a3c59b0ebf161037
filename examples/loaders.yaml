# A small rental firm, with illustrative figures. docs/tutorial_upgrades.md goes through it.
format_version: 1
name: Loaders for rent
currency: EUR
first_year: 2027
years: 4
discount_rate: 5%
types:
  - {type: loader, life: 8, price: 60000, resale_value: price x left, running_cost: 4000, modules: forks; sweeper}
components:
  - {component: forks, price: 4000, fitting_cost: 500, removal_cost: 500, workshop_hours: 4}
  - {component: sweeper, price: 9000, fitting_cost: 800, removal_cost: 800, workshop_hours: 12, adds_running_cost: 600}
sites:
  - {site: North}
  - {site: South}
classes:
  - {class: Loading, demand: "North: falling; South: 1", income: 18000, must_serve: 0}
  - {class: Pallets, demand: "North: 1; South: rising", requires: forks, income: 21000, must_serve: 0}
  - {class: Sweeping, demand: "North: rising; South: 0", requires: sweeper, income: 25000, must_serve: 0}
transfers:
  - {to_site: same, cost: 0}
  - {cost: 1500}
fleet:
  - {id: L1, type: loader, age: 1, site: North, class: Loading}
  - {id: L2, type: loader, age: 2, site: North, class: Loading}
  - {id: L3, type: loader, age: 3, site: North, class: Loading}
  - {id: L4, type: loader, age: 4, site: North, class: Pallets, fitted: forks}
  - {id: L5, type: loader, age: 3, site: South, class: Loading}
by_year:
  - {year: 2027, falling: 3, rising: 0}
  - {year: 2028, falling: 1, rising: 1}
  - {year: 2029, falling: 1, rising: 1}
  - {year: 2030, falling: 1, rising: 1}
by_age:
  - {age: 0, left: 100%}
  - {age: 1, left: 65%}
  - {age: 2, left: 55%}
  - {age: 3, left: 47%}
  - {age: 4, left: 40%}
  - {age: 5, left: 34%}
  - {age: 6, left: 29%}
  - {age: 7, left: 25%}
  - {age: 8, left: 21%}
