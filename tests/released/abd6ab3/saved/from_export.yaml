# A fleet problem for pyomo-fleet. Its units are in your export, which the setting inventory_file names.
# A figure marked (placeholder) is a guess. Type yours over it or, if it is right, delete the mark.
# Start with the budget in settings, and with the price and life of the largest classes in types.
# Electric alternatives are at the foot of types, ready to switch on.
# Next year: put the new export in place of the old one, and change first_year.
# Check it with: pyomo-fleet check FILE. Solve it with: pyomo-fleet solve FILE --out plan
# Only settings and types are required. Tables and columns that you do not need may be deleted.
# A figure that changes over time is a curve: add a column to by_year or by_age, and write its heading.
# Numbers and curves can be multiplied, as in: 30000 x battery trend, or price x value left
# A row that starts with # and a space is a note. Remove the # to use it.

# The version of this file's layout. Leave it as it is.
format_version: 1
# The title of the report.
name: export
# The unit of all money in this file.
currency:
# The first year of the plan.
first_year: 2027
# How many years to plan.
years: 10
# Years planned past those shown, so that the last shown years are sound.
look_ahead: 5
# A year, as 4% or 0.04.
discount_rate: 4% (placeholder)
# What the fleet is worth after the last year. One of: sell, hand_over, write_off.
end_of_horizon:
# Without sites and classes: the capacity needed. Empty: what the starting fleet has. (May vary by year.)
demand:
# A year, as 2%, wherever no demand is stated.
demand_growth:
# The age at which units without a year count: a number, or median, that of their class.
unknown_age: median
# How long units already past their life may still serve.
grace_years: 4
# The most capital to spend in a year. Empty: no limit. (May vary by year.)
budget: 240000 (placeholder)
# Makes that limit soft, at this cost for each unit of money above it. Empty: a hard limit. (May vary by
#     year.)
budget_overrun_price: 5 (placeholder)
# Whether income from sales adds to the budget. Yes or no.
budget_counts_sales:
# Whether unspent budget carries over, as in a fund. Yes or no.
budget_carries_over:
# What that fund holds at the start.
fund_opening_balance:
# What that fund earns in a year, as 2%.
fund_interest:
# The most tonnes of CO2 in a year. Empty: no limit. (May vary by year.)
co2_cap:
# Makes that limit soft, at this cost for each tonne above it. Empty: a hard limit. (May vary by year.)
co2_cap_overrun_price:
# Which emissions count against the cap. One of: all, operation.
co2_cap_covers:
# The cost of a tonne of CO2. (May vary by year.)
co2_price:
# Paid in each year in which anything is bought. (May vary by year.)
order_cost:
# The fewest units that a year's order may have.
min_order:
# The most units to buy in a year. Empty: no limit. (May vary by year.)
max_purchases:
# Makes that limit soft, at this cost for each unit above it. Empty: a hard limit. (May vary by year.)
max_purchases_overrun_price:
# The most units to sell in a year. Empty: no limit. (May vary by year.)
max_sales:
# Makes that limit soft, at this cost for each unit above it. Empty: a hard limit. (May vary by year.)
max_sales_overrun_price:
# The most hours of conversions in a year. Empty: no limit. (May vary by year.)
workshop_hours:
# Makes that limit soft, at this cost for each hour above it. Empty: a hard limit. (May vary by year.)
workshop_hours_overrun_price:
# The cost of renting one unit of capacity for a year. Empty: no renting. (May vary by year.)
rent_price:
# Tonnes of CO2 for each unit of capacity rented. (May vary by year.)
rent_emissions:
# Which assets are traded only as their base type. One of: no, used, all.
trade_base_only:
# With scenarios: the years decided before the future is known.
shared_years:
# With scenarios: 0 minimises the mean cost, 1 that of the worst futures.
cvar_weight:
# With scenarios: 90% makes those the worst tenth.
cvar_level:
# The report compares with replacing at this age. Empty: at each type's life.
replacement_age:
# With solve --start: earlier advice for a unit changes only if that saves more than this. Empty: an amount
#     derived from the prices.
min_saving:
# How many futures to draw from ranges and history, and plan for.
planning_scenarios:
# How many further futures to draw and test the plan on. Empty: 20.
test_scenarios:
# The same seed draws the same futures.
seed:
# Such as 15%: the report then shows what to put off with that much less.
budget_cut:
# CO2 prices, joined with ; for the report's curve of cost against CO2.
co2_price_sweep:
# An inventory in a file of its own, with its path from this file.
inventory_file: export.csv
# The sheet of that file, if it has several. Join several with ;
inventory_sheet:
# The inventory's column of unit IDs.
id_column: Unit
# Its column of model years or in-service dates. Of several, joined with ; the first filled counts.
year_column: Model Year
# Its column of ages in the first year, in place of years.
age_column:
# Its column of labels that tell the type. Join several with ;
type_column: Description
# Its column of classes. Empty: a unit is in the first class of its type.
class_column:
# Its column of labels that tell the site.
site_column: Department
# Its column that says how many units a row stands for.
count_column:
# Its column of odometer or hour readings. Of several, joined with ; the first filled counts.
meter_column: Odometer
# Its column of condition grades. See the table conditions.
condition_column:
# Its column of what replacing each unit costs.
replacement_cost_column:
# Its column that says whether a unit is still in the fleet.
status_column: Status
# Statuses to leave out, joined with ; * stands for any text. Empty: sold, scrapped and the like.
left_out_statuses:
# Which rows of a repeated ID to count. One of: first, all, error.
duplicate_ids:
# What to do with a unit dated after the first year. One of: new, leave out, error.
future_years:
# What to do with a unit without a year, unless unknown_age is set. One of: error, leave out.
missing_years:
# What to do with a unit whose label has no type. One of: error, leave out, guess.
unmapped_labels: guess
# What to do with a row that has too many cells, or no readable count. One of: error, count.
odd_rows: count
# Settles dates like 24-03-15. One of: year first, year last.
date_order:
# Settles numbers like 1.000 that are stored as text. One of: point, comma.
decimal_mark:
# The code page of text files that are not Unicode, such as cp1250.
encoding:

