"""Buying, keeping and selling, and the balance that links them as assets age.

A cohort is the assets of one site, class, type and age in one period. The site and the class are part of
its index only if the problem has them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, RangeSet, Set, Var

from pyomo_fleet.models.data import Scope
from pyomo_fleet.models.terms import during, lookup, weighted_sum
from pyomo_fleet.problem import AssetType, PlacedOrder
from pyomo_fleet.problem.unit_costs import disposed, unearned_subsidy
from pyomo_fleet.problem.values import in_period


def add_variables(m: Any) -> None:
    data, types = m.data, m.data.problem.types
    m.periods = RangeSet(0, data.problem.periods - 1, doc="The periods that are planned.")
    m.all_periods = RangeSet(0, data.problem.periods, doc="With the period that closes the books.")
    m.cohorts = Set(initialize=data.own(data.indices["balance"]), doc="Where assets can be.")
    m.serving = Set(initialize=data.own(data.indices["in_service"]), doc="The cohorts that can serve.")
    m.saleable = Set(initialize=data.own(data.indices["sold"]), doc="The cohorts that can be sold.")
    on_sale = [
        index for index in data.indices["bought"] if data.decides(index[-1] - types[index[-3]].lead_time)
    ]
    m.on_sale = Set(initialize=on_sale, doc="The cohorts that can be bought.")

    # One pair of bounds for all is much quicker to set than a pair for each.
    held = most_held if len(data.groups) != 1 else most_held(m, *next(iter(data.groups)))
    m.in_service = Var(m.serving, domain=NonNegativeIntegers, bounds=held, doc="Owned assets in service.")
    m.bought = Var(
        m.on_sale,
        domain=NonNegativeIntegers,
        bounds=most_bought,
        doc="Assets bought, by the period of their delivery.",
    )
    m.sold = Var(
        m.saleable,
        domain=NonNegativeIntegers,
        bounds=held,
        doc="Assets sold at the start of the period.",
    )


def add(m: Any) -> None:
    m.balance = Constraint(m.cohorts, rule=balance, doc=balance.__doc__)


def most_held(m: Any, *index: Any) -> tuple[int, int]:
    return 0, m.data.group_at(index).most_held


def most_bought(m: Any, *index: Any) -> tuple[int, int]:
    return 0, m.data.group_at(index).most_bought[index[-1]]


def arriving(m: Any, cohort: tuple) -> Any:
    """The assets that have served the period before, or that the problem gives."""
    *start, age, period = cohort
    return lookup(m.in_service, (*start, age - 1, period - 1)) if age and period else m.data.given[cohort]


def balance(m: Any, *cohort: Any) -> Any:
    """What arrives, is bought or is received either serves, is converted, is sent or is sold."""
    *group, name, age, period = cohort
    data = m.data
    coming = arriving(m, cohort) + lookup(m.bought, cohort)
    going = lookup(m.in_service, cohort) + lookup(m.sold, cohort)
    for source, before in data.inflows.get((name, age), ()):
        coming += lookup(m.converted, (*group, source, name, before, period))
    for target in data.targets[name]:
        going += lookup(m.converted, (*group, name, target, age, period))
    if data.problem.transfers:
        outward, inward = data.routes[data.group_at(cohort)]
        for route in inward:
            coming += lookup(m.received, (*group, route, name, age, period))
        for route in outward:
            going += lookup(m.sent, (*group, route, name, age, period))
    return going == coming


def placed(m: Any, period: int, scope: Scope | None = None) -> Iterator[tuple[Any, PlacedOrder]]:
    """The placed orders that arrive in a period, each with its type."""
    groups, types = scope or m.data.everything
    for group, order in m.data.placed.get(period, ()):
        if group in groups and (types is None or order.type in types):
            yield m.data.problem.types[order.type], order


def purchases(m: Any, period: int, scope: Scope | None = None) -> Any:
    bought: Any = during(m.bought, period, scope)
    return weighted_sum((kind.price.of(age, period), x) for _, kind, age, x in bought) + sum(
        order.count * (kind.price.of(0, period) if order.price is None else order.price)
        for kind, order in placed(m, period, scope)
    )


def subsidies(m: Any, period: int, scope: Scope | None = None) -> Any:
    """Negative, but at the close: a subsidy is earned over the years up to the least age of sale."""
    problem = m.data.problem
    if period < problem.periods:
        return sum(-in_period(kind.subsidy, period) * x for kind, x in _subsidised(m, period, scope))
    longest = max(kind.min_sale_age for kind in problem.types.values())
    return sum(
        unearned * x
        for then in range(max(0, period - longest), period)
        for kind, x in _subsidised(m, then, scope)
        if (unearned := float(unearned_subsidy(problem, kind)[then]))
    )


def _subsidised(m: Any, period: int, scope: Scope | None) -> list[tuple[AssetType, Any]]:
    new = [(kind, x) for _, kind, age, x in during(m.bought, period, scope) if age == 0]
    new += [(kind, order.count) for kind, order in placed(m, period, scope) if order.price is None]
    return [(kind, x) for kind, x in new if in_period(kind.subsidy, period)]


def sales(m: Any, period: int, scope: Scope | None = None) -> Any:
    if period == m.data.problem.periods and m.data.problem.end_of_horizon == "write_off":
        return 0
    sold = during(m.sold, period, scope)
    return weighted_sum((-kind.resale_value.of(age, period), x) for _, kind, age, x in sold)


def production_emissions(m: Any, period: int) -> Any:
    bought = during(m.bought, period)
    return weighted_sum((kind.production_emissions.of(age, period), x) for _, kind, age, x in bought) + sum(
        order.count * kind.production_emissions.of(0, period) for kind, order in placed(m, period)
    )


def disposal_emissions(m: Any, period: int) -> Any:
    return weighted_sum(
        (kind.disposal_emissions.of(age, period), x)
        for _, kind, age, x in during(m.sold, period)
        if disposed(m.data.problem, kind, age, period)
    )
