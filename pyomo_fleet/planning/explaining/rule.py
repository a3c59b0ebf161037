"""The usual rule at one site and class: replace each asset by its like at a fixed age."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from pyomo_fleet.plan.audit import TOLERANCE
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.cohorts import Cohorts, cohorts_of, kinships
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
    """A group's assets while a rule is followed. `owed` counts those that were sold and not replaced."""

    lots: Counter[Lot]
    counts: Counts = field(default_factory=lambda: defaultdict(Counter))
    owed: Counter[str] = field(default_factory=Counter)
    common: str | None = None

    def buy(self, purchase: Purchase, period: int) -> None:
        route, age, count, replaces = purchase
        self.counts["bought"][route[0], age, period] += count
        _convert(self.counts, count, route, age, period)
        self.lots[Lot(route[-1], period - age)] += count
        if replaces is not None and replaces in self.owed:
            self.owed[replaces] = max(self.owed[replaces] - count, 0)


def follow(futures: Sequence[Rule], ages: Mapping[str, int], shared_periods: int = 0) -> list[Counts]:
    """What one group buys, converts, sells and runs in each future, if each type is replaced at its age.

    What any future needs to have ordered in a shared period is ordered in all.
    """
    problem, fleets = futures[0].problem, [Fleet(rule.starting.copy()) for rule in futures]
    for period in range(problem.periods + 1):
        for rule, fleet in zip(futures, fleets, strict=True):
            rule.retire(fleet, period, ages)
        for rule, fleet in zip(futures, fleets, strict=True) if period < problem.periods else ():
            for purchase in rule.wanted(fleet, period):
                shared = period - problem.types[purchase.route[0]].lead_time < shared_periods
                for each in fleets if shared else [fleet]:
                    each.buy(purchase, period)
        for fleet in fleets:
            for lot, count in fleet.lots.items():
                fleet.counts["in_service"][lot.type, period - lot.new_in, period] += count
    return [fleet.counts for fleet in fleets]


def rules(problem: FleetProblem) -> Iterator[Rule]:
    """For each group of a problem without scenarios or look-ahead."""
    lots: dict[Group, Counter[Lot]] = defaultdict(Counter)
    orders: dict[Group, Counter[Lot]] = defaultdict(Counter)
    for held in problem.starting_fleet:
        lot = Lot(held.type, -problem.age_of(held), held.kept_periods, held.replace_in)
        lots[problem.group_of(held)][lot] += held.count
    for order in problem.placed_orders:
        orders[problem.group_of(order)][Lot(order.type, order.period)] += order.count
    families, graph, starting = kinships(problem), problem.conversion_graph(), problem.starting_counts
    for group in problem.groups:
        arriving = defaultdict(list)
        for lot in +orders[group]:
            arriving[lot.type].append(lot.new_in)
        cohorts = cohorts_of(families, problem.types_for(*group), starting.get(group, {}), arriving)
        yield Rule(problem, group, cohorts, graph, +lots[group], +orders[group])


