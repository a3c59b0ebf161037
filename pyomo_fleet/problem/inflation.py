"""A problem's prices in the money of each period. Budgets, funds and agreed prices are in that already."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fleet.problem.changes import Problem
from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.parts import (
    AssetClass,
    AssetType,
    Campaign,
    Change,
    Component,
    Conversion,
    Infrastructure,
    Limit,
    ShareRule,
    Site,
    Transfer,
)
from pyomo_fleet.problem.values import FrozenDict, Part, Varying, over_periods

#: By part, the fields that are stated at the prices of the first period.
_PRICES: dict[type, tuple[str, ...]] = {
    ProblemFields: ("order_cost", "energy_prices", "co2_price", "rent_price"),
    AssetType: ("price", "resale_value", "running_cost", "subsidy", "lease_cost", "overdue_cost"),
    AssetClass: ("income",),
    Site: ("rent_price",),
    Component: (
        *("price", "resale_value", "fitting_cost", "removal_cost"),
        *("adds_running_cost", "adds_resale_value"),
    ),
    Campaign: ("setup_cost",),
    Conversion: ("cost",),
    Transfer: ("cost",),
    Infrastructure: ("price", "running_cost"),
    Limit: ("overrun_price",),
    ShareRule: ("overrun_price",),
}
#: These are not inflated. A budget's overrun price is a ratio of two sums of money.
_WITHOUT_PRICES = ("budget", "budgets", "starting_fleet", "placed_orders")
_CHANGES_OF_AMOUNTS = ("demand", "capacity", "energy_use", "operating_emissions", "budget", "co2_cap")


def inflated(problem: Problem) -> Problem:
    """The same problem with its inflation written into its prices."""
    index = (1 + problem.inflation) ** np.arange(problem.horizon + 1)

    def risen(price: Any) -> Any:
        if isinstance(price, dict):
            return FrozenDict({name: risen(each) for name, each in price.items()})
        if isinstance(price, Varying):
            by_period = risen(price.by_period or 1.0)
            return price.model_copy(update={"by_period": by_period}) if price.value else price
        return price and tuple((over_periods(price, problem.horizon) * index).tolist())

    def fields_of(part: Part) -> dict[str, Any]:
        prices = next((names for kind, names in _PRICES.items() if isinstance(part, kind)), ())
        if isinstance(part, Change) and part.field not in _CHANGES_OF_AMOUNTS:
            prices = ("value",)
        return {
            name: risen(value) if name in prices else within(value)
            for name, value in part
            if name not in _WITHOUT_PRICES
        }

    def within(value: Any) -> Any:
        if isinstance(value, Part) and not isinstance(value, Varying):
            return value.model_copy(update=fields_of(value))
        if isinstance(value, dict):
            return FrozenDict({name: within(each) for name, each in value.items()})
        return tuple(map(within, value)) if isinstance(value, tuple) else value

    return problem.unchecked(**fields_of(problem) | {"inflation": 0.0})
