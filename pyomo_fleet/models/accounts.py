"""Money and emissions as named expressions, which the objective, the limits and users' rules share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from pyomo.core import Expression, NonNegativeReals, Param, Set, quicksum

from pyomo_fleet.components import own
from pyomo_fleet.models import assets, infrastructure, leases, logic, service, soft, transfers, upgrades
from pyomo_fleet.problem import FleetProblem, Varying
from pyomo_fleet.problem.unit_costs import discount_factors
from pyomo_fleet.problem.values import in_period

START, END = 0, 1


class Account(NamedTuple):
    """When in a period it falls due, the problem's fields that feed it, and the functions that add it up."""

    due: int
    fields: tuple[str, ...]
    parts: tuple[Callable[[Any, int], Any], ...]


COSTS = {
    "purchases": Account(START, ("price", "placed_orders"), (assets.purchases,)),
    "subsidies": Account(START, ("subsidy",), (assets.subsidies,)),
    "sales": Account(START, ("resale_value",), (assets.sales,)),
    "orders": Account(START, ("order_cost",), (logic.order_costs,)),
    "leases": Account(START, ("lease_cost",), (leases.payments,)),
    "components_bought": Account(START, ("components",), (upgrades.purchases,)),
    "components_sold": Account(START, ("components",), (upgrades.sales,)),
    "upgrades": Account(START, ("conversions",), (upgrades.work,)),
    "campaigns": Account(START, ("components",), (logic.setup_costs,)),
    "infrastructure": Account(START, ("infrastructure",), (infrastructure.construction,)),
    "running": Account(END, ("running_cost", "infrastructure"), (service.running, infrastructure.running)),
    "energy": Account(END, ("energy",), (service.energy,)),
    "overdue": Account(END, ("overdue_cost", "backlog_weight"), (service.overdue,)),
    "renting": Account(END, ("rent_price", "sites"), (service.renting,)),
    "overruns": Account(START, (), (soft.overrun_costs,)),
    "transfers": Account(START, ("transfers",), (transfers.costs,)),
    "income": Account(END, ("has_income",), (service.income,)),
}
EMISSIONS = {
    "production": Account(
        START,
        ("production_emissions", "components"),
        (assets.production_emissions, leases.production_emissions, upgrades.production_emissions),
    ),
    "operation": Account(END, ("operating_emissions", "rent_emissions"), (service.operating_emissions,)),
    "disposal": Account(
        START, ("disposal_emissions",), (assets.disposal_emissions, leases.disposal_emissions)
    ),
}
CAPITAL = ("purchases", "subsidies", "orders", "components_bought", "upgrades", "campaigns", "infrastructure")
PROCEEDS = ("sales", "components_sold")


def add(m: Any) -> None:
    problem = m.data.problem
    prices = {period: in_period(problem.co2_price, period) for period in m.all_periods}
    m.co2_price = Param(
        m.all_periods,
        initialize=prices,
        within=NonNegativeReals,
        mutable=m.data.certain,
        doc="The price of a tonne of CO2.",
    )
    m.used_accounts = [name for name, each in (COSTS | EMISSIONS).items() if _is_fed(problem, each)]
    # The kinds are filled in afterwards, so that an entry is made only when it is first asked for.
    m.cost_kinds = Set(dimen=1, doc="The kinds of cost.")
    m.emission_kinds = Set(dimen=1, doc="The kinds of emission.")
    m.spend = Expression(m.cost_kinds, m.all_periods, rule=spend, doc=spend.__doc__)
    m.emitted = Expression(m.emission_kinds, m.all_periods, rule=emitted, doc=emitted.__doc__)
    m.cost_kinds.update([*COSTS, "co2"])
    m.emission_kinds.update(list(EMISSIONS))
    m.capital = Expression(m.periods, rule=capital, doc=capital.__doc__)
    m.emissions = Expression(m.all_periods, rule=emissions, doc=emissions.__doc__)


def unused(m: Any) -> list[str]:
    """The components of CO2 that this problem has no use for. A user may still ask for one."""
    problem = m.data.problem
    if not m.data.knows_future:
        return []
    emits = problem.co2_cap is not None or any(kind in EMISSIONS for kind in m.used_accounts)
    priced = any(m.co2_price.extract_values().values())
    return ["co2_price"] * (not priced) + ["emission_kinds", "emitted", "emissions"] * (not emits)


def _is_fed(problem: FleetProblem, account: Account) -> bool:
    """Adding up an account that is zero throughout would take as long as any other."""
    values = (
        getattr(part, name, None) for part in (problem, *problem.types.values()) for name in account.fields
    )
    return not account.fields or any(each.value if isinstance(each, Varying) else each for each in values)


def spend(m: Any, kind: str, period: int) -> Any:
    """Money of one kind, undiscounted. What comes in is negative."""
    m = own(m)  # an entry may first be asked for long after the build
    if kind == "co2":
        return m.co2_price[period] * m.emissions[period]
    return sum(part(m, period) for part in COSTS[kind].parts if kind in m.used_accounts)


def emitted(m: Any, kind: str, period: int) -> Any:
    """Tonnes of CO2 from production, operation or disposal."""
    m = own(m)
    return sum(part(m, period) for part in EMISSIONS[kind].parts if kind in m.used_accounts)


def emissions(m: Any, period: int) -> Any:
    """Tonnes of CO2 of all kinds."""
    return sum(m.emitted[kind, period] for kind in m.used_accounts if kind in EMISSIONS)


def capital(m: Any, period: int) -> Any:
    """What counts against the budget."""
    return capital_with(m, period, m.data.problem.budget_counts_sales)


def capital_with(m: Any, period: int, proceeds: bool) -> Any:
    kinds = CAPITAL + PROCEEDS * proceeds
    return sum(m.spend[kind, period] for kind in m.used_accounts if kind in kinds)


def cost(m: Any) -> Any:
    """Every payment and every tonne at its price, discounted from the start or the end of its period."""
    worth, terms = discount_factors(m.data.problem).tolist(), []
    costs = [kind for kind in m.used_accounts if kind in COSTS and (kind != "overruns" or soft.any_soft(m))]
    emitting = [kind for kind in m.used_accounts if kind in EMISSIONS]
    for period in m.all_periods:
        terms += [worth[period + COSTS[kind].due] * m.spend[kind, period] for kind in costs]
        if emitting:
            tonnes = sum(worth[period + EMISSIONS[kind].due] * m.emitted[kind, period] for kind in emitting)
            terms.append(m.co2_price[period] * tonnes)
            m.spend["co2", period]  # made here, so that a sum over `spend` misses nothing
    return quicksum(terms)
