"""Version 1 of the problem file: its settings, tables and columns, and what each means.

Later releases may add to this. They may not rename, remove or reinterpret anything in it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Layout:
    """A table with a ``key`` fills a mapping by that column's names, and one without fills a list."""

    about: str
    columns: Mapping[str, Column]
    field: str | None = None
    key: str | None = None


def _limit(name: str, what: str, unit: str) -> dict[str, Column]:
    return {
        name: Column("limit", f"{what} Empty: no limit.", f"{name}.amount"),
        f"{name}_overrun_price": Column(
            "series",
            f"Makes that limit soft, at this cost for each {unit} above it.",
            f"{name}.overrun_price",
        ),
    }


def _choice(text: str, *words: str) -> Column:
    return Column("choice", text, among=words)


PROBLEM_SETTINGS = {
    "name": Column("text", "The title of the report."),
    "currency": Column("text", "The unit of all money in this file."),
    "first_year": Column("whole", "The first year of the plan."),
    "years": Column("whole", "How many years to plan.", "periods"),
    "discount_rate": Column("number", "A year, as 4% or 0.04."),
    "end_of_horizon": _choice(
        "What the fleet is worth after the last year.", "sell", "hand_over", "write_off"
    ),
    "demand": Column("series", "The capacity needed, if there is no table of sites."),
    "grace_years": Column(
        "whole", "How long units already past their life may still serve.", "grace_periods"
    ),
    **_limit("budget", "The most capital to spend in a year.", "unit of money"),
    "budget_counts_sales": Column("answer", "Whether income from sales adds to the budget."),
    **_limit("co2_cap", "The most tonnes of CO2 in a year.", "tonne"),
    "co2_cap_covers": _choice("Which emissions count against the cap.", "all", "operation"),
    "co2_price": Column("series", "The cost of a tonne of CO2."),
    "order_cost": Column("series", "Paid in each year in which anything is bought."),
    "min_order": Column("whole", "The fewest units that a year's order may have."),
    **_limit("max_purchases", "The most units to buy in a year.", "unit"),
    **_limit("max_sales", "The most units to sell in a year.", "unit"),
    **_limit("workshop_hours", "The most hours of conversions in a year.", "hour"),
    "rent_price": Column("series", "The cost of renting one unit of capacity for a year. Empty: no renting."),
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
    "planning_scenarios": Column("whole", "How many futures to draw from ranges and history, and plan for."),
    "test_scenarios": Column("whole", "How many further futures to draw and test the plan on. Empty: 20."),
    "seed": Column("whole", "The same seed draws the same futures."),
    "budget_cut": Column("number", "Such as 15%: the report then shows what to put off with that much less."),
    "co2_price_sweep": Column(
        "numbers", "CO2 prices, joined with ; for the report's curve of cost against CO2."
    ),
    "inventory_file": Column("text", "An inventory in a file of its own, with its path from this file."),
    "inventory_sheet": Column("text", "The sheet of that file, if it is a workbook with several."),
    "id_column": Column("text", "The inventory's column of unit IDs."),
    "year_column": Column("text", "The inventory's column of model years or in-service dates."),
    "type_column": Column("text", "The inventory's column of labels that tell the type. Join several with ;"),
    "site_column": Column("text", "The inventory's column of labels that tell the site."),
    "duplicate_ids": _choice("Which rows of a repeated ID to count.", "first", "all", "error"),
    "future_years": _choice(
        "What to do with a unit dated after the first year.", "new", "leave out", "error"
    ),
    "missing_years": _choice("What to do with a unit without a year.", "error", "leave out"),
    "unmapped_labels": _choice("What to do with a unit whose label has no type.", "error", "leave out"),
    "decimal_mark": _choice("Settles numbers like 1.000 that are stored as text.", "point", "comma"),
    "encoding": Column("text", "The code page of text files that are not Unicode, such as cp1250."),
}
SETTINGS = OTHER_SETTINGS | PROBLEM_SETTINGS

_TYPE = Column("name", "One of the types.", among="types")
_SITE = Column("name", "One of the sites, if there are several.", among="sites")
_COUNT = Column("whole", "How many. Empty: 1.")
_CHANGE = {
    "change": Column("choice", "The figure that changes.", "field", get_args(Changeable)),
    "of": Column("names", "The types, sites, components or energies concerned. Empty: all.", among="any"),
}

