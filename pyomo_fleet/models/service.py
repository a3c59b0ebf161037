"""What assets in service give and take: capacity against demand, income, running costs and emissions."""

from __future__ import annotations

from itertools import chain
from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from pyomo_fleet.models.data import Data, Job, Scope
from pyomo_fleet.models.downtime import lost
from pyomo_fleet.models.leases import on_lease
from pyomo_fleet.models.pools import assigned_to
from pyomo_fleet.models.terms import (
    Units,
    at_least,
    during,
    has_variables,
    indices_in,
    lookup,
    number,
    weighted_sum,
)
from pyomo_fleet.problem.values import in_period, rounded


def add(m: Any) -> None:
    problem, jobs = m.data.problem, m.data.jobs
    needs = [(*prefix, period) for prefix in jobs for period in m.periods]
    m.demand_periods = Set(initialize=needs, doc="Each site and class, in each period.")
    if rentable := [index for index in needs if rent_price(m.data, m.data.job_at(index)) is not None]:
        m.rentable = Set(initialize=rentable, doc="Where and when capacity can be rented.")
        m.rented = Var(
            m.rentable,
            domain=NonNegativeReals,
            bounds=most_rented,
            doc="Capacity that is rented to cover demand.",
        )
    m.cover = Constraint(m.demand_periods, rule=cover, doc=cover.__doc__)
    if paid := [index for index in needs if problem.classes and _income(m, index)]:
        m.paid_periods = Set(initialize=paid, doc="Where and when demand brings an income.")
        m.served = Var(
            m.paid_periods, domain=NonNegativeReals, bounds=most_served, doc="Demand that is served."
        )
        m.earning = Constraint(m.paid_periods, rule=earning, doc=earning.__doc__)
    if kept := m.data.kept_counts:
        m.keep_count_periods = Set(
            initialize=[(*key, period) for key in kept for period in m.periods],
            doc="Each type that keeps its count at a site and class, in each period.",
        )
        m.keep_count = Constraint(m.keep_count_periods, rule=keep_count, doc=keep_count.__doc__)
    if problem.end_of_horizon == "hand_over":
        m.closing = Set(
            initialize=[(*prefix, problem.periods) for prefix in jobs],
            doc="Each site and class, at the close.",
        )
        m.hand_over = Constraint(m.closing, rule=hand_over, doc=hand_over.__doc__)


def most_rented(m: Any, *index: Any) -> tuple[int, float]:
    return 0, m.data.sizes.headroom * m.data.peak_demand[m.data.job_at(index)] + 1


def most_served(m: Any, *index: Any) -> tuple[int, float]:
    return 0, in_period(m.data.demand[m.data.job_at(index)], index[-1])


def _income(m: Any, index: tuple) -> float:
    return in_period(m.data.terms[m.data.job_at(index)].income, index[-1])


def _required(m: Any, job: Job, period: int) -> float:
    demand, share = in_period(m.data.demand[job], period), in_period(m.data.terms[job].must_serve, period)
    return demand if share == 1 else rounded(share * demand)


def in_use(m: Any, period: int, scope: Scope | None = None) -> Units:
    """The assets that serve in a period, owned or leased."""
    leased = on_lease(m, period, scope) if period < m.data.problem.periods else ()
    return chain(during(m.in_service, period, scope), leased)


def _of_pool(m: Any, job: Job, period: int) -> list[tuple[float, Any]]:
    types = m.data.problem.types
    return [(types[name].capacity.of(age, period), x) for name, age, x in assigned_to(m, job, period)]


def supply(m: Any, job: Job, period: int) -> Any:
    """The capacity of a job: that of its assets less their downtime, and what it rents."""
    if job.pooled:
        terms = _of_pool(m, job, period)
    else:
        terms = [
            (kind.capacity.of(age, period), x) for _, kind, age, x in in_use(m, period, Scope((job.group,)))
        ]
    rented = 0 if rent_price(m.data, job) is None else lookup(m.rented, (*job.prefix, period))
    return weighted_sum(terms + lost(m, job, period)) + rented


