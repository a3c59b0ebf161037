"""The assets that a share rule keeps in a plan, because they make up for others that count against it.

At a share of s, each unit that counts against a rule calls for at most s / (1 - s) that count for it.
Those kept for one rule may count against another, so the rules' counts solve a linear system.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_fleet.models.bounds.counts import Counts, NotCovered, nearby, related, span
from pyomo_fleet.models.bounds.sales import all_budgets
from pyomo_fleet.problem import AssetType, FleetProblem, ShareRule
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.unit_costs import unit_costs
from pyomo_fleet.problem.values import in_period

# A system whose largest eigenvalue is this close to 1 has no solution that can be trusted.
MARGIN = 1e-6


class Side(NamedTuple):
    """`at_least` or `at_most` of a rule, with the types of each group that can count for it and against it.

    For each unit against it, a row calls for `ratio` units for it, of which `bought` may be bought in one
    period and `held` held at once.
    """

    rule: ShareRule
    helping: dict[Group, set[str]]
    harming: dict[Group, set[str]]
    against_overdue: bool
    ratio: float
    bought: float
    held: float


def diluting(futures: list[FleetProblem], kept: Counts, given: Counter[Group], branches: int) -> Counts:
    problem = futures[0]
    on_age = any(rule.overdue for rule in problem.share_rules.values())
    lives = {(problem.types[x.source].life, problem.types[x.target].life) for x in problem.conversions}
    altered = any(a != b for a, b in lives) or not all(map(problem.is_plain, problem.conversions))
    ageing = on_age and (altered or any(_can_get_overdue(problem, kind) for kind in problem.types.values()))
    in_time = not ageing or all(map(_sold_in_time, futures))
    sides = [side for rule in problem.share_rules.values() for side in _sides(problem, rule, in_time)]
    if not sides:
        return Counts.of(problem)

    def against(side: Side) -> float:
        if side.rule.among == "purchases":
            return sum(kept.bought[group].max() for group in side.harming)
        return sum(kept.held[group] + given[group] for group in side.harming)

    def spills(source: Side, side: Side) -> float:
        """How many units against `side` come of each unit against `source`."""
        if not any(names & side.harming.get(group, set()) for group, names in source.helping.items()):
            return 0.0
        useless_when_old = source.rule.among == "purchases" or (
            source.against_overdue and (source is side or source.rule.types is None)
        )
        if side.against_overdue and (not ageing or (in_time and useless_when_old)):
            return 0.0
        return source.bought if side.rule.among == "purchases" else source.held

    system = branches * np.array([[spills(source, side) for source in sides] for side in sides])
    why = "share rules could call for ever more assets, each bought to make up for another"
    if np.abs(np.linalg.eigvals(system)).max() >= 1 - MARGIN:
        raise NotCovered(why)
    # Each row may keep one more, because units are whole.
    units = np.linalg.solve(np.eye(len(sides)) - system, [against(side) + 1 / side.ratio for side in sides])

    def count(group: Group) -> tuple[float, float]:
        own = [
            (side, branches * most) for side, most in zip(sides, units, strict=True) if group in side.helping
        ]
        return sum(side.bought * most for side, most in own), sum(side.held * most for side, most in own)

    return Counts.of(problem, count).usable(why)


def _sides(problem: FleetProblem, rule: ShareRule, in_time: bool) -> Iterator[Side]:
    groups = [group for group in problem.groups if rule.covers(*problem.scope_of(group))]
    named = set(problem.types if rule.types is None else rule.types)
    others = set(problem.types) - (set() if rule.overdue else named)
    # A unit that helps here may be bought elsewhere, or move on to harm there.
    reach = list(dict.fromkeys(each for group in groups for each in problem.network.region[group]))
    present = {group: related(problem, nearby(problem, group)) for group in reach}
    moves = any(len(problem.network.region[group]) > 1 for group in groups)
    life = max((span(problem, group) for group in groups), default=0)
    for shares, least in ((rule.at_least, True), (rule.at_most, False)):
        periods = rule.periods(shares, problem.periods)
        wanted = [in_period(shares, period) if least else 1 - in_period(shares, period) for period in periods]
        # Where a row asks for all or for nothing, no unit can make up for another, or needs to.
        wanted = wanted if rule.window else [each for each in wanted if 0 < each < 1]
        if not any(wanted) or min(wanted) == 1:
            continue
        ratio = max(wanted) / (1 - max(each for each in wanted if each < 1))
        helping, harming = (named, others) if least else (others, named)
        against_overdue = rule.overdue and not least
        if rule.among == "stock":
            helping = related(problem, helping)
        if rule.window:
            bought = held = len(periods)
        elif rule.among == "purchases":
            bought, held = 1, life
        elif not moves and (helping.isdisjoint(harming) or (against_overdue and in_time)):
            bought, held = 1, 2  # as for demand
        else:
            bought, held = life, 2 * life  # a unit can change sides, so each row may keep other ones
        helped, harmed = (
            {group: found for group in where if (found := present[group] & names)}
            for names, where in ((helping, reach), (harming, groups))
        )
        if helped and harmed:
            yield Side(rule, helped, harmed, against_overdue, ratio, ratio * bought, ratio * held)


def _can_get_overdue(problem: FleetProblem, kind: AssetType) -> bool:
    """Whether a unit that the plan buys can serve past its life."""
    oldest = kind.life - 1 if isinstance(kind.buy_ages, str) else max(kind.buy_ages, default=0)
    may_stay = kind.hard_age > kind.life or problem.grace_periods > 1
    return kind.price is not None and may_stay and oldest + problem.periods > kind.life


def _sold_in_time(problem: FleetProblem) -> bool:
    """Whether an asset can be sold at the end of its life, with no more cost or harm than later."""
    if problem.max_sales or problem.conversions:
        return False
    usage = min(site.usage for site in problem.all_sites.values())
    paying_in = any(each.counts_sales for each in all_budgets(problem))
    for kind in problem.types.values():
        ages = kind.hard_age + problem.grace_periods + 1
        costs = unit_costs(problem, kind, usage, ages)
        resale = kind.resale_value.at(*np.ogrid[kind.life : ages, : problem.periods])
        if (
            kind.min_sale_age > kind.life
            or (costs.run[:-1, :-1] + costs.sell[1:, 1:] < costs.sell[:-1, :-1])[kind.life :].any()
            or (problem.co2_cap and kind.disposal_emissions.value)
            or (paying_in and ((resale < 0).any() or (resale[1:, 1:] > resale[:-1, :-1]).any()))
        ):
            return False
    return True
