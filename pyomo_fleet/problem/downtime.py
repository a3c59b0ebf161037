"""The conversions that take assets out of service, sorted into kinds of work that lose the same capacity."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from pyomo_fleet.problem.configurations import ModuleChange, stated_type
from pyomo_fleet.problem.fields import ProblemFields
from pyomo_fleet.problem.parts import Conversion
from pyomo_fleet.problem.values import Varying


class Work(NamedTuple):
    """One stated conversion, or the fitting of one module, on assets of one capacity.

    `outcomes` are the types that such an asset can have when the period's work is done.
    """

    conversions: tuple[Conversion, ...]
    capacity: Varying
    outcomes: frozenset[str]

    @property
    def downtime(self) -> float:
        return self.conversions[0].downtime

    @property
    def spared_by_sale(self) -> bool:
        """An asset that is converted and sold at once loses nothing. A module is fitted for service."""
        return not isinstance(self.conversions[0], ModuleChange)

    def age_key(self, age: int) -> int:
        """For a source of this age: the age by which the work is counted, which is 0 if none matters."""
        return self.conversions[0].new_age(age) * (self.spared_by_sale or self.capacity.varies_by_age)


def works_of(problem: ProblemFields) -> list[Work]:
    """For a problem whose configurations are written out."""
    alike: dict[tuple, list[Conversion]] = defaultdict(list)
    for each in problem.conversions:
        if each.downtime:
            ends = stated_type(problem, each.source), stated_type(problem, each.target)
            module = each.module if isinstance(each, ModuleChange) else None
            # What its modules add tells the capacity of a configuration in every scenario.
            fitted = getattr(problem.types[each.target], "fitted", ())
            added = tuple(name for name in fitted if problem.components[name].adds_capacity.value)
            alike[*ends, module, each.min_age, added].append(each)
    if not alike:
        return []
    import networkx as nx

    stated = {name: stated_type(problem, name) for name in problem.types}
    graph = nx.DiGraph((stated[each.source], stated[each.target]) for each in problem.conversions)

    def outcomes(source: str, target: str, module: str | None) -> frozenset[str]:
        onward = {target} | nx.descendants(nx.restricted_view(graph, {source} - {target}, []), target)
        return frozenset(
            name
            for name, kind in problem.types.items()
            if stated[name] in onward and (module is None or module in kind.components)
        )

    return [
        Work(tuple(rows), problem.types[rows[0].target].capacity, outcomes(*key[:3]))
        for key, rows in alike.items()
    ]
