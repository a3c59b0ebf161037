"""The usual rule at one site and class: replace each asset by its like at a fixed age."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyomo_fleet.plan.audit import TOLERANCE
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.cohorts import Cohorts, cohorts_of
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.values import over_periods

Route = list[str]
Offer = tuple[Route, int]
#: By variable, the count for each key. A key has no site and class.
Counts = dict[str, Counter[tuple]]


class Lot(NamedTuple):
    """Assets that are treated alike. `new_in` is the period in which their age is 0."""

    type: str
    new_in: int
    kept_periods: int = 0
    replace_in: int | None = None


class Purchase(NamedTuple):
    """`replaces` is the type of the assets that it stands in for, and None for growth."""

    route: Route
    age: int
    number: int
    replaces: str | None


@dataclass
class Fleet:
    """A job's assets while a rule is followed. `owed` counts those that were sold and not replaced."""

    lots: Counter[Lot]
    counts: Counts = field(default_factory=lambda: defaultdict(Counter))
    owed: Counter[str] = field(default_factory=Counter)
    common: str | None = None
    lost: dict[int, float] = field(default_factory=lambda: defaultdict(float))  # to downtime, by period

    def buy(self, purchase: Purchase, period: int) -> None:
        route, age, count, replaces = purchase
        self.counts["bought"][route[0], age, period] += count
        _convert(self.counts, count, route, age, period)
        self.lots[Lot(route[-1], period - age)] += count
        if replaces is not None and replaces in self.owed:
            self.owed[replaces] = max(self.owed[replaces] - count, 0)

    def sell(self, lot: Lot, count: int, route: Route, period: int) -> None:
        """For assets that have left `lots`."""
        _convert(self.counts, count, route, period - lot.new_in, period)
        self.counts["sold"][route[-1], period - lot.new_in, period] += count
        self.owed[lot.type] += count

    def serve(self, period: int) -> None:
        serving = self.counts["in_service"]
        for lot, count in self.lots.items():
            serving[lot.type, period - lot.new_in, period] += count


def follow(futures: Sequence[Rule], ages: Mapping[str, int], shared_periods: int = 0) -> list[Counts]:
    """What one job buys, converts, sells and runs in each future, if each type is replaced at its age."""
    problem, fleets = futures[0].problem, [Fleet(rule.starting.copy()) for rule in futures]
    for period in range(problem.periods + 1):
        for rule, fleet in zip(futures, fleets, strict=True):
            rule.retire(fleet, period, ages)
        if period < problem.periods:
            buy_wanted(futures, fleets, period, shared_periods)
        for fleet in fleets:
            fleet.serve(period)
    return [fleet.counts for fleet in fleets]


def buy_wanted(futures: Sequence[Rule], fleets: Sequence[Fleet], period: int, shared_periods: int) -> None:
    """What any future needs to have ordered in a shared period is ordered in all."""
    for rule, fleet in zip(futures, fleets, strict=True):
        for purchase in rule.wanted(fleet, period):
            shared = period - rule.problem.types[purchase.route[0]].lead_time < shared_periods
            for each in fleets if shared else [fleet]:
                each.buy(purchase, period)


def rules(problem: FleetProblem) -> Iterator[Rule]:
    """For each job of an expanded problem without scenarios. Under the rule, no asset changes its job."""
    lots: dict[Group, Counter[Lot]] = defaultdict(Counter)
    orders: dict[Group, Counter[Lot]] = defaultdict(Counter)
    for held in problem.starting_fleet:
        lot = Lot(held.type, -problem.age_of(held), held.kept_periods, held.replace_in)
        lots[problem.job_of(held)][lot] += held.count
    for order in problem.placed_orders:
        orders[problem.job_of(order)][Lot(order.type, order.period)] += order.count
    cohorts, sources = cohorts_of(problem), defaultdict(list)
    for each in problem.conversions:
        sources[each.target].append(each.source)
    for job, group in problem.network.group.items():
        yield Rule(problem, job, cohorts[group], sources, +lots[job], +orders[job])


