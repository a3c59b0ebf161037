"""Where assets can be, by type, age and period. A model has no variable where none can."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.parts import AssetType

Edge = tuple[str, str]


@dataclass
class Cohorts:
    """One type in one group. The tables are flags, by age and period."""

    entering: np.ndarray  # otherwise than by conversion
    bought: np.ndarray
    serving: np.ndarray
    sold: np.ndarray
    converted: dict[str, np.ndarray] = field(default_factory=dict)  # by target


def deliveries(problem: ProblemFields, kind: AssetType) -> np.ndarray:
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
    """Types that conversions connect. They share one life, hard age and least age of sale."""

    def __init__(self, problem: ProblemFields, names: list[str], edges: list[Edge]) -> None:
        self.problem, self.names, self.edges = problem, names, edges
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
            ages = list(range(kind.life) if isinstance(kind.buy_ages, str) else kind.buy_ages)
            buy[ages] = deliveries(problem, kind)
        if self.restricted(name):
            buy[int(problem.trade_base_only == "used") :] = False
        else:
            # A new asset serves at least one period, if it can. Closing the books is no sale.
            sell[max(kind.min_sale_age, 1) * useful :] = sell[1:, -1] = True
        sell[:, -1] |= problem.end_of_horizon == "write_off"
        return buy, sell

    def cohorts(self, eligible: set[str], held: Mapping, ordered: Mapping) -> dict[str, Cohorts]:
        problem, hard_age = self.problem, self.problem.types[self.names[0]].hard_age
        grace = min(problem.grace_periods, problem.periods)
        oldest = max((age for name in self.names for age in held.get(name, ())), default=0)
        shape = max(hard_age, max(oldest, hard_age - 1) + grace) + 1, problem.periods + 1
        age, period = np.ogrid[: shape[0], : shape[1]]
        alive = ((age < hard_age) | (period < grace)) & (period < problem.periods)

        tables = {}
        for name in self.names:
            buy, sell = self._trades(name, bool(self.onward[name] & eligible), shape)
            tables[name] = each = Cohorts(buy.copy(), buy, np.zeros(shape, dtype=bool), sell)
            each.entering[list(held.get(name, ())), 0] = True
            each.entering[0, ordered.get(name, [])] = True
        sources = {name: [other for other in self.names if name in self.onward[other]] for name in self.names}
        # Either order of filling the tables is right, and the shorter loop is the quicker.
        flip = np.transpose if shape[1] < shape[0] else np.asarray
        entering = {name: flip(each.entering) for name, each in tables.items()}
        serving = {name: flip(tables[name].serving) for name in self.names if name in eligible}
        for step, possible in enumerate(flip(alive)):
            for name in serving if step else ():
                entering[name][step, 1:] |= serving[name][step - 1, :-1]
            for name in serving:
                for source in sources[name]:
                    serving[name][step] |= possible & entering[source][step]
        young = (age < problem.types[self.names[0]].min_sale_age) & (period < problem.periods)
        self._convert(tables, alive, {name: young for name in self.names if self.onward[name] & eligible})
        return tables

    def _convert(self, tables: dict[str, Cohorts], alive: np.ndarray, kept: Mapping[str, np.ndarray]) -> None:
        """A conversion exists where an asset can come to it, and go on without undoing it.

        `kept` flags, by type, where an asset is too young to sell. Converting it does not change that.
        """
        leaving = ~alive
        leaving[:, -1] &= self.problem.end_of_horizon != "write_off"
        present = {name: each.entering.copy() for name, each in tables.items()}
        for routes, when in zip(self.routes, (alive, leaving), strict=True):
            for (source, target), (before, after) in routes.items():
                comes = np.any([tables[name].entering for name in before], axis=0)
                may_sell = ~kept.get(source, np.False_)
                goes = np.any([tables[name].serving | tables[name].sold & may_sell for name in after], axis=0)
                converted = tables[source].converted
                converted[target] = converted.get(target, False) | (when & comes & goes)
                present[target] |= converted[target]
        for name, each in tables.items():
            each.sold &= present[name]


def kinships(problem: ProblemFields) -> list[Kinship]:
    if not problem.conversions:
        return [Kinship(problem, [name], []) for name in problem.types]
    import networkx as nx

    graph, order = problem.conversion_graph(), {name: at for at, name in enumerate(problem.types)}
    groups = [sorted(names, key=order.__getitem__) for names in nx.weakly_connected_components(graph)]
    return [Kinship(problem, names, list(graph.out_edges(names))) for names in groups]


def cohorts_of(
    families: list[Kinship], eligible: Iterable[str], held: Mapping, ordered: Mapping
) -> dict[str, Cohorts]:
    """By type, for a group in which these types can serve. `held` has ages by type, `ordered` periods."""
    serving = set(eligible)
    present = serving | set(held)
    relevant = (family for family in families if not present.isdisjoint(family.names))
    return {
        name: each for family in relevant for name, each in family.cohorts(serving, held, ordered).items()
    }
