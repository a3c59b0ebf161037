"""Conversions between configurations, and the store of components that all sites share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, Set, Var

from pyomo_fleet.models.assets import most_held
from pyomo_fleet.models.data import Scope
from pyomo_fleet.models.terms import indices_in, lookup, weighted_sum
from pyomo_fleet.problem.values import in_period


def add_variables(m: Any) -> None:
    data, problem = m.data, m.data.problem
    if problem.conversions:
        m.convertible = Set(
            initialize=data.own(data.indices["converted"]), doc="Where a conversion can be made."
        )
        m.converted = Var(
            m.convertible,
            domain=NonNegativeIntegers,
            bounds=most_held,
            doc="Assets changed from one configuration to another.",
        )
    if not problem.components:
        return
    stored = data.own([(name, period) for name in data.stores for period in m.all_periods])
    kept = [(name, period) for name, period in stored if period < problem.periods]
    on_sale = [(name, period) for name, period in stored if period < data.stores[name].periods_on_sale]
    m.store_periods = Set(initialize=stored, doc="Each component in use, in each period.")
    m.stock_periods = Set(initialize=kept, doc="The same, without the close.")
    m.components_on_sale = Set(initialize=on_sale, doc="A component is bought only while it can be fitted.")
    counts = {"domain": NonNegativeIntegers, "bounds": most_stored}
    m.components_bought = Var(m.components_on_sale, **counts, doc="Components bought into the store.")
    m.components_sold = Var(m.store_periods, **counts, doc="Components sold from the store.")
    m.stock = Var(m.stock_periods, **counts, doc="Components in store after the period's work.")


def add(m: Any) -> None:
    if m.data.problem.components:
        m.stock_balance = Constraint(m.store_periods, rule=stock_balance, doc=stock_balance.__doc__)


def most_stored(m: Any, name: str, _: int) -> tuple[int, int]:
    return 0, m.data.stores[name].most


def conversions(m: Any, period: int, scope: Scope | None = None) -> Iterator[tuple[tuple, Any]]:
    """The source, target and age of a period's conversions, with their variables. A scope picks by target."""
    for _, index in indices_in(m.converted, period, scope) if m.data.problem.conversions else ():
        yield index[-4:-1], lookup(m.converted, index)


def fittings(m: Any, name: str, period: int) -> list[tuple[int, Any]]:
    """How many of a component each conversion fits, or if negative removes, and its variable."""
    counts = m.data.fittings[name]
    scope = m.data.scope(types=[target for _, target in counts])
    return [
        (count, lookup(m.converted, index))
        for _, index in (indices_in(m.converted, period, scope) if counts else ())
        if (count := counts.get(index[-4:-2]))
    ]


def stock_balance(m: Any, name: str, period: int) -> Any:
    """Components that are bought or removed are fitted, sold or stored."""
    here = name, period
    before = lookup(m.stock, (name, period - 1)) if period else m.data.problem.components[name].starting_stock
    going = weighted_sum(fittings(m, name, period)) + m.components_sold[here] + lookup(m.stock, here)
    return going == before + lookup(m.components_bought, here)


def work(m: Any, period: int, scope: Scope | None = None) -> Any:
    """The cost of conversions, with their fitting and removal."""
    return weighted_sum((m.data.conversion_costs[key][period], x) for key, x in conversions(m, period, scope))


def hours(m: Any, period: int) -> Any:
    return weighted_sum((m.data.conversions[key].workshop_hours, x) for key, x in conversions(m, period))


def _bought(m: Any, period: int) -> Iterator[tuple[Any, Any]]:
    for name, store in m.data.stores.items():
        if period < store.periods_on_sale:
            yield m.data.problem.components[name], lookup(m.components_bought, (name, period))


def purchases(m: Any, period: int) -> Any:
    return weighted_sum((in_period(part.price, period), x) for part, x in _bought(m, period))


def production_emissions(m: Any, period: int) -> Any:
    return weighted_sum((in_period(part.production_emissions, period), x) for part, x in _bought(m, period))


def sales(m: Any, period: int) -> Any:
    problem = m.data.problem
    if period == problem.periods and problem.end_of_horizon == "write_off":
        return 0
    return weighted_sum(
        (-in_period(problem.components[name].resale_value, period), lookup(m.components_sold, (name, period)))
        for name in m.data.stores
    )