class Rule:
    def __init__(
        self,
        problem: FleetProblem,
        job: Group,
        cohorts: Mapping[str, Cohorts],
        sources: Mapping[str, list[str]],
        starting: Counter[Lot],
        orders: Counter[Lot],
    ) -> None:
        self.problem, self.job, self.cohorts, self._sources = problem, job, cohorts, sources
        self.starting, self._orders, self._eligible = starting, orders, set(problem.types_for(*job))
        terms, demand = problem.terms_of(job[1]), over_periods(problem.demand_of(*job), problem.periods)
        required = demand * over_periods(terms.must_serve, problem.periods)
        #: Demand that brings an income is met in full.
        self._demand = np.where(over_periods(terms.income, problem.periods) > 0, demand, required).tolist()
        rents = problem.rent_price is not None or problem.all_sites[job[0]].rent_price is not None
        #: What has to be left after the downtime of the units that are converted.
        self._required = (required * (not rents)).tolist()
        self._offers: dict[tuple[str | None, int], Offer | None] = {}
        self._capacities: dict[tuple[str, int, int], float] = {}
        self._known_ways: dict[tuple[str, int, int], tuple[Route | None, Route | None]] = {}

    def retire(
        self, fleet: Fleet, period: int, ages: Mapping[str, int], wait: bool = False
    ) -> dict[Lot, Route]:
        """Placed orders arrive. An asset that is due stays on while it may, if nothing can replace it yet.

        With `wait` it does so in any case. Gives the lots that are left waiting, with their route to a sale.
        """
        fleet.lots.update({lot: count for lot, count in self._orders.items() if lot.new_in == period})
        sizes, staying, waiting = Counter[str](), Counter[Lot](), {}
        for lot, count in fleet.lots.items():
            sizes[lot.type] += count
        free = (name for name in sizes if not self.problem.types[name].keep_count)
        fleet.common = max(free, key=sizes.__getitem__, default=fleet.common)
        for lot, count in fleet.lots.items():
            age = period - lot.new_in
            service, sale = self._ways(lot.type, age, period)
            due = period == lot.replace_in or (
                age >= ages[lot.type]
                and period >= lot.kept_periods
                and self._best_offer(lot.type, period) is not None
            )
            if wait and due and sale and service == [lot.type] and period != lot.replace_in:
                waiting[lot], due = sale, False
            selling = service is None or (due and sale is not None)
            # A unit that its pool could use, and its own job cannot, may be too young to sell.
            selling, route = (True, sale) if selling and sale else (False, service or [lot.type])
            if selling:
                fleet.sell(lot, count, route, period)
            elif len(route) == 1:
                staying[lot] += count
            else:
                _convert(fleet.counts, count, route, age, period)
                fleet.lost[period] += count * self._lost(route, age, period)
                staying[lot._replace(type=route[-1])] += count
        fleet.lots = staying
        return waiting

    def wanted(self, fleet: Fleet, period: int) -> Iterator[Purchase]:
        """What demand still needs: first in place of what was sold. Each is to be bought before the next."""
        held = sum(
            count * self._capacity(lot.type, period - lot.new_in, period) for lot, count in fleet.lots.items()
        )
        short, net = self._demand[period] - held, self._required[period] - held + fleet.lost[period]
        for name, most in [*fleet.owed.items(), (fleet.common, math.inf)]:
            if max(short, net) > TOLERANCE and most and (offer := self._best_offer(name, period)):
                route, age = offer
                capacity, lost = self._capacity(route[-1], age, period), self._lost(route, age, period)
                needs = ((short, capacity), (net, capacity - lost))
                count = int(
                    min(most, max(math.ceil((gap - TOLERANCE) / each) for gap, each in needs if each > 0))
                )
                short, net = short - count * capacity, net - count * (capacity - lost)
                if count > 0:
                    yield Purchase(route, age, count, name if most < math.inf else None)

    def _lost(self, route: Route, age: int, period: int) -> float:
        rows = (self.problem.conversion_at(*edge, age) for edge in pairwise(route))
        return sum(row.downtime * self._capacity(row.target, age, period) for row in rows if row)

    def _capacity(self, name: str, age: int, period: int) -> float:
        if (key := (name, age, period)) not in self._capacities:
            figure = self.problem.types[name].capacity
            varies = figure.by_age or figure.by_period or figure.by_age_and_period
            self._capacities[key] = float(figure.at(age, period)) if varies else figure.value
        return self._capacities[key]

    def _routes(self, name: str, age: int, period: int, backwards: bool = False) -> Iterator[Route]:
        """The ways to convert from a type, or to it, the shortest first. The rule rebuilds nothing."""
        routes, seen = [[name]], {name}
        for route in routes:
            yield route[::-1] if backwards else route
            for other in self._sources.get(route[-1], ()) if backwards else self.cohorts[route[-1]].converted:
                source, target = (other, route[-1]) if backwards else (route[-1], other)
                if other not in seen and self.cohorts[source].converted[target][age, period]:
                    row = self.problem.conversion_at(source, target, age)
                    if row and row.age_after is None:
                        seen.add(other)
                        routes.append([*route, other])

    def _serves(self, name: str, age: int, period: int) -> bool:
        return name in self._eligible and self.cohorts[name].serving[age, period]

    def _ways(self, name: str, age: int, period: int) -> tuple[Route | None, Route | None]:
        """The shortest route into service, and the shortest to a sale."""
        if (key := (name, age, period)) not in self._known_ways:
            self._known_ways[key] = (
                next((route for route in self._routes(*key) if self._serves(route[-1], age, period)), None),
                next(
                    (route for route in self._routes(*key) if self.cohorts[route[-1]].sold[age, period]), None
                ),
            )
        return self._known_ways[key]

    def _offer(self, name: str, period: int) -> Offer | None:
        """How to get the youngest asset of this type."""
        for age in self._ages_on_sale if name in self._eligible else ():
            if (
                age < self.problem.types[name].life
                and self._serves(name, age, period)
                and self._capacity(name, age, period)
            ):
                for route in self._routes(name, age, period, backwards=True):
                    if self.cohorts[route[0]].bought[age, period]:
                        return route, age
        return None

    @cached_property
    def _ages_on_sale(self) -> list[int]:
        on_sale = (np.flatnonzero(each.bought.any(axis=1)).tolist() for each in self.cohorts.values())
        return sorted({age for ages in on_sale for age in ages})

    def _best_offer(self, name: str | None, period: int) -> Offer | None:
        def yearly_price(offer: Offer) -> float:
            (route, age), problem = offer, self.problem
            kind, fitted = problem.types[route[0]], problem.types[route[-1]].components
            parts = [problem.components[part].price or 0 for part in fitted if part not in kind.components]
            price = kind.price.at(age, period) if kind.price else 0
            price += sum(over_periods(each, problem.periods)[period] for each in parts)
            return float(price) / self._capacity(route[-1], age, period) / (kind.life - age)

        if (name, period) not in self._offers:
            free = (other for other in self.cohorts if not self.problem.types[other].keep_count)
            others = filter(None, (self._offer(other, period) for other in free))
            like = None if name is None else self._offer(name, period)
            self._offers[name, period] = like or min(others, key=yearly_price, default=None)
        return self._offers[name, period]


def _convert(counts: Counts, count: int, route: Route, age: int, period: int) -> None:
    for source, target in pairwise(route):
        counts["converted"][source, target, age, period] += count
