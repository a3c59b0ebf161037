"""The settings of a problem file."""

from __future__ import annotations

from dataclasses import replace

from pyomo_fleet.files.layout.columns import AS_TODAY, DEMAND, Column, choice, fund, limit, money

PROBLEM_SETTINGS = {
    "name": Column("text", "The title of the report."),
    "currency": Column("text", "The unit of all money in this file."),
    "first_year": Column("calendar_year", "The first year of the plan."),
    "years": Column("whole", "How many years to plan.", "periods"),
    "look_ahead": Column("whole", "Years planned past those shown, so that the last shown years are sound."),
    "discount_rate": Column("number", "A year, as 4% or 0.04."),
    "inflation": Column(
        "number",
        "A year, as 3%. Prices and costs are then those of the first year, and rise by this. Budgets and "
        "results are in the money of each year. Empty: all amounts are in today's prices.",
    ),
    "end_of_horizon": choice(
        "What the fleet is worth after the last year.", "sell", "hand_over", "write_off"
    ),
    "demand": replace(DEMAND, help=f"Without sites and classes: the capacity needed. {AS_TODAY}"),
    "demand_growth": Column("number", "A year, as 2%, wherever no demand is stated."),
    "unknown_age": Column(
        "assumed_age",
        "The age at which units without a year count: a number, the median of their class, or spread "
        "over its ages.",
    ),
    "grace_years": Column(
        "whole", "How long units already past their life may still serve.", "grace_periods"
    ),
    "backlog_weight": Column(
        "number",
        "Puts the units furthest past their life first. This share of a unit's price is a penalty in its "
        "first year past its life, 4 times that in the second, 9 times in the third. It is never paid.",
    ),
    **limit("budget", "The most capital to spend in a year.", "unit of money"),
    "budget_counts_sales": Column("answer", "Whether income from sales adds to the budget."),
    **fund("budget_carries_over", "fund_opening_balance", "fund_interest"),
    **limit("co2_cap", "The most tonnes of CO2 in a year.", "tonne"),
    "co2_cap_covers": choice("Which emissions count against the cap.", "all", "operation"),
    "co2_price": money("series", "The cost of a tonne of CO2."),
    "order_cost": money("series", "Paid in each year in which anything is bought."),
    "min_order": Column("whole", "The fewest units that a year's order may have."),
    **limit("max_purchases", "The most units to buy in a year.", "unit"),
    **limit("max_sales", "The most units to sell in a year.", "unit"),
    **limit("workshop_hours", "The most hours of conversions in a year.", "hour"),
    "rent_price": money("series", "The cost of renting one unit of capacity for a year. Empty: no renting."),
    "rent_emissions": Column("series", "Tonnes of CO2 for each unit of capacity rented."),
    "trade_base_only": choice("Which assets are traded only as their base type.", "no", "used", "all"),
    "shared_years": Column(
        "whole", "With scenarios: the years decided before the future is known.", "shared_periods"
    ),
    "cvar_weight": Column(
        "number", "With scenarios: 0 minimises the mean cost, 1 that of the worst futures."
    ),
    "cvar_level": Column("number", "With scenarios: 90% makes those the worst tenth."),
}
OTHER_SETTINGS = {
    "format_version": Column("whole", "The version of this file's layout. Leave it as it is."),
    "replacement_age": Column(
        "whole", "The report compares with replacing at this age. Empty: at each type's life."
    ),
    "min_saving": money(
        "number",
        "With solve --start: earlier advice for a unit changes only if that saves more than this. "
        "Empty: an amount derived from the prices.",
    ),
    "gap": Column(
        "number", "The search stops once the plan is proved this near the best, as 0.05%. Empty: 0.01%."
    ),
    "planning_scenarios": Column("whole", "How many futures to draw from ranges and history, and plan for."),
    "test_scenarios": Column("whole", "How many further futures to draw and test the plan on. Empty: 20."),
    "seed": Column("whole", "The same seed draws the same futures."),
    "budget_cut": Column("number", "Such as 15%: the report then shows what to put off with that much less."),
    "co2_price_sweep": Column(
        "numbers", "CO2 prices, joined with ; for the report's curve of cost against CO2."
    ),
    "inventory_file": Column("text", "An inventory in a file of its own, with its path from this file."),
    "inventory_sheet": Column("text", "The sheet of that file, if it has several. Join several with ;"),
    "id_column": Column("text", "The inventory's column of unit IDs."),
    "year_column": Column(
        "text",
        "Its column of model years or in-service dates. Of several, joined with ; the first filled counts.",
    ),
    "age_column": Column("text", "Its column of ages in the first year, in place of years."),
    "type_column": Column("text", "Its column of labels that tell the type. Join several with ;"),
    "class_column": Column("text", "Its column of classes. Empty: a unit is in the first class of its type."),
    "site_column": Column("text", "Its column of labels that tell the site."),
    "count_column": Column("text", "Its column that says how many units a row stands for."),
    "meter_column": Column(
        "text", "Its column of odometer or hour readings. Of several, joined with ; the first filled counts."
    ),
    "odd_meters": choice(
        "What to do with a reading that makes a unit far older than its years.", "count", "leave out"
    ),
    "fuel_column": Column(
        "text",
        "Its column that names each unit's fuel, by which a unit gets the type of its class with that "
        "energy. Of several, joined with ; the first that names a fuel counts.",
    ),
    "condition_column": Column("text", "Its column of condition grades. See the table conditions."),
    "replacement_cost_column": Column("text", "Its column of what replacing each unit costs."),
    "fitted_column": Column("text", "Its column of the modules that a unit has today, joined with ;"),
    "status_column": Column("text", "Its column that says whether a unit is still in the fleet."),
    "left_out_statuses": Column(
        "text",
        "Statuses to leave out, joined with ; * stands for any text. Empty: sold, scrapped and the like.",
    ),
    "duplicate_ids": choice("Which rows of a repeated ID to count.", "first", "all", "error"),
    "future_years": choice("What to do with a unit dated after the first year.", "new", "leave out", "error"),
    "missing_years": choice(
        "What to do with a unit without a year, unless unknown_age is set.", "error", "leave out"
    ),
    "unmapped_labels": choice(
        "What to do with a unit whose label has no type.", "error", "leave out", "guess"
    ),
    "odd_rows": choice(
        "What to do with a row that has too many cells, or no readable count.", "error", "count"
    ),
    "date_order": choice("Settles dates like 24-03-15.", "year first", "year last"),
    "decimal_mark": choice("Settles numbers like 1.000 that are stored as text.", "point", "comma"),
    "encoding": Column("text", "The code page of text files that are not Unicode, such as cp1250."),
}
SETTINGS = OTHER_SETTINGS | PROBLEM_SETTINGS
