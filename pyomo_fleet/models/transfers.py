"""Transfers between groups. Those of one route go through one hub, and not between all pairs."""

from __future__ import annotations

from typing import Any

from pyomo.core import Constraint, NonNegativeIntegers, Set, Var

from pyomo_fleet.models.assets import arriving, most_held
from pyomo_fleet.models.terms import has_variables, indices_in, lookup, weighted_sum
from pyomo_fleet.problem.values import in_period


def add_variables(m: Any) -> None:
    data = m.data
    if data.problem.network.routes:
        m.sendable = Set(initialize=data.own(data.indices["sent"]), doc="Where assets can leave by a route.")
        m.receivable = Set(initialize=data.own(data.indices["received"]), doc="Where they can come to by it.")
        counts = {"domain": NonNegativeIntegers, "bounds": most_held}
        m.sent = Var(m.sendable, **counts, doc="Assets that leave their group at the start of the period.")
        m.received = Var(m.receivable, **counts, doc="Assets that join a group then.")


def add(m: Any) -> None:
    if not m.data.problem.network.routes:
        return
    hubs = dict.fromkeys(index[-4:] for index in m.sendable)
    m.hubs = Set(initialize=list(hubs), doc="Each route, for each type, age and period that can take it.")
    m.hub = Constraint(m.hubs, rule=hub, doc=hub.__doc__)
    leaving = dict.fromkeys((*index[:-4], *index[-3:]) for index in m.sendable)
    m.movable = Set(initialize=list(leaving), doc="The cohorts that can send assets.")
    m.move_first = Constraint(m.movable, rule=move_first, doc=move_first.__doc__)


def hub(m: Any, route: int, *units: Any) -> Any:
    """What is sent by a route is received by it."""
    terms = [
        (way, x)
        for way, family, ends in zip((1, -1), (m.sent, m.received), m.data.route_ends[route], strict=True)
        for end in ends
        if has_variables(x := lookup(family, (*end, route, *units)))
    ]
    return weighted_sum(terms) == 0


def staying(m: Any, cohort: tuple) -> Any:
    """The assets that arrive in a cohort, and are not sent."""
    outward = m.data.routes[m.data.group_at(cohort)][0]
    return arriving(m, cohort) - sum(lookup(m.sent, (*cohort[:-3], route, *cohort[-3:])) for route in outward)


def move_first(m: Any, *cohort: Any) -> Any:
    """An asset moves once in a period, before it is converted, and not in the period of its purchase."""
    return staying(m, cohort) >= 0


def costs(m: Any, period: int) -> Any:
    prices = [in_period(route.cost, period) for route in m.data.problem.network.routes]
    sent = indices_in(m.sent, period) if prices else ()
    return weighted_sum((prices[index[-4]], lookup(m.sent, index)) for _, index in sent)
