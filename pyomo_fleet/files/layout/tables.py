"""The tables of a problem file, with their columns."""

from __future__ import annotations

from dataclasses import replace
from typing import get_args

from pyomo_fleet.files.layout.columns import (
    AS_TODAY,
    DEMAND,
    Column,
    Layout,
    choice,
    fund,
    limit,
    money,
    priced,
)
from pyomo_fleet.problem.parts import Changeable

_TYPE = Column("name", "One of the types.", among="types")
_SITE = Column("name", "One of the sites, if there are several.", among="sites")
_CLASS = Column("name", "One of the classes. Empty: the first of its type.", "asset_class", "classes")
_COUNT = Column("whole", "How many. Empty: 1.", dash_is_zero=True)
_SCOPE = {
    home: Column("names", f"The {home} that it covers, joined with ; Empty: all.", among=home)
    for home in ("sites", "classes", "types")
}
_CHANGE = {
    "change": Column("choice", "The figure that changes.", "field", get_args(Changeable)),
    "of": Column(
        "names",
        "The types, sites, classes, budgets, components or energies concerned. Empty: all.",
        among="any",
    ),
}
_FITTED = {
    "type": _TYPE,
    "figure": choice("Its column in the table of types.", "running_cost", "energy_use", "resale_value"),
}

_TYPE_COLUMNS = {
    "type": Column("text", "The name of this kind of asset, or of one configuration of it."),
    "classes": Column(
        "classes",
        "The classes that it can serve, joined with ; or all. Empty: those in which the fleet has it.",
        among="classes",
    ),
    "life": Column(
        "life", "The age at which a unit is due to go, or class life: that of its class's first type."
    ),
    "price": money(
        "figure",
        "The purchase price. Own cost is the median of its units, and class price is that of its class's "
        "first type. Empty: not on sale.",
    ),
    "resale_value": priced("figure", "What a sale brings in."),
    "running_cost": priced("figure", "A year, without the energy below."),
    "max_age": Column("max_age", "The age at which it has to go, as 15, life + 5 or any. Empty: its life."),
    "overdue_cost": priced("series", "A penalty a year, for each unit that serves past its life."),
    "meter_life": Column("number", "Its life by the odometer or hour meter. Empty: only years count."),
    "meter_column": Column(
        "text", "The inventory's meter column that this life is for. Empty: the first that is filled."
    ),
    "keep_count": Column(
        "answer", "Whether each site keeps as many of this type as it has today. Empty: the plan chooses."
    ),
    "min_sale_age": Column("whole", "No unit is sold below this age."),
    "capacity": Column("figure", "What one unit covers of the demand. Empty: 1."),
    "energy": Column("name", "One of the energies.", among="energy"),
    "energy_use": Column("figure", "A year, in the unit of that energy's price."),
    "production_emissions": Column("figure", "Tonnes of CO2 for each purchase."),
    "operating_emissions": Column("figure", "Tonnes of CO2 a year. Empty: from its energy's co2."),
    "disposal_emissions": Column("figure", "Tonnes of CO2 for each sale."),
    "buy_ages": Column("ages", "The ages on sale, as 0 to 3, or any. Empty: only new."),
    "buy_years": Column(
        "years",
        "The years it can be ordered, as 2026 to 2029, from 2028, or never. Empty: all.",
        "buy_periods",
    ),
    "lead_time": Column("whole", "Years from order to delivery."),
    "subsidy": priced("series", "Received for each new unit."),
    **limit("max_purchases", "The most of this type to buy in a year.", "unit"),
    "lease_cost": priced("series", "A year. Empty: no leasing."),
    "lease_term": Column("whole", "The years that a lease runs. Empty: 1."),
    "base": Column("name", "The type that this one is a configuration of.", among="types"),
    "components": Column("names", "The components that this configuration carries.", among="components"),
    "modules": Column(
        "names",
        "The components that can be fitted or removed, each by itself, joined with ;",
        among="components",
    ),
    "needs": Column("amounts", "Infrastructure for each unit, as charger: 0.5", among="infrastructure"),
}
_COMPONENT_COLUMNS = {
    "component": Column("text", "The name of a part."),
    "price": money("series", "Empty: not on sale."),
    "resale_value": priced("series", "What selling a part brings in."),
    "fitting_cost": priced("series", "For each part fitted."),
    "removal_cost": priced("series", "For each part removed."),
    "starting_stock": Column("whole", "In the store at the start."),
    "production_emissions": Column("series", "Tonnes of CO2 for each part bought."),
    "setup_cost": money("series", "Paid in each year with a fitting campaign.", "campaign.setup_cost"),
    "min_campaign": Column("whole", "The fewest that a campaign fits.", "campaign.min_size"),
    "max_campaign": Column("whole", "The most that a campaign fits.", "campaign.max_size"),
    "adds_running_cost": priced("figure", "As a module: what it adds to a unit's running cost, a year."),
    "adds_energy_use": Column("figure", "What it adds to the unit's energy use. May be negative."),
    "adds_emissions": Column("figure", "Tonnes of CO2 a year that it adds. Empty: from the energy's co2."),
    "adds_capacity": Column("figure", "What it adds to the unit's capacity."),
    "adds_resale_value": priced("figure", "What it adds to the unit's resale value."),
    "workshop_hours": Column("number", "For fitting or removing it as a module. Empty: 1."),
    "downtime": Column("number", "The share of a year in which a unit is out of use for its fitting, as 2%."),
    "needs": Column("names", "The components that a unit must have too, joined with ;", among="components"),
    "excludes": Column("names", "Those that it cannot be fitted with, joined with ;", among="components"),
}

