"""Version 1 of the problem file: its settings, tables and columns, and what each means.

Later releases may add to this. They may not rename, remove or reinterpret anything in it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import get_args

from pyomo_fleet.problem.parts import Changeable

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Column:
    """``kind`` names a method of ``CellReader``. ``field`` is what it fills, if that is named otherwise."""

    kind: str
    help: str
    field: str | None = None
    #: The words allowed, or the table whose names are.
    among: tuple[str, ...] | str = ()
    #: A percentage cannot be meant here, unless it is a share of the price in the same row.
    money: bool = False
    share_of_price: bool = False
    #: Nobody writes a dash here for the default.
    dash_is_zero: bool = False

    @property
    def when_empty(self) -> str:
        """What an empty cell means, where that is not 0."""
        return self.help.partition("Empty: ")[2].partition(". ")[0].rstrip(".")


@dataclass(frozen=True)
class Layout:
    """A table with a ``key`` fills a mapping by that column's names, and one without fills a list."""

    about: str
    columns: Mapping[str, Column]
    field: str | None = None
    key: str | None = None


def _money(kind: str, text: str, field: str | None = None) -> Column:
    return Column(kind, text, field, money=True)


def _priced(kind: str, text: str) -> Column:
    """Money that may be given as a share of the price."""
    return Column(kind, text, money=True, share_of_price=True)


def _limit(name: str, what: str, unit: str) -> dict[str, Column]:
    return {
        name: Column("limit", f"{what} Empty: no limit.", f"{name}.amount", money=unit == "unit of money"),
        f"{name}_overrun_price": _money(
            "series",
            f"Makes that limit soft, at this cost for each {unit} above it. Empty: a hard limit.",
            f"{name}.overrun_price",
        ),
    }


def _fund(carry_over: str, balance: str, interest: str) -> dict[str, Column]:
    return {
        carry_over: Column("answer", "Whether unspent budget carries over, as in a fund.", "fund.wanted"),
        balance: _money("number", "What that fund holds at the start.", "fund.opening_balance"),
        interest: Column("number", "What that fund earns in a year, as 2%.", "fund.interest"),
    }


def _choice(text: str, *words: str) -> Column:
    return Column("choice", text, among=words)


