"""How many assets a good plan can need. Every bound of the model follows from this.

Without a money pump, some best plan buys only assets that demand needs in at least one period. Of those
bought together, take the one needed first: all the others are in service beside it, so they are at most
demand / least capacity. The same holds forwards and backwards from any period, so a site never holds
more than twice that, on top of what it was given.
"""

from __future__ import annotations

import math
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyomo_fleet.problem.values import LARGEST_COUNT, over_periods

if TYPE_CHECKING:
    from pyomo_fleet.problem import FleetProblem, Site

# Leaves room for rows that users add: a demand up to twice the problem's.
HEADROOM = 2.0


class Sizes(NamedTuple):
    """By site: the most that is bought in each period, and the most that is ever held."""

    purchases: dict[str, np.ndarray]
    fleet: dict[str, int]
    headroom: float

    def widest(self, other: Sizes) -> Sizes:
        return Sizes(
            {site: np.maximum(most, other.purchases[site]) for site, most in self.purchases.items()},
            {site: max(most, other.fleet[site]) for site, most in self.fleet.items()},
            max(self.headroom, other.headroom),
        )


def site_of(problem: FleetProblem, site: str | None) -> str:
    return next(iter(problem.all_sites)) if site is None else site


def _least_capacities(problem: FleetProblem) -> dict[str, tuple[float, bool]]:
    """By type: its least capacity above zero, and whether it is ever zero."""
    result = {}
    oldest = max((held.age for held in problem.starting_fleet), default=0) + problem.grace_periods
    for name, kind in problem.types.items():
        figure = kind.capacity
        ages = np.arange(max(kind.life, min(oldest, len(figure.by_age or figure.by_age_and_period or ()))))
        periods = np.arange(problem.periods + 1 if figure.by_period or figure.by_age_and_period else 1)
        values = figure.at(ages[: None if problem.grace_periods else kind.life, None], periods)
        result[name] = values[values > 0].min(initial=math.inf), bool((values == 0).any())
    return result


def _needed(problem: FleetProblem, site: Site, capacities: dict, headroom: float) -> np.ndarray:
    """By period, the most assets that demand can need within a life from then."""
    names = list(problem.types if site.types is None else site.types)
    life = max((problem.types[name].life for name in names), default=0) + problem.grace_periods
    life = min(life, problem.periods)
    demand = np.pad(over_periods(site.demand, problem.periods)[:-1], (0, life))
    ahead = np.lib.stride_tricks.sliding_window_view(demand, life + 1).max(axis=1)
    needed = np.ceil(headroom * ahead / min((capacities[name][0] for name in names), default=math.inf))
    # Assets that can stand idle may each be needed in another period of their life.
    return needed * (life + 1 if any(capacities[name][1] for name in names) else 1)


def _spare(problem: FleetProblem, site: Site) -> int:
    """What a least order or batch can force beyond demand.

    That is never less than one, so a plan that reaches a bound shows that something else is at work.
    """
    names = problem.types if site.types is None else site.types
    parts = {part for name in names for part in problem.types[name].components}
    campaigns = (problem.components[part].campaign for part in parts)
    return problem.min_order + sum(each.min_size for each in campaigns if each)


def sizes_of(problem: FleetProblem, headroom: float = HEADROOM) -> Sizes:
    """With scenarios, the widest over all of them."""
    if not 1 <= headroom < math.inf:
        raise ValueError(f"headroom should be a finite number of at least 1, not {headroom!r}.")
    if problem.scenarios:
        first, *others = (sizes_of(problem.in_scenario(name), headroom) for name in problem.scenarios)
        for other in others:
            first = first.widest(other)
        return first
    given = dict.fromkeys(problem.all_sites, 0)
    for assets in chain[Any](problem.starting_fleet, problem.placed_orders):
        given[site_of(problem, assets.site)] += assets.count
    capacities = _least_capacities(problem)
    purchases, fleet = {}, {}
    for name, site in problem.all_sites.items():
        most = _needed(problem, site, capacities, headroom) + _spare(problem, site)
        purchases[name] = np.minimum(most, LARGEST_COUNT)
        fleet[name] = int(2 * purchases[name].max()) + given[name]
    return Sizes(purchases, fleet, headroom)