_TYPE_COLUMNS = {
    "type": Column("text", "The name of this kind of asset, or of one configuration of it."),
    "life": Column("whole", "The age at which a unit has to go."),
    "price": Column("figure", "The purchase price. Empty: not on sale."),
    "resale_value": Column("figure", "What a sale brings in."),
    "running_cost": Column("figure", "A year, without the energy below."),
    "capacity": Column("figure", "What one unit covers of the demand. Empty: 1."),
    "energy": Column("name", "One of the energies.", among="energy"),
    "energy_use": Column("figure", "A year, in the unit of that energy's price."),
    "production_emissions": Column("figure", "Tonnes of CO2 for each purchase."),
    "operating_emissions": Column("figure", "Tonnes of CO2 a year."),
    "disposal_emissions": Column("figure", "Tonnes of CO2 for each sale."),
    "buy_ages": Column("ages", "The ages on sale, as 0 to 3, or any. Empty: only new."),
    "buy_years": Column(
        "years",
        "The years it can be ordered, as 2026 to 2029, from 2028, or never. Empty: all.",
        "buy_periods",
    ),
    "lead_time": Column("whole", "Years from order to delivery."),
    "subsidy": Column("series", "Received for each new unit."),
    **_limit("max_purchases", "The most of this type to buy in a year.", "unit"),
    "lease_cost": Column("series", "A year. Empty: no leasing."),
    "lease_term": Column("whole", "The years that a lease runs. Empty: 1."),
    "base": Column("name", "The type that this one is a configuration of.", among="types"),
    "components": Column("names", "The components that this configuration carries.", among="components"),
    "needs": Column("amounts", "Infrastructure for each unit, as charger: 0.5", among="infrastructure"),
}
_COMPONENT_COLUMNS = {
    "component": Column("text", "The name of a part."),
    "price": Column("series", "Empty: not on sale."),
    "resale_value": Column("series", "What selling a part brings in."),
    "fitting_cost": Column("series", "For each part fitted."),
    "removal_cost": Column("series", "For each part removed."),
    "starting_stock": Column("whole", "In the store at the start."),
    "production_emissions": Column("series", "Tonnes of CO2 for each part bought."),
    "setup_cost": Column("series", "Paid in each year with a fitting campaign.", "campaign.setup_cost"),
    "min_campaign": Column("whole", "The fewest that a campaign fits.", "campaign.min_size"),
    "max_campaign": Column("whole", "The most that a campaign fits.", "campaign.max_size"),
}

#: Tables whose rows are parts of the problem as they stand.
PARTS = {
    "types": Layout("The kinds of asset that you own or could get.", _TYPE_COLUMNS, "types", "type"),
    "sites": Layout(
        "Depots or duty classes, each with its own demand.",
        {
            "site": Column("text", "The name of a depot or duty class."),
            "demand": Column("series", "The capacity needed there."),
            "types": Column(
                "names", "The types that may serve there, joined with ; Empty: all.", among="types"
            ),
            "usage": Column("number", "Scales running cost, energy and operating emissions. Empty: 1."),
            "rent_price": Column("series", "The cost of renting there, if it differs from the setting."),
        },
        "sites",
        "site",
    ),
    "energy": Layout(
        "Fuels and electricity.",
        {
            "energy": Column("text", "The name of a fuel."),
            "price": Column("series", "For a litre or kWh, say."),
        },
        "energy_prices",
        "energy",
    ),
    "fleet": Layout(
        "The starting fleet as counts. They add to the inventory, if there is one.",
        {"type": _TYPE, "age": Column("whole", "In the first year."), "count": _COUNT, "site": _SITE},
        "starting_fleet",
    ),
    "orders": Layout(
        "New units that are already ordered.",
        {
            "type": _TYPE,
            "year": Column("year", "The year of delivery.", "period"),
            "count": _COUNT,
            "site": _SITE,
            "price": Column("number", "Still to pay for each. Empty: the type's price, less subsidy."),
        },
        "placed_orders",
    ),
    "infrastructure": Layout(
        "What has to exist before the assets that need it, such as chargers.",
        {
            "infrastructure": Column("text", "Its name."),
            "price": Column("series", "For each unit built."),
            "running_cost": Column("series", "For each unit, a year."),
            "lead_time": Column("whole", "Years from the start of building until it is ready."),
            "existing": Column("counts", "There at the start: a count, or North: 4; South: 2", among="sites"),
            **_limit("max_built", "The most to build in a year.", "unit"),
        },
        "infrastructure",
        "infrastructure",
    ),
    "components": Layout(
        "Parts that are fitted in an upgrade.", _COMPONENT_COLUMNS, "components", "component"
    ),
    "conversions": Layout(
        "Which type may become which. The components in which they differ are removed and fitted.",
        {
            "from": Column("name", "The type before.", "source", "types"),
            "to": Column("name", "The type after.", "target", "types"),
            "cost": Column("series", "For each unit, beside the cost of components."),
            "workshop_hours": Column("number", "For each unit. Empty: 1."),
        },
        "conversions",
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
        {**_CHANGE, "year": Column("whole", "A past year."), "value": Column("number", "The figure then.")},
    ),
}