# Tables. Each is a CSV file, or is written here as rows: - {heading: value, heading: value}

# The kinds of asset that you own or could get.
#   type: The name of this kind of asset, or of one configuration of it.
#   classes: The classes that it can serve, joined with ; or all. Empty: those in which the fleet has it.
#   life: The age at which a unit is due to go.
#   price: The purchase price, or own cost: the median of its units. Empty: not on sale. (May vary by age and
#     year.)
#   resale_value: What a sale brings in. May be a share of the price, as 10% or price x curve. (May vary by
#     age and year.)
#   running_cost: A year, without the energy below. May be a share of the price, as 10% or price x curve. (May
#     vary by age and year.)
#   max_age: The age at which it has to go, as 15 or life + 5. Empty: its life.
#   overdue_cost: A year, for each unit that serves past its life. May be a share of the price, as 10% or
#     price x curve. (May vary by year.)
#   meter_life: Its life by the odometer or hour meter. Empty: only years count.
#   min_sale_age: No unit is sold below this age.
#   capacity: What one unit covers of the demand. Empty: 1. (May vary by age and year.)
#   energy: One of the energies.
#   energy_use: A year, in the unit of that energy's price. (May vary by age and year.)
#   production_emissions: Tonnes of CO2 for each purchase. (May vary by age and year.)
#   operating_emissions: Tonnes of CO2 a year. Empty: from its energy's co2. (May vary by age and year.)
#   disposal_emissions: Tonnes of CO2 for each sale. (May vary by age and year.)
#   buy_ages: The ages on sale, as 0 to 3, or any. Empty: only new.
#   buy_years: The years it can be ordered, as 2026 to 2029, from 2028, or never. Empty: all.
#   lead_time: Years from order to delivery.
#   subsidy: Received for each new unit. May be a share of the price, as 10% or price x curve. (May vary by
#     year.)
#   max_purchases: The most of this type to buy in a year. Empty: no limit. (May vary by year.)
#   max_purchases_overrun_price: Makes that limit soft, at this cost for each unit above it. Empty: a hard
#     limit. (May vary by year.)
#   lease_cost: A year. Empty: no leasing. May be a share of the price, as 10% or price x curve. (May vary by
#     year.)
#   lease_term: The years that a lease runs. Empty: 1.
#   base: The type that this one is a configuration of.
#   components: The components that this configuration carries.
#   needs: Infrastructure for each unit, as charger: 0.5
types: from_export_tables/types.csv

