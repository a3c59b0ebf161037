"""Families of types that conversions connect."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

from pyomo_fleet.problem.configurations import ModuleChange
from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.parts import Conversion

Edge = tuple[str, str]


def _onward(edges: list[Edge], start: str, avoiding: str | None = None) -> set[str]:
    import networkx as nx

    graph = nx.DiGraph(edge for edge in edges if avoiding not in edge)
    graph.add_node(start)
    return {start} | nx.descendants(graph, start)


class Kinship:
    def __init__(self, problem: ProblemFields, names: list[str], conversions: list[Conversion]) -> None:
        self.problem, self.names, self.conversions = problem, names, conversions
        self.number = {name: number for number, name in enumerate(names)}
        self._plain = [(each.source, each.target) for each in conversions if problem.is_plain(each)]

    def _closure(self, edges: list[Edge]) -> dict[str, set[str]]:
        if not edges:
            return {name: {name} for name in self.names}
        import networkx as nx

        graph = nx.DiGraph(edges)
        graph.add_nodes_from(self.names)
        parts = nx.condensation(graph)
        reached = {
            part: set().union(*(parts.nodes[x]["members"] for x in {part} | nx.descendants(parts, part)))
            for part in parts
        }
        return {name: reached[parts.graph["mapping"][name]] for name in self.names}

    @cached_property
    def onward(self) -> dict[str, set[str]]:
        """By type, itself and all that it can become at some age."""
        return self._closure([(each.source, each.target) for each in self.conversions])

    @cached_property
    def certain(self) -> dict[str, set[str]]:
        """By type, itself and all that it can become at any age."""
        return self._closure(self._plain)

    @property
    def resets_age(self) -> bool:
        return any(each.age_after is not None for each in self.conversions)

    def restricted(self, name: str) -> bool:
        """Whether it is sold only as its base."""
        return self.problem.trade_base_only != "no" and self.problem.types[name].base not in (None, name)

    @cached_property
    def homeward(self) -> set[Edge]:
        """The conversions on the shortest way from each restricted type to its base."""
        import networkx as nx

        types, graph = self.problem.types, nx.DiGraph(self._plain)
        ways = (
            nx.shortest_path(graph, name, types[name].base) for name in filter(self.restricted, self.names)
        )
        return {edge for way in ways for edge in pairwise(way)}

    def prepares_sale(self, each: Conversion) -> bool:
        """An asset that leaves is stripped for parts or returned to its base, and not upgraded."""
        before, after = (set(self.problem.types[name].components) for name in (each.source, each.target))
        return each.age_after is None and (after < before or (each.source, each.target) in self.homeward)

    @cached_property
    def detours(self) -> list[dict[tuple[int, int], tuple[list[int], list[int]]]]:
        """For assets that can serve, and for those that have to leave: by conversion, the types that lead to
        it and those that it leads to, without undoing it. Empty unless all conversions are stated and plain.
        """
        generated = any(isinstance(each, ModuleChange) for each in self.conversions)
        if generated or len(self._plain) < len(self.conversions):
            return []
        leaving = [(each.source, each.target) for each in self.conversions if self.prepares_sale(each)]

        def numbers(names: Iterable[str]) -> list[int]:
            return [self.number[name] for name in names]

        return [
            {
                (self.number[source], self.number[target]): (
                    numbers(_onward([edge[::-1] for edge in edges], source, avoiding=target)),
                    numbers(_onward(edges, target, avoiding=source)),
                )
                for source, target in edges
            }
            for edges in (self._plain, leaving)
        ]


def kinships(problem: ProblemFields) -> list[Kinship]:
    if not problem.conversions:
        return [Kinship(problem, [name], []) for name in problem.types]
    import networkx as nx

    order = {name: at for at, name in enumerate(problem.types)}
    rows = sorted(problem.conversions, key=lambda each: order[each.source])
    return [
        Kinship(
            problem, sorted(names, key=order.__getitem__), [each for each in rows if each.source in names]
        )
        for names in nx.weakly_connected_components(problem.conversion_graph())
    ]