_AS_TODAY = "Empty: what the starting fleet has."
_DEMAND = Column("series", f"The capacity needed. {_AS_TODAY}", dash_is_zero=True)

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
    "end_of_horizon": _choice(
        "What the fleet is worth after the last year.", "sell", "hand_over", "write_off"
    ),
    "demand": replace(_DEMAND, help=f"Without sites and classes: the capacity needed. {_AS_TODAY}"),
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
    **_limit("budget", "The most capital to spend in a year.", "unit of money"),
    "budget_counts_sales": Column("answer", "Whether income from sales adds to the budget."),
    **_fund("budget_carries_over", "fund_opening_balance", "fund_interest"),
    **_limit("co2_cap", "The most tonnes of CO2 in a year.", "tonne"),
    "co2_cap_covers": _choice("Which emissions count against the cap.", "all", "operation"),
    "co2_price": _money("series", "The cost of a tonne of CO2."),
    "order_cost": _money("series", "Paid in each year in which anything is bought."),
    "min_order": Column("whole", "The fewest units that a year's order may have."),
    **_limit("max_purchases", "The most units to buy in a year.", "unit"),
    **_limit("max_sales", "The most units to sell in a year.", "unit"),
    **_limit("workshop_hours", "The most hours of conversions in a year.", "hour"),
    "rent_price": _money("series", "The cost of renting one unit of capacity for a year. Empty: no renting."),
    "rent_emissions": Column("series", "Tonnes of CO2 for each unit of capacity rented."),
    "trade_base_only": _choice("Which assets are traded only as their base type.", "no", "used", "all"),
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
    "min_saving": _money(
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
    "odd_meters": _choice(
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
    "duplicate_ids": _choice("Which rows of a repeated ID to count.", "first", "all", "error"),
    "future_years": _choice(
        "What to do with a unit dated after the first year.", "new", "leave out", "error"
    ),
    "missing_years": _choice(
        "What to do with a unit without a year, unless unknown_age is set.", "error", "leave out"
    ),
    "unmapped_labels": _choice(
        "What to do with a unit whose label has no type.", "error", "leave out", "guess"
    ),
    "odd_rows": _choice(
        "What to do with a row that has too many cells, or no readable count.", "error", "count"
    ),
    "date_order": _choice("Settles dates like 24-03-15.", "year first", "year last"),
    "decimal_mark": _choice("Settles numbers like 1.000 that are stored as text.", "point", "comma"),
    "encoding": Column("text", "The code page of text files that are not Unicode, such as cp1250."),
}
SETTINGS = OTHER_SETTINGS | PROBLEM_SETTINGS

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
    "price": _money(
        "figure",
        "The purchase price. Own cost is the median of its units, and class price is that of its class's "
        "first type. Empty: not on sale.",
    ),
    "resale_value": _priced("figure", "What a sale brings in."),
    "running_cost": _priced("figure", "A year, without the energy below."),
    "max_age": Column("max_age", "The age at which it has to go, as 15, life + 5 or any. Empty: its life."),
    "overdue_cost": _priced("series", "A penalty a year, for each unit that serves past its life."),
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
    "subsidy": _priced("series", "Received for each new unit."),
    **_limit("max_purchases", "The most of this type to buy in a year.", "unit"),
    "lease_cost": _priced("series", "A year. Empty: no leasing."),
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
    "price": _money("series", "Empty: not on sale."),
    "resale_value": _priced("series", "What selling a part brings in."),
    "fitting_cost": _priced("series", "For each part fitted."),
    "removal_cost": _priced("series", "For each part removed."),
    "starting_stock": Column("whole", "In the store at the start."),
    "production_emissions": Column("series", "Tonnes of CO2 for each part bought."),
    "setup_cost": _money("series", "Paid in each year with a fitting campaign.", "campaign.setup_cost"),
    "min_campaign": Column("whole", "The fewest that a campaign fits.", "campaign.min_size"),
    "max_campaign": Column("whole", "The most that a campaign fits.", "campaign.max_size"),
    "adds_running_cost": _priced("figure", "As a module: what it adds to a unit's running cost, a year."),
    "adds_energy_use": Column("figure", "What it adds to the unit's energy use. May be negative."),
    "adds_emissions": Column("figure", "Tonnes of CO2 a year that it adds. Empty: from the energy's co2."),
    "adds_capacity": Column("figure", "What it adds to the unit's capacity."),
    "adds_resale_value": _priced("figure", "What it adds to the unit's resale value."),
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
                _DEMAND, kind="demand", help=f"The capacity needed: 12, or North: 4; South: 8. {_AS_TODAY}"
            ),
            "priority": Column(
                "number", "A factor on the penalty for its units past their life, as 4. Empty: 1."
            ),
            "growth": Column("number", "A year, as 2%, where no demand is stated. Empty: demand_growth."),
            "requires": Column(
                "names", "The modules that a unit needs for this job, joined with ;", among="components"
            ),
            "income": _money("series", "A year, for each unit of capacity that serves the demand."),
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
            "demand": replace(_DEMAND, help=f"Without classes: the capacity needed there. {_AS_TODAY}"),
            "types": Column(
                "names", "The types that may serve there, joined with ; Empty: all.", among="types"
            ),
            "usage": Column("number", "Scales running cost, energy and operating emissions. Empty: 1."),
            "rent_price": _money("series", "The cost of renting there. Empty: as the setting says."),
        },
        "sites",
        "site",
    ),
    "energy": Layout(
        "Fuels and electricity.",
        {
            "energy": Column("text", "The name of a fuel."),
            "price": _money("series", "For a litre or kWh, say."),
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
            "replacement_cost": _money("number", "What replacing one of them costs."),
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
            "price": _money("number", "Still to pay for each. Empty: the type's price, less subsidy."),
            "class": _CLASS,
        },
        "placed_orders",
    ),
    "budgets": Layout(
        "Further budgets, such as a department's or a grant's. Spending counts against each that covers it.",
        {
            "budget": Column("text", "Its name."),
            "amount": _money("limit", "The most capital to spend in a year."),
            "overrun_price": _money(
                "series", "Makes it soft, at this cost for each unit of money above it. Empty: a hard limit."
            ),
            **_SCOPE,
            "counts_sales": Column("answer", "Whether income from the sales that it covers adds to it."),
            **_fund("carries_over", "opening_balance", "interest"),
        },
        "budgets",
        "budget",
    ),
    "share_rules": Layout(
        "Among the purchases or the stock, the share of some types, or of units past their life.",
        {
            "rule": Column("text", "Its name."),
            "among": _choice("The units that are counted.", "purchases", "stock"),
            "sites": _SCOPE["sites"],
            "classes": _SCOPE["classes"],
            "types": Column("names", "The types that make up the share, joined with ;", among="types"),
            "overdue": Column("answer", "Whether only units at or past their life make up the share."),
            "at_least": Column("limit", "The least share, as 25%. Empty: no limit."),
            "at_most": Column("limit", "The highest share. Empty: no limit."),
            "window": Column(
                "window", "Years that count together, as 2026 to 2030. Empty: each year by itself."
            ),
            "overrun_price": _money(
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
            "price": _money("series", "For each unit built."),
            "running_cost": _priced("series", "For each unit, a year."),
            "lead_time": Column("whole", "Years from the start of building until it is ready."),
            "existing": Column("counts", "There at the start: a count, or North: 4; South: 2", among="sites"),
            **_limit("max_built", "The most to build in a year.", "unit"),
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
            "cost": _money("series", "For each unit, beside the cost of components."),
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
            "cost": _money("series", "For each unit that moves."),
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
            "kind": _choice(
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
}