# Jobs, such as sweeping. Units stay in their class, and only its types can replace them.
#   class: The name of a job.
#   demand: The capacity needed: 12, or North: 4; South: 8. Empty: what the starting fleet has. (May vary by
#     year.)
#   growth: A year, as 2%, where no demand is stated. Empty: demand_growth.
classes: from_export_tables/classes.csv

# Fuels and electricity.
#   energy: The name of a fuel.
#   price: For a litre or kWh, say. (May vary by year.)
#   co2: Kilograms of CO2 for the same amount. (May vary by year.)
energy: from_export_tables/energy.csv

# Curves over age, one in each column. Use a heading in the table of types: 38000 x value left.
#   age: Each age from 0.
by_age: from_export_tables/by_age.csv

# What the inventory's labels mean. A label that is the name of a type or site needs no row.
#   label: A label in the type column. * stands for any text.
#   type: Its type, or: leave out
#   site_label: A label in the site column. * stands for any text.
#   site: Its site, or: leave out
#   class: Its class. Empty: the first of its type.
labels: from_export_tables/labels.csv

# What the inventory's condition grades mean. Without rows, words such as good and poor are known.
#   grade: A grade in the condition column.
#   years: The years that it adds to a unit's age. May be negative.
conditions: from_export_tables/conditions.csv

# Decisions about single units that are already made.
#   unit: Its ID.
#   keep_until: It serves at least to the end of this year.
#   replace_in: It serves until this year starts, and is then sold.
pins: from_export_tables/pins.csv

# Further budgets, such as a department's or a grant's. Spending counts against each that covers it.
#   budget: Its name.
#   amount: The most capital to spend in a year. (May vary by year.)
#   overrun_price: Makes it soft, at this cost for each unit of money above it. Empty: a hard limit. (May vary
#     by year.)
#   sites: The sites that it covers, joined with ; Empty: all.
#   classes: The classes that it covers, joined with ; Empty: all.
#   types: The types that it covers, joined with ; Empty: all.
#   counts_sales: Whether income from the sales that it covers adds to it. Yes or no.
#   carries_over: Whether unspent budget carries over, as in a fund. Yes or no.
#   opening_balance: What that fund holds at the start.
#   interest: What that fund earns in a year, as 2%.
budgets: from_export_tables/budgets.csv

# Among the purchases or the stock, the share of some types, or of units past their life.
#   rule: Its name.
#   among: The units that are counted. One of: purchases, stock.
#   sites: The sites that it covers, joined with ; Empty: all.
#   classes: The classes that it covers, joined with ; Empty: all.
#   types: The types that make up the share, joined with ;
#   overdue: Whether only units at or past their life make up the share. Yes or no.
#   at_least: The least share, as 25%. Empty: no limit. (May vary by year.)
#   at_most: The highest share. Empty: no limit. (May vary by year.)
#   window: Years that count together, as 2026 to 2030. Empty: each year by itself.
#   overrun_price: Makes it soft, at this cost for each unit by which it is missed. Empty: a hard limit. (May
#     vary by year.)
share_rules: from_export_tables/share_rules.csv

# Places, such as depots. Units stay at their site.
#   site: The name of a place.
#   demand: Without classes: the capacity needed there. Empty: what the starting fleet has. (May vary by
#     year.)
#   types: The types that may serve there, joined with ; Empty: all.
#   usage: Scales running cost, energy and operating emissions. Empty: 1.
#   rent_price: The cost of renting there. Empty: as the setting says. (May vary by year.)
sites: from_export_tables/sites.csv

# The starting fleet as counts. They add to the inventory, if there is one.
#   type: One of the types.
#   age: In the first year.
#   count: How many. Empty: 1.
#   site: One of the sites, if there are several.
#   class: One of the classes. Empty: the first of its type.
#   year: The model year, in place of an age.
#   id: A name for these units, by which a pin finds them.
#   meter: The odometer or hour reading of each.
#   condition: Years that their condition adds to their age. May be negative.
#   replacement_cost: What replacing one of them costs.
fleet: from_export_tables/fleet.csv

# New units that are already ordered.
#   type: One of the types.
#   year: The year of delivery.
#   count: How many. Empty: 1.
#   site: One of the sites, if there are several.
#   price: Still to pay for each. Empty: the type's price, less subsidy.
#   class: One of the classes. Empty: the first of its type.
orders: from_export_tables/orders.csv