def cover(m: Any, *index: Any) -> Any:
    """Capacity meets the share of the demand that has to be served."""
    job, period = m.data.job_at(index), index[-1]
    if not (required := _required(m, job, period)) and job.asset_class and _income(m, index):
        return Constraint.Skip  # `earning` implies it
    return at_least(supply(m, job, period), required)


def earning(m: Any, *index: Any) -> Any:
    """No more is served than there is capacity for."""
    return m.served[index] - supply(m, m.data.job_at(index), index[-1]) <= 0


def keep_count(m: Any, *index: Any) -> Any:
    """As many of this type serve as today, and at most its placed orders more."""
    (name, period), group, today = index[-2:], m.data.group_at(index), m.data.kept_counts[index[:-1]]
    orders = (each for now in range(period + 1) for each in m.data.placed.get(now, ()))
    ordered = sum(order.count for place, order in orders if place is group and order.type == name)
    scope = Scope((group,), frozenset([name]))
    serving = number(chain(during(m.in_service, period, scope), on_lease(m, period, scope)))
    if not has_variables(serving):
        return at_least(0, today)
    return (today, serving, today + ordered) if ordered else serving == today


def hand_over(m: Any, *index: Any) -> Any:
    """The assets that outlast the plan meet the last demand."""
    job, closing = m.data.job_at(index), index[-1]
    if job.pooled:
        return at_least(weighted_sum(_of_pool(m, job, closing)), _required(m, job, closing))
    owned, leased = (
        during(m.in_service, closing - 1, Scope((job.group,))),
        on_lease(m, closing - 1, Scope((job.group,))),
    )
    lasting = [(kind, age + 1, x) for _, kind, age, x in owned if age + 1 < kind.hard_age]
    lasting += [(kind, age + 1, x) for _, kind, age, x in leased if age + 1 < kind.lease_term]
    capacity = weighted_sum((kind.capacity.of(age, closing), x) for kind, age, x in lasting)
    return at_least(capacity, _required(m, job, closing))


def income(m: Any, period: int) -> Any:
    """Negative."""
    indices = ((*prefix, period) for prefix in m.data.jobs if period in m.periods)
    return weighted_sum((-rate, m.served[index]) for index in indices if (rate := _income(m, index)))


def running(m: Any, period: int) -> Any:
    serving = in_use(m, period)
    return weighted_sum(
        (group.usage * kind.running_cost.of(age, period), x) for group, kind, age, x in serving
    )


def energy(m: Any, period: int) -> Any:
    prices = m.data.problem.energy_prices
    return weighted_sum(
        (group.usage * in_period(prices[kind.energy], period) * kind.energy_use.of(age, period), x)
        for group, kind, age, x in in_use(m, period)
        if kind.energy is not None
    )


def overdue(m: Any, period: int) -> Any:
    types = m.data.problem.types
    return weighted_sum(
        (m.data.penalties[group, index[-3]][index[-2]][period], lookup(m.in_service, index))
        for group, index in indices_in(m.in_service, period)
        if index[-2] >= types[index[-3]].life
    )


def rent_price(data: Data, job: Job) -> Any:
    own = data.problem.all_sites[job.site].rent_price if job.site else None
    return data.problem.rent_price if own is None else own


def _rented(m: Any, period: int) -> list[tuple[Any, Any]]:
    """The price of each job that can rent, and what it rents."""
    prices = ((job, rent_price(m.data, job)) for job in m.data.jobs.values() if period in m.periods)
    return [(price, lookup(m.rented, (*job.prefix, period))) for job, price in prices if price is not None]


def renting(m: Any, period: int) -> Any:
    return weighted_sum((in_period(price, period), x) for price, x in _rented(m, period))


def operating_emissions(m: Any, period: int) -> Any:
    serving, per_unit = in_use(m, period), in_period(m.data.problem.rent_emissions, period)
    own = [(group.usage * kind.operating_emissions.of(age, period), x) for group, kind, age, x in serving]
    return weighted_sum(own + [(per_unit, x) for _, x in _rented(m, period)])
