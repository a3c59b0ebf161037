"""How many assets a best plan can need. Every bound of the model follows from this.

Without a money pump, striking an asset from a plan, from its purchase to its sale, makes the plan no
dearer. So some best plan has only assets that a rule keeps from being struck. Each module counts those
that one kind of rule can keep, or raises `NotCovered`. docs/formulation.md has the argument in full.
"""

from __future__ import annotations

import math
from collections import Counter
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.models.bounds import batches, demand, parts, sales, shares
from pyomo_fleet.models.bounds.counts import Counts, NotCovered
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.values import LARGEST_COUNT

# Leaves room for rows that users add: a demand up to twice the problem's.
HEADROOM = 2.0


class Sizes(NamedTuple):
    """By group: the most that is bought in each period, and the most that is ever held, in its whole region.

    `parts` is the most components that are bought only to be sold again. `caveat` says why the best plan
    may need more than all this, if it may.
    """

    purchases: dict[Group, np.ndarray]
    fleet: dict[Group, int]
    headroom: float
    parts: int = 0
    caveat: str | None = None

    def widest(self, other: Sizes) -> Sizes:
        return Sizes(
            {group: np.maximum(most, other.purchases[group]) for group, most in self.purchases.items()},
            {group: max(most, other.fleet[group]) for group, most in self.fleet.items()},
            max(self.headroom, other.headroom),
            max(self.parts, other.parts),
            self.caveat or other.caveat,
        )

    def holds(self, other: Sizes) -> bool:
        return self.parts >= other.parts and all(
            self.fleet[group] >= other.fleet[group] and (most >= other.purchases[group]).all()
            for group, most in self.purchases.items()
        )


def sizes_of(problem: FleetProblem, headroom: float = HEADROOM) -> Sizes:
    """Over the whole horizon, and for all scenarios."""
    if not 1 <= headroom < math.inf:
        raise ValueError(f"headroom should be a finite number of at least 1, not {headroom!r}.")
    futures = [problem.extended.in_scenario(name).configured for name in problem.scenarios]
    problem = problem.expanded
    futures = futures or [problem]
    given = Counter[Group]()
    for assets in chain[Any](problem.starting_fleet, problem.placed_orders):
        given[problem.group_of(assets)] += assets.count
    if problem.network.routes:
        given = Counter(
            {group: sum(given[x] for x in region) for group, region in problem.network.region.items()}
        )
    branches = demand.branches(problem)

    def widest(count: Any, *arguments: Any) -> Counts:
        return Counts.widest([count(future, *arguments) for future in futures])

    # One more than is needed, so that a plan that reaches a bound shows that something else is at work.
    roomy = widest(demand.needed, headroom) + batches.room(problem)
    kept = widest(demand.needed, 1.0) * branches + batches.forced(problem) * branches
    caveat, stored = None, 0
    try:
        for future in futures:
            demand.check_downtime(future)
        kept += widest(sales.saved, kept, given, headroom) * branches
        kept += shares.diluting(futures, kept, given, branches)
        kept += widest(parts.traded, kept, given) * branches
        stored = max(sales.parts_saved(future, kept, given, headroom) for future in futures)
    except NotCovered as error:
        caveat = f"The model's limits on the size of the fleet may cut off a better plan, because {error}."
    most = Counts.widest([roomy, kept])
    if caveat is None and max((each.max() for each in most.bought.values()), default=0) > LARGEST_COUNT:
        caveat = f"The model buys at most {LARGEST_COUNT:,} assets at a time, which may be too few."
    purchases = {group: np.minimum(np.ceil(each), LARGEST_COUNT) for group, each in most.bought.items()}
    fleet = {
        group: math.ceil(min(each, 2 * LARGEST_COUNT)) + given[group] for group, each in most.held.items()
    }
    return Sizes(purchases, fleet, headroom, stored, caveat)
