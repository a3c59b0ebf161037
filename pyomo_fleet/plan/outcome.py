"""A replay with its accounts and limits: all that is known of one future."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from pyomo_fleet.plan import audit
from pyomo_fleet.plan.accounts import Accounts
from pyomo_fleet.plan.cover import Cover
from pyomo_fleet.plan.decisions import Decisions, without_round_trips
from pyomo_fleet.plan.limits import Use, uses
from pyomo_fleet.plan.simulate import Replay
from pyomo_fleet.problem import FleetProblem


class Outcome:
    """With `whole`, these are its first `periods`, and its limits are those of the whole."""

    def __init__(self, replay: Replay, whole: Outcome | None = None) -> None:
        self.replay, self.problem, self.periods = replay, replay.problem, replay.periods
        self.cover = Cover(replay)
        self.accounts = Accounts(self.cover)
        self.limits: list[Use] = whole.limits if whole else list(uses(self.accounts))

    @classmethod
    def of(cls, problem: FleetProblem, decisions: Decisions) -> Outcome:
        return cls(Replay(problem.expanded, decisions))

    @cached_property
    def misses(self) -> list[audit.Miss]:
        return audit.misses(self.cover, self.limits)

    def cash_flow(self, discounted: bool) -> dict[str, np.ndarray]:
        overruns = np.zeros(self.problem.periods + 1)
        for use in self.limits:
            if use.price is not None:
                overruns[use.period] += use.overrun * use.price
        return self.accounts.cash_flow(np.append(overruns[: self.periods], 0), discounted)

    @cached_property
    def costs(self) -> dict[str, np.ndarray]:
        return self.cash_flow(discounted=True)

    @property
    def cost(self) -> float:
        return float(sum(each.sum() for each in self.costs.values()))

    def without_round_trips(self) -> Outcome:
        fewer = without_round_trips(self.problem, self.replay.decisions)
        return self if fewer is self.replay.decisions else Outcome.of(self.problem, fewer)

    def first(self, periods: int) -> Outcome:
        """As if the books closed after these periods, with the fleet and the store then held."""
        if periods == self.periods:
            return self
        replay, problem = self.replay, self.problem
        cut = {
            name: Counter({key: count for key, count in counts.items() if key[-1] < periods})
            for name, counts in vars(replay.decisions).items()
            if name != "bought"
        }
        held = replay.keyed(replay.owned[replay.owned.period == periods - 1].later(1))
        base_only = problem.trade_base_only != "no" and problem.end_of_horizon != "write_off"
        graph, stock = problem.conversion_graph(plain=True), Counter[str]()
        for (site, asset_class, name, age, _), count in held.items():
            route = nx.shortest_path(graph, name, problem.types[name].base or name) if base_only else [name]
            for source, target in pairwise(route):
                cut["converted"][site, asset_class, source, target, age, periods] += count
            cut["sold"][site, asset_class, route[-1], age, periods] += count
            for way, kind in ((count, name), (-count, route[-1])):
                for part in problem.types[kind].components:
                    stock[part] += way
        for part, store in replay.stores.items():
            left = stock[part] + int(store.stock[periods - 1])
            cut["components_sold" if left > 0 else "components_bought"][part, periods] = abs(left)
        return Outcome(Replay(problem, replace(replay.decisions, **cut), periods), whole=self)
