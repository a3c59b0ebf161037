"""The assets that demand keeps in a plan, whether it has to be served or only brings an income.

Each is needed in some period of its life. Of those bought together, take the one needed first: all the
others are in service beside it, so they are at most demand / least capacity. The same holds forwards and
backwards from any period, so a group never holds more than twice that.

Assets that can stand idle, move or change their class need not serve beside each other. Then each period
and job may need other ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyomo_fleet.models.bounds.counts import Counts, NotCovered, related, span
from pyomo_fleet.problem import AssetType, FleetProblem
from pyomo_fleet.problem.configurations import ModuleChange, stated_type
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.kinship import Kinship, kinships
from pyomo_fleet.problem.values import over_periods


class Capacity(NamedTuple):
    """What one asset gives in a period: the least above zero, and whether it can be zero.

    `refitted` is the most that is lost by work which is done only to fill the least batch of a campaign.
    """

    least: float
    idles: bool
    most: float
    refitted: float = 0.0


def needed(problem: FleetProblem, headroom: float) -> Counts:
    capacities, network = _capacities(problem)[0], problem.network
    kept = {name for name, kind in problem.types.items() if kind.keep_count}
    held = problem.starting_counts if kept else {}

    def count(group: Group) -> tuple[np.ndarray, float]:
        life, jobs, units = span(problem, group), network.jobs[group], np.zeros(problem.periods + 1)
        for job in jobs:
            able = [capacities[name] for name in problem.types_for(*job)]
            demand = over_periods(problem.demand_of(*job), problem.periods)
            demand = demand + max((each.refitted for each in able), default=0)
            units += np.ceil(headroom * demand / min((each.least for each in able), default=math.inf))
        # A type that keeps its count needs that many in service, whatever the demand.
        units += sum(ages.total() for name, ages in held.get(group, {}).items() if name in kept)
        units[-1] *= problem.end_of_horizon == "hand_over"
        ahead = np.lib.stride_tricks.sliding_window_view(np.pad(units, (0, life)), life + 1)[
            : problem.periods
        ]
        if len(jobs) > 1 or len(network.region[group]) > 1:
            most = ahead.sum(axis=1)
            return most, min(2 * most.max(), units.sum())
        idles = any(capacities[name].idles for name in problem.types_for(*group))
        most = ahead.max(axis=1) * (life + 1 if idles else 1)
        return most, 2 * most.max()

    return Counts.of(problem, count).shared(problem)


def check_downtime(problem: FleetProblem) -> None:
    if unbounded := _capacities(problem)[1]:
        raise NotCovered(f"the downtimes of {unbounded[0]!r} could add up to a whole period")


def _capacities(problem: FleetProblem) -> tuple[dict[str, Capacity], list[str]]:
    """By type and net of downtime. Also the types of which that is not known."""
    found, unbounded = {name: _capacity(problem, kind) for name, kind in problem.types.items()}, []
    for family in kinships(problem) if any(each.downtime for each in problem.conversions) else ():
        if net := _net_capacity(problem, family, [found[name] for name in family.names]):
            found |= dict.fromkeys(family.names, net)
        elif any(each.downtime for each in family.conversions):
            unbounded.append(family.names[0])
    return found, unbounded


def _capacity(problem: FleetProblem, kind: AssetType) -> Capacity:
    figure = kind.capacity
    ages = np.arange(kind.hard_age + min(problem.grace_periods, problem.periods))
    periods = np.arange(problem.periods + 1 if figure.by_period or figure.by_age_and_period else 1)
    values = figure.at(ages[:, None], periods)
    return Capacity(values[values > 0].min(initial=math.inf), bool((values == 0).any()), values.max())


def _net_capacity(problem: FleetProblem, family: Kinship, gross: list[Capacity]) -> Capacity | None:
    slow = [each for each in family.conversions if each.downtime]
    if not slow:
        return None
    least, idles, most = min(x.least for x in gross), any(x.idles for x in gross), max(x.most for x in gross)
    targets = {each.target for each in slow}
    onward = [each for each in family.conversions if each.source in targets]
    if not onward or (onward == slow and len(slow) == 1):
        # No other work can follow one with downtime, so an asset loses a share of its own capacity, once.
        shares = {each.downtime for each in slow}
        left = min((1 - share for share in shares if share < 1), default=1)
        return Capacity(least * left, idles or 1 in shares, most)
    # In some best plan an asset has each stated conversion, and each module fitted, once a period at most.
    kinds = {
        (
            *(stated_type(problem, end) for end in (x.source, x.target)),
            x.min_age,
            getattr(x, "module", ""),
        ): x.downtime
        for x in slow
    }
    share, rows = sum(kinds.values()), family.conversions
    # Modules that take no capacity away can be fitted last, so the asset loses a share of its own at most.
    growing = all(
        isinstance(x, ModuleChange) and problem.components[x.module].adds_capacity.table.min() >= 0
        for x in rows
    )
    lost = share * most
    if share >= 1 or (not growing and (idles or lost >= least)):
        return None
    parts = {part for name in family.names for part in problem.types[name].components}
    batches = sum(terms.min_size for part in parts if (terms := problem.components[part].campaign))
    return Capacity(least * (1 - share) if growing else least - lost, idles, most, batches * share * most)


def branches(problem: FleetProblem) -> int:
    """Before the scenario is known, a plan may buy for each one apart, as far as what it buys can differ."""
    if not problem.scenarios:
        return 1
    if problem.transfers or any(each.downtime or not problem.is_plain(each) for each in problem.conversions):
        return len(problem.scenarios)

    def offers(kind: AssetType) -> int:
        ages = kind.life if isinstance(kind.buy_ages, str) else len(kind.buy_ages)
        return ages * (kind.price is not None) + (kind.lease_cost is not None)

    def choices(eligible: tuple[str, ...]) -> int:
        offered = ((offers(problem.types[name]), name) for name in related(problem, eligible))
        return sum(count * len(related(problem, [name])) for count, name in offered if count)

    most = max(map(choices, {problem.types_for(*group) for group in problem.groups}), default=0)
    return max(1, min(len(problem.scenarios), most * problem.shared_periods))