#: Tables whose rows are parts of the problem as they stand.
PARTS = {
    "types": Layout("The kinds of asset that you own or could get.", _TYPE_COLUMNS, "types", "type"),
    "classes": Layout(
        "Jobs, such as sweeping. Only its types can serve a class. Without transfers, units stay in theirs.",
        {
            "class": Column("text", "The name of a job."),
            "demand": replace(
                DEMAND, kind="demand", help=f"The capacity needed: 12, or North: 4; South: 8. {AS_TODAY}"
            ),
            "priority": Column(
                "number", "A factor on the penalty for its units past their life, as 4. Empty: 1."
            ),
            "growth": Column("number", "A year, as 2%, where no demand is stated. Empty: demand_growth."),
            "requires": Column(
                "names", "The modules that a unit needs for this job, joined with ;", among="components"
            ),
            "income": money("series", "A year, for each unit of capacity that serves the demand."),
            "must_serve": Column(
                "series", "The share of the demand that has to be served, as 80%. Empty: all of it."
            ),
        },
        "classes",
        "class",
    ),
    "sites": Layout(
        "Places, such as depots. Without transfers, units stay at their site.",
        {
            "site": Column("text", "The name of a place."),
            "demand": replace(DEMAND, help=f"Without classes: the capacity needed there. {AS_TODAY}"),
            "types": Column(
                "names", "The types that may serve there, joined with ; Empty: all.", among="types"
            ),
            "usage": Column("number", "Scales running cost, energy and operating emissions. Empty: 1."),
            "rent_price": money("series", "The cost of renting there. Empty: as the setting says."),
        },
        "sites",
        "site",
    ),
    "energy": Layout(
        "Fuels and electricity.",
        {
            "energy": Column("text", "The name of a fuel."),
            "price": money("series", "For a litre or kWh, say."),
            "co2": Column("series", "Kilograms of CO2 for the same amount."),
        },
        "energy_prices",
        "energy",
    ),
    "fleet": Layout(
        "The starting fleet as counts. They add to the inventory, if there is one.",
        {
            "type": _TYPE,
            "age": Column("whole", "In the first year."),
            "count": _COUNT,
            "site": _SITE,
            "class": _CLASS,
            "year": Column("calendar_year", "The model year, in place of an age."),
            "id": Column("text", "A name for these units, by which a pin finds them."),
            "meter": Column("number", "The odometer or hour reading of each."),
            "condition": Column("whole", "Years that their condition adds to their age. May be negative."),
            "replacement_cost": money("number", "What replacing one of them costs."),
            "fitted": Column("names", "The modules that they have today, joined with ;", among="components"),
        },
        "starting_fleet",
    ),
    "orders": Layout(
        "New units that are already ordered.",
        {
            "type": _TYPE,
            "year": Column("delivery", "The year of delivery.", "period"),
            "count": _COUNT,
            "site": _SITE,
            "price": money("number", "Still to pay for each. Empty: the type's price, less subsidy."),
            "class": _CLASS,
        },
        "placed_orders",
    ),
    "budgets": Layout(
        "Further budgets, such as a department's or a grant's. Spending counts against each that covers it.",
        {
            "budget": Column("text", "Its name."),
            "amount": money("limit", "The most capital to spend in a year."),
            "overrun_price": money(
                "series", "Makes it soft, at this cost for each unit of money above it. Empty: a hard limit."
            ),
            **_SCOPE,
            "counts_sales": Column("answer", "Whether income from the sales that it covers adds to it."),
            **fund("carries_over", "opening_balance", "interest"),
        },
        "budgets",
        "budget",
    ),
    "share_rules": Layout(
        "Among the purchases or the stock, the share of some types, or of units past their life.",
        {
            "rule": Column("text", "Its name."),
            "among": choice("The units that are counted.", "purchases", "stock"),
            "sites": _SCOPE["sites"],
            "classes": _SCOPE["classes"],
            "types": Column("names", "The types that make up the share, joined with ;", among="types"),
            "overdue": Column("answer", "Whether only units at or past their life make up the share."),
            "at_least": Column("limit", "The least share, as 25%. Empty: no limit."),
            "at_most": Column("limit", "The highest share. Empty: no limit."),
            "window": Column(
                "window", "Years that count together, as 2026 to 2030. Empty: each year by itself."
            ),
            "overrun_price": money(
                "series",
                "Makes it soft, at this cost for each unit by which it is missed. Empty: a hard limit.",
            ),
        },
        "share_rules",
        "rule",
    ),
    "infrastructure": Layout(
        "What has to exist before the assets that need it, such as chargers.",
        {
            "infrastructure": Column("text", "Its name."),
            "price": money("series", "For each unit built."),
            "running_cost": priced("series", "For each unit, a year."),
            "lead_time": Column("whole", "Years from the start of building until it is ready."),
            "existing": Column("counts", "There at the start: a count, or North: 4; South: 2", among="sites"),
            **limit("max_built", "The most to build in a year.", "unit"),
        },
        "infrastructure",
        "infrastructure",
    ),
    "components": Layout(
        "Parts that are fitted in a conversion, or by themselves as modules.",
        _COMPONENT_COLUMNS,
        "components",
        "component",
    ),
    "conversions": Layout(
        "Which type may become which, as in a rebuild. Components in which they differ are changed.",
        {
            "from": Column("name", "The type before.", "source", "types"),
            "to": Column("name", "The type after.", "target", "types"),
            "cost": money("series", "For each unit, beside the cost of components."),
            "workshop_hours": Column("number", "For each unit. Empty: 1."),
            "min_age": Column("whole", "The least age at which it can be done."),
            "max_age": Column("whole", "The greatest. Empty: any age."),
            "age_after": Column(
                "whole", "The age that the unit then has: 0 counts its life anew. Empty: it keeps its age."
            ),
            "downtime": Column("number", "The share of that year in which the unit is out of use, as 10%."),
        },
        "conversions",
    ),
    "transfers": Layout(
        "Where units may move at the start of a year. Of the rows that allow a move, the cheapest counts.",
        {
            "from_site": Column("end", "One of the sites, or any. Empty: any.", among="sites"),
            "to_site": Column("end", "One of the sites, any, or same. Empty: any.", among="sites"),
            "from_class": Column("end", "One of the classes, or any. Empty: any.", among="classes"),
            "to_class": Column("end", "One of the classes, any, or same. Empty: any.", among="classes"),
            "cost": money("series", "For each unit that moves."),
        },
        "transfers",
    ),
    "campaign_rules": Layout(
        "Rules between the fitting campaigns of components.",
        {
            "rule": Column("choice", "The kind of rule.", "kind", ("needs_earlier", "excludes", "at_most")),
            "components": Column("names", "Those concerned, joined with ;", "campaigns", "components"),
            "count": Column("whole", "For at_most: how many campaigns a year."),
        },
        "campaign_rules",
    ),
}