class Rule:
    def __init__(
        self,
        problem: FleetProblem,
        group: Group,
        cohorts: Mapping[str, Cohorts],
        graph: nx.DiGraph,
        starting: Counter[Lot],
        orders: Counter[Lot],
    ) -> None:
        self.problem, self.group, self.cohorts, self._graph = problem, group, cohorts, graph
        self.starting, self._orders = starting, orders
        self._demand = over_periods(problem.demand_of(*group), problem.periods).tolist()
        self._offers: dict[tuple[str | None, int], Offer | None] = {}
        self._capacities: dict[tuple[str, int, int], float] = {}
        self._known_ways: dict[tuple[str, int, int], tuple[Route | None, Route | None]] = {}

    def retire(self, fleet: Fleet, period: int, ages: Mapping[str, int]) -> None:
        """Placed orders arrive. An asset that is due stays on while it may, if nothing can replace it yet."""
        fleet.lots.update({lot: count for lot, count in self._orders.items() if lot.new_in == period})
        sizes, staying, counts = Counter[str](), Counter[Lot](), fleet.counts
        for lot, count in fleet.lots.items():
            sizes[lot.type] += count
        fleet.common = max(sizes, key=sizes.__getitem__, default=fleet.common)
        for lot, count in fleet.lots.items():
            age = period - lot.new_in
            service, sale = self._ways(lot.type, age, period)
            due = period == lot.replace_in or (
                age >= ages[lot.type]
                and period >= lot.kept_periods
                and self._best_offer(lot.type, period) is not None
            )
            selling = service is None or (due and sale is not None)
            route = sale if selling else service
            assert route is not None
            _convert(counts, count, route, age, period)
            if selling:
                counts["sold"][route[-1], age, period] += count
                fleet.owed[lot.type] += count
            else:
                staying[lot if len(route) == 1 else lot._replace(type=route[-1])] += count
        fleet.lots = staying

    def wanted(self, fleet: Fleet, period: int) -> Iterator[Purchase]:
        """What demand still needs: first in place of what was sold. Each is to be bought before the next."""
        held = sum(
            count * self._capacity(lot.type, period - lot.new_in, period) for lot, count in fleet.lots.items()
        )
        short = self._demand[period] - held
        for name, most in [*fleet.owed.items(), (fleet.common, math.inf)]:
            if short > TOLERANCE and most and (offer := self._best_offer(name, period)):
                route, age = offer
                capacity = self._capacity(route[-1], age, period)
                count = int(min(most, math.ceil((short - TOLERANCE) / capacity)))
                short -= count * capacity
                yield Purchase(route, age, count, name if most < math.inf else None)

    def _capacity(self, name: str, age: int, period: int) -> float:
        if (key := (name, age, period)) not in self._capacities:
            figure = self.problem.types[name].capacity
            varies = figure.by_age or figure.by_period or figure.by_age_and_period
            self._capacities[key] = float(figure.at(age, period)) if varies else figure.value
        return self._capacities[key]

    def _routes(self, name: str, age: int, period: int, backwards: bool = False) -> list[Route]:
        """The ways to convert from a type, or to it, the shortest first."""
        if not self.problem.conversions:
            return [[name]]

        def possible(source: str, target: str) -> bool:
            flags = self.cohorts[source].converted.get(target)
            return flags is not None and flags[age, period]

        graph = nx.subgraph_view(self._graph, filter_edge=possible)
        paths = nx.single_source_shortest_path(nx.reverse_view(graph) if backwards else graph, name)
        return [path[::-1] if backwards else path for path in paths.values()]

    def _ways(self, name: str, age: int, period: int) -> tuple[Route | None, Route | None]:
        """The shortest route into service, and the shortest to a sale."""
        if (name, age, period) not in self._known_ways:
            ends = [(route, self.cohorts[route[-1]]) for route in self._routes(name, age, period)]
            self._known_ways[name, age, period] = (
                next((route for route, end in ends if end.serving[age, period]), None),
                next((route for route, end in ends if end.sold[age, period]), None),
            )
        return self._known_ways[name, age, period]

    def _offer(self, name: str, period: int) -> Offer | None:
        """How to get the youngest asset of this type."""
        for age in range(self.problem.types[name].life):
            if self.cohorts[name].serving[age, period] and self._capacity(name, age, period):
                for route in self._routes(name, age, period, backwards=True):
                    if self.cohorts[route[0]].bought[age, period]:
                        return route, age
        return None

    def _best_offer(self, name: str | None, period: int) -> Offer | None:
        def yearly_price(offer: Offer) -> float:
            (route, age), problem = offer, self.problem
            kind, fitted = problem.types[route[0]], problem.types[route[-1]].components
            parts = [problem.components[part].price or 0 for part in fitted if part not in kind.components]
            price = kind.price.at(age, period) if kind.price else 0
            price += sum(over_periods(each, problem.periods)[period] for each in parts)
            return float(price) / self._capacity(route[-1], age, period) / (kind.life - age)

        if (name, period) not in self._offers:
            others = filter(None, (self._offer(other, period) for other in self.cohorts))
            like = None if name is None else self._offer(name, period)
            self._offers[name, period] = like or min(others, key=yearly_price, default=None)
        return self._offers[name, period]


def _convert(counts: Counts, count: int, route: Route, age: int, period: int) -> None:
    for source, target in pairwise(route):
        counts["converted"][source, target, age, period] += count