# What has to exist before the assets that need it, such as chargers.
#   infrastructure: Its name.
#   price: For each unit built. (May vary by year.)
#   running_cost: For each unit, a year. May be a share of the price, as 10% or price x curve. (May vary by
#     year.)
#   lead_time: Years from the start of building until it is ready.
#   existing: There at the start: a count, or North: 4; South: 2
#   max_built: The most to build in a year. Empty: no limit. (May vary by year.)
#   max_built_overrun_price: Makes that limit soft, at this cost for each unit above it. Empty: a hard limit.
#     (May vary by year.)
infrastructure: from_export_tables/infrastructure.csv

# Parts that are fitted in an upgrade.
#   component: The name of a part.
#   price: Empty: not on sale. (May vary by year.)
#   resale_value: What selling a part brings in. May be a share of the price, as 10% or price x curve. (May
#     vary by year.)
#   fitting_cost: For each part fitted. May be a share of the price, as 10% or price x curve. (May vary by
#     year.)
#   removal_cost: For each part removed. May be a share of the price, as 10% or price x curve. (May vary by
#     year.)
#   starting_stock: In the store at the start.
#   production_emissions: Tonnes of CO2 for each part bought. (May vary by year.)
#   setup_cost: Paid in each year with a fitting campaign. (May vary by year.)
#   min_campaign: The fewest that a campaign fits.
#   max_campaign: The most that a campaign fits.
components: from_export_tables/components.csv

# Which type may become which. The components in which they differ are removed and fitted.
#   from: The type before.
#   to: The type after.
#   cost: For each unit, beside the cost of components. (May vary by year.)
#   workshop_hours: For each unit. Empty: 1.
conversions: from_export_tables/conversions.csv

# Rules between the fitting campaigns of components.
#   rule: The kind of rule. One of: needs_earlier, excludes, at_most.
#   components: Those concerned, joined with ;
#   count: For at_most: how many campaigns a year.
campaign_rules: from_export_tables/campaign_rules.csv

# Curves over the years, one in each column. Use a heading in other tables: budget, or 52000 x trend.
#   year: Each year of the plan.
by_year: from_export_tables/by_year.csv

# Curves over both age and year, with one value in each row.
#   curve: The name by which the table of types uses it.
#   age: Each age from 0.
#   year: Each year of the plan.
#   value: Its value then.
by_age_and_year: from_export_tables/by_age_and_year.csv

# Named futures to plan for, with one change in each row.
#   scenario: Rows with the same name belong together.
#   weight: How likely it is, beside the others. Empty: 1.
#   change: The figure that changes. One of: demand, price, resale_value, running_cost, capacity, energy_use,
#     operating_emissions, subsidy, lease_cost, component_price, energy_price, co2_price, rent_price, budget,
#     co2_cap.
#   of: The types, sites, classes, budgets, components or energies concerned. Empty: all.
#   factor: Multiplies the figure. (May vary by year.)
#   value: Replaces the figure. (May vary by year.)
scenarios: from_export_tables/scenarios.csv

# How far figures may be off. Futures are drawn from these ranges, to plan for and to test on.
#   change: The figure that changes. One of: demand, price, resale_value, running_cost, capacity, energy_use,
#     operating_emissions, subsidy, lease_cost, component_price, energy_price, co2_price, rent_price, budget,
#     co2_cap.
#   of: The types, sites, classes, budgets, components or energies concerned. Empty: all.
#   low: The lowest factor, as 0.8, or the lowest growth, as -2%.
#   high: The highest.
#   kind: One factor, one growth rate, or a factor for each year. One of: level, growth, yearly.
#   mode: The most likely value. Empty: all are equally likely.
ranges: from_export_tables/ranges.csv

# Past values of a figure, one year in each row. Futures are drawn from its yearly changes.
#   change: The figure that changes. One of: demand, price, resale_value, running_cost, capacity, energy_use,
#     operating_emissions, subsidy, lease_cost, component_price, energy_price, co2_price, rent_price, budget,
#     co2_cap.
#   of: The types, sites, classes, budgets, components or energies concerned. Empty: all.
#   year: A past year.
#   value: The figure then.
history: from_export_tables/history.csv