TABLES = PARTS | {
    "by_year": Layout(
        "Curves over the years, one in each column. Use a heading in other tables: budget, or 52000 x trend.",
        {"year": Column("whole", "Each year of the plan.")},
    ),
    "by_age": Layout(
        "Curves over age, one in each column. Use a heading in the table of types: 38000 x value left.",
        {"age": Column("whole", "Each age from 0.")},
    ),
    "by_age_and_year": Layout(
        "Curves over both age and year, with one value in each row.",
        {
            "curve": Column("text", "The name by which the table of types uses it."),
            "age": Column("whole", "Each age from 0."),
            "year": Column("whole", "Each year of the plan."),
            "value": Column("number", "Its value then."),
        },
    ),
    "labels": Layout(
        "What the inventory's labels mean. A label that is the name of a type or site needs no row.",
        {
            "label": Column("text", "A label in the type column. * stands for any text."),
            "type": Column("name", "Its type, or: leave out", among="types"),
            "site_label": Column("text", "A label in the site column. * stands for any text."),
            "site": Column("name", "Its site, or: leave out", among="sites"),
            "class": Column("name", "Its class. Empty: the first of its type.", among="classes"),
        },
    ),
    "conditions": Layout(
        "What the inventory's condition grades mean. Without rows, words such as good and poor are known.",
        {
            "grade": Column("text", "A grade in the condition column."),
            "years": Column("whole", "The years that it adds to a unit's age. May be negative."),
        },
    ),
    "pins": Layout(
        "Decisions about single units that are already made.",
        {
            "unit": Column("text", "Its ID."),
            "keep_until": Column("calendar_year", "It serves at least to the end of this year."),
            "replace_in": Column("calendar_year", "It serves until this year starts, and is then sold."),
        },
    ),
    "scenarios": Layout(
        "Named futures to plan for, with one change in each row.",
        {
            "scenario": Column("text", "Rows with the same name belong together."),
            "weight": Column("number", "How likely it is, beside the others. Empty: 1."),
            **_CHANGE,
            "factor": Column("series", "Multiplies the figure."),
            "value": Column("series", "Replaces the figure."),
        },
    ),
    "ranges": Layout(
        "How far figures may be off. Futures are drawn from these ranges, to plan for and to test on.",
        {
            **_CHANGE,
            "low": Column("number", "The lowest factor, as 0.8, or the lowest growth, as -2%."),
            "high": Column("number", "The highest."),
            "kind": choice(
                "One factor, one growth rate, or a factor for each year.", "level", "growth", "yearly"
            ),
            "mode": Column("number", "The most likely value. Empty: all are equally likely."),
        },
    ),
    "history": Layout(
        "Past values of a figure, one year in each row. Futures are drawn from its yearly changes.",
        {
            **_CHANGE,
            "year": Column("calendar_year", "A past year."),
            "value": Column("number", "The figure then."),
        },
    ),
    "fits": Layout(
        "What each fitted figure rests on. Only the report reads this: the plan goes by the table of types.",
        {
            **_FITTED,
            "units": Column("whole", "The units whose records were used."),
            "form": choice("A curve over age, or the mean where age adds nothing.", "curve", "mean"),
            "oldest": Column("whole", "The age at which the records thin out."),
            "use": Column("number", "The constant yearly use at which the figure holds."),
            "use_power": Column("number", "At twice that use, the figure is 2 to this power times as much."),
            "last_year": Column(
                "number", "What the records show for these units together, in their last year."
            ),
            "last_year_units": Column("number", "The units that this covers. A part year counts as a part."),
            "fit_error": Column(
                "number", "The fit's mean absolute error, on units that it was not fitted to."
            ),
            "mean_error": Column("number", "The same for the mean of the class."),
        },
    ),
    "fit_records": Layout(
        "The records behind each fit, by age. Only the report reads this.",
        {
            **_FITTED,
            "age": Column("whole", "Each age from 0."),
            "units": Column("whole", "The units with a record at that age."),
            "recorded": Column("number", "Their mean."),
            "adjusted": Column("number", "That mean at the use and the prices of the fitted figure."),
            "error": Column("number", "The standard error of the fitted figure at that age, as a share."),
        },
    ),
}
