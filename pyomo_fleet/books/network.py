"""Where assets can be, by site, type, age and period. No column is made where none can."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from pyomo_fleet.books.sizes import site_of

if TYPE_CHECKING:
    from pyomo_fleet.problem import AssetType, FleetProblem

Edge = tuple[str, str]


@dataclass
class Cohorts:
    """One type at one site. The tables are by age and period; `held` is by age."""

    held: np.ndarray
    entering: np.ndarray  # otherwise than by conversion
    bought: np.ndarray
    serving: np.ndarray
    sold: np.ndarray
    converted: dict[str, np.ndarray] = field(default_factory=dict)  # by target
    balance: np.ndarray = field(init=False)  # row numbers


def deliveries(problem: FleetProblem, kind: AssetType) -> np.ndarray:
    """The periods in which a type can be delivered, as flags."""
    ordered = np.arange(problem.periods + 1) - kind.lead_time
    possible = ordered >= 0
    if kind.buy_periods is not None:
        possible &= np.isin(ordered, kind.buy_periods)
    possible[-1] = False
    return possible


def _reach(edges: list[Edge], start: str, avoiding: str | None = None, backwards: bool = False) -> set[str]:
    import networkx as nx

    graph = nx.DiGraph(edge for edge in edges if avoiding not in edge)
    graph.add_node(start)
    return {start} | (nx.ancestors if backwards else nx.descendants)(graph, start)


class Kinship:
    """Types that conversions connect. They share one life."""

    def __init__(self, problem: FleetProblem, names: list[str], edges: list[Edge]) -> None:
        self.problem, self.names, self.edges = problem, names, edges
        self.life = problem.types[names[0]].life
        self.onward = {name: _reach(edges, name) if edges else {name} for name in names}
        # The conversions of assets that can still serve, and of those that have to leave.
        self.routes = [
            {edge: (_reach(usable, *edge, backwards=True), _reach(usable, *edge[::-1])) for edge in usable}
            for usable in (edges, self._on_leaving())
        ]

    def restricted(self, name: str) -> bool:
        return self.problem.trade_base_only != "no" and self.problem.types[name].base not in (None, name)

    def _on_leaving(self) -> list[Edge]:
        """An asset that leaves is stripped for parts or returned to its base, and not upgraded."""
        if not self.edges:
            return []
        import networkx as nx

        types, graph = self.problem.types, nx.DiGraph(self.edges)
        homeward = {
            edge
            for name in filter(self.restricted, self.names)
            for edge in pairwise(nx.shortest_path(graph, name, types[name].base))
        }
        parts = {name: set(types[name].components) for name in self.names}
        return [edge for edge in self.edges if edge in homeward or parts[edge[1]] < parts[edge[0]]]

    def _trades(self, name: str, useful: bool, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """Where a type may be bought, and where it may be sold."""
        problem, kind = self.problem, self.problem.types[name]
        buy, sell = np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool)
        if kind.price is not None and useful:
            ages = list(range(self.life) if isinstance(kind.buy_ages, str) else kind.buy_ages)
            buy[ages] = deliveries(problem, kind)
        if self.restricted(name):
            buy[int(problem.trade_base_only == "used") :] = False
        else:
            sell[int(useful) :] = True  # a new asset serves at least one period, if it can
        sell[:, -1] |= problem.end_of_horizon == "write_off"
        return buy, sell

    def at_site(self, eligible: set[str], held: dict, ordered: dict) -> dict[str, Cohorts]:
        problem = self.problem
        grace = min(problem.grace_periods, problem.periods)
        oldest = max((age for name in self.names for age in held.get(name, ())), default=0)
        shape = max(self.life, max(oldest, self.life - 1) + grace) + 1, problem.periods + 1
        age, period = np.ogrid[: shape[0], : shape[1]]
        alive = ((age < self.life) | (period < grace)) & (period < problem.periods)

        tables = {}
        for name in self.names:
            buy, sell = self._trades(name, bool(self.onward[name] & eligible), shape)
            start = np.zeros(shape[0], dtype=int)
            start[list(held.get(name, ()))] = list(held.get(name, {}).values())
            tables[name] = each = Cohorts(start, buy.copy(), buy, np.zeros(shape, dtype=bool), sell)
            each.entering[:, 0] |= start > 0
            each.entering[0, ordered.get(name, [])] = True
        sources = {name: [other for other in self.names if name in self.onward[other]] for name in self.names}
        for now in range(shape[0]):
            for each in tables.values() if now else ():
                each.entering[now, 1:] |= each.serving[now - 1, :-1]
            for name in eligible.intersection(self.names):
                present = np.any([tables[source].entering[now] for source in sources[name]], axis=0)
                tables[name].serving[now] = alive[now] & present
        self._convert(tables, alive)
        return tables

    def _convert(self, tables: dict[str, Cohorts], alive: np.ndarray) -> None:
        """A conversion exists where an asset can come to it, and go on without undoing it."""
        leaving = ~alive
        leaving[:, -1] &= self.problem.end_of_horizon != "write_off"
        present = {name: each.entering.copy() for name, each in tables.items()}
        for routes, when in zip(self.routes, (alive, leaving), strict=True):
            for (source, target), (before, after) in routes.items():
                comes = np.any([tables[name].entering for name in before], axis=0)
                goes = np.any([tables[name].serving | tables[name].sold for name in after], axis=0)
                converted = tables[source].converted
                converted[target] = converted.get(target, False) | (when & comes & goes)
                present[target] |= converted[target]
        for name, each in tables.items():
            each.sold &= present[name]


def _kinships(problem: FleetProblem) -> list[Kinship]:
    if not problem.conversions:
        return [Kinship(problem, [name], []) for name in problem.types]
    import networkx as nx

    graph, order = problem.conversion_graph(), {name: at for at, name in enumerate(problem.types)}
    groups = [sorted(names, key=order.__getitem__) for names in nx.weakly_connected_components(graph)]
    return [Kinship(problem, names, list(graph.out_edges(names))) for names in groups]


def all_cohorts(problem: FleetProblem) -> Iterator[tuple[str, str, Cohorts]]:
    held: dict[str, dict] = defaultdict(dict)
    ordered: dict[str, dict] = defaultdict(dict)
    for holding in problem.starting_fleet:
        if holding.count:
            ages = held[site_of(problem, holding.site)].setdefault(holding.type, {})
            ages[holding.age] = ages.get(holding.age, 0) + holding.count
    for order in problem.placed_orders:
        if order.count:
            ordered[site_of(problem, order.site)].setdefault(order.type, []).append(order.period)
    kinships = _kinships(problem)
    for name, site in problem.all_sites.items():
        eligible = set(problem.types if site.types is None else site.types)
        relevant = eligible | set(held[name])
        for kinship in kinships:
            if not relevant.isdisjoint(kinship.names):
                for kind, cohorts in kinship.at_site(eligible, held[name], ordered[name]).items():
                    yield name, kind, cohorts
