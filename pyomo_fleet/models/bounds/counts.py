"""Counts of assets that a rule can keep in a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.fields import Group

# Past this many assets in a group, a bound would let a solver's rounding pass for whole assets.
MOST_EXTRA = 10**8


class NotCovered(Exception):
    """The argument does not cover the problem. The message completes "because ..."."""


@dataclass(frozen=True)
class Counts:
    """By group: the most that are bought or leased in each period, and the most that are held at once."""

    bought: dict[Group, np.ndarray]
    held: dict[Group, float]

    @classmethod
    def of(
        cls, problem: FleetProblem, count: Callable[[Group], tuple[Any, float]] = lambda _: (0, 0)
    ) -> Counts:
        pairs = {group: count(group) for group in problem.groups}
        return cls(
            {
                group: np.broadcast_to(bought, problem.periods).astype(float)
                for group, (bought, _) in pairs.items()
            },
            {group: float(held) for group, (_, held) in pairs.items()},
        )

    @classmethod
    def widest(cls, several: list[Counts]) -> Counts:
        groups = several[0].held
        return cls(
            {group: np.max([each.bought[group] for each in several], axis=0) for group in groups},
            {group: max(each.held[group] for each in several) for group in groups},
        )

    def __add__(self, other: Counts) -> Counts:
        return Counts(
            {group: each + other.bought[group] for group, each in self.bought.items()},
            {group: each + other.held[group] for group, each in self.held.items()},
        )

    def __mul__(self, factor: float) -> Counts:
        return Counts(
            {group: each * factor for group, each in self.bought.items()},
            {group: each * factor for group, each in self.held.items()},
        )

    def shared(self, problem: FleetProblem) -> Counts:
        """What is kept for one group may be bought and held in any group of its region."""
        if not problem.network.routes:
            return self
        regions = problem.network.region
        return Counts(
            {group: np.sum([self.bought[each] for each in regions[group]], axis=0) for group in self.held},
            {group: sum(self.held[each] for each in regions[group]) for group in self.held},
        )

    def usable(self, why: str) -> Counts:
        if not max(self.held.values(), default=0) <= MOST_EXTRA:
            raise NotCovered(why)
        return self


def nearby(problem: FleetProblem, group: Group) -> set[str]:
    """The types that can serve in a group, or in any that transfers connect it with."""
    return {name for each in problem.network.region[group] for name in problem.types_for(*each)}


def span(problem: FleetProblem, group: Group) -> int:
    """The most periods in which one asset can serve."""
    names = nearby(problem, group)
    renewed = [each.target for each in problem.conversions if each.age_after is not None]
    if renewed and not related(problem, names).isdisjoint(renewed):
        return problem.periods
    oldest = max((problem.types[name].hard_age for name in names), default=0)
    return min(oldest + problem.grace_periods, problem.periods)


def related(problem: FleetProblem, names: Iterable[str]) -> set[str]:
    """These types, and all that conversions connect them with."""
    found, size = set(names), -1
    while size < len(found):
        size = len(found)
        for each in problem.conversions:
            if each.source in found or each.target in found:
                found |= {each.source, each.target}
    return found
