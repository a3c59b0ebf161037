"""The assets that a budget keeps in a plan, because their sale pays for something later.

A hard budget limits them itself: a period can spend no more than all budgets so far and the worth of the
fleet that was given, grown by the best return that a purchase can have.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from pyomo_fleet.models.bounds.counts import MOST_EXTRA, Counts, NotCovered, related, span
from pyomo_fleet.problem import Budget, FleetProblem
from pyomo_fleet.problem.cohorts import deliveries
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.kinship import kinships
from pyomo_fleet.problem.unit_costs import discount_factors
from pyomo_fleet.problem.values import over_periods


class Offer(NamedTuple):
    """A type or a component on sale. Its prices are net of subsidy, and `gain` is the most resale / price."""

    cheapest: float
    dearest: float
    gain: float


def all_budgets(problem: FleetProblem) -> list[Budget]:
    own: dict = {"counts_sales": problem.budget_counts_sales, "fund": problem.fund}
    return [*problem.budgets.values(), *([Budget(**dict(problem.budget), **own)] if problem.budget else [])]


def saved(problem: FleetProblem, kept: Counts, given: Counter[Group], headroom: float) -> Counts:
    total = Counts.of(problem)
    offers = _offers(problem) if all_budgets(problem) else {}
    for budget in all_budgets(problem):
        money = _money(problem, budget, offers, kept, given)
        if money is not None:
            total += _affordable(problem, budget, offers, headroom * money)
    return total.usable("sales pay into a budget, which could buy a very great number of assets")


def parts_saved(problem: FleetProblem, kept: Counts, given: Counter[Group], headroom: float) -> int:
    """The components that are bought only so that their sale pays for something later."""
    budgets = [each for each in all_budgets(problem) if each.counts_sales and each.covers(None, None, None)]
    prices = [offer.cheapest for offer in _part_offers(problem)]
    if not (budgets and prices):
        return 0
    money = [_money(problem, budget, _offers(problem), kept, given) for budget in budgets]
    most = headroom * sum(each.sum() for each in money if each is not None) / min(prices)
    if most > MOST_EXTRA:
        raise NotCovered("sales pay into a budget, which could buy a very great number of components")
    return math.ceil(most)


def _affordable(problem: FleetProblem, budget: Budget, offers: dict[str, Offer], money: np.ndarray) -> Counts:
    def count(group: Group) -> tuple[np.ndarray, float]:
        names = related(problem, problem.types_for(*group))
        scope = problem.scope_of(group)
        prices = [offers[name].cheapest for name in names if name in offers and budget.covers(*scope, name)]
        most = np.floor(money / min(prices, default=math.inf))
        return most, min(most.sum(), most.max() * (span(problem, group) + 1))

    return Counts.of(problem, count).shared(problem)


def _money(
    problem: FleetProblem, budget: Budget, offers: dict[str, Offer], kept: Counts, given: Counter[Group]
) -> np.ndarray | None:
    """By period, the most that is spent on assets kept for this budget. None if it keeps none."""
    covered = [offer for name, offer in offers.items() if budget.types is None or name in budget.types]
    if any(offer.cheapest < 0 for offer in covered):
        raise NotCovered("a subsidy above the price adds to a budget")
    if not budget.counts_sales:
        return None
    if budget.types is not None and any(
        (each.source in budget.types) != (each.target in budget.types) for each in problem.conversions
    ):
        raise NotCovered(
            "sales pay into a budget for some types, and assets can be converted to or from these"
        )
    kind = next(iter(budget.types or [None]))
    groups = [group for group in problem.groups if budget.covers(*problem.scope_of(group), kind)]
    if any(not set(problem.network.region[group]) <= set(groups) for group in groups if problem.transfers):
        raise NotCovered(
            "sales pay into a budget for some sites or classes, and assets can move to or from these"
        )
    covered += _part_offers(problem) if budget.covers(None, None, None) else []
    gain = max((offer.gain for offer in covered), default=0.0)
    interest = budget.fund.interest if budget.fund else 0.0
    amounts = over_periods(budget.amount, problem.periods)[:-1]
    if not gain or (budget.fund and gain <= 1 <= 1 + interest) or np.isinf(amounts[1:]).all():
        return None  # nothing comes back, or money keeps better in the fund, or no later period is short
    if gain == math.inf or not min(offer.cheapest for offer in covered):
        raise NotCovered(
            "sales pay into a budget, and something is free or sells at once for more than its price"
        )
    last = np.flatnonzero(np.isfinite(amounts))[-1]
    if np.isinf(amounts[:last]).any():
        raise NotCovered("sales pay into a budget, and a period without a budget comes before one with")

    worth = _best_resale(problem)
    income = np.where(np.arange(problem.periods) < last, amounts, 0.0)
    income[0] += worth * sum(given[group] for group in groups) + max(
        budget.fund.opening_balance if budget.fund else 0, 0
    )
    income[0] += sum(part.starting_stock * np.max(part.resale_value) for part in problem.components.values())
    if budget.overrun_price is not None:
        # Saving while over budget costs more than it spares later, so one purchase at most is over it.
        charge = (over_periods(budget.overrun_price, problem.periods) * discount_factors(problem)[:-1])[:-1]
        others = problem.share_rules or sum(each.counts_sales for each in all_budgets(problem)) > 1
        if gain > 1 or budget.fund or (np.diff(charge) > 0).any() or others or problem.components:
            raise NotCovered(
                "sales pay into a soft budget, and it may pay to overrun it early and sell later"
            )
        income += max(offer.dearest for offer in covered) + worth * sum(
            kept.bought[group] for group in groups
        )
    with np.errstate(over="ignore", invalid="ignore"):
        money = np.cumsum(income) * (max(gain, 1) * max(1 + interest, 1)) ** np.arange(problem.periods)
    return np.where(np.arange(problem.periods) < last, money, 0.0)


def _best_resale(problem: FleetProblem) -> float:
    return max(float(_resale(problem, list(problem.types)).max()), 0.0)


def _resale(problem: FleetProblem, names: list[str]) -> np.ndarray:
    """By age and period, the most that one of these types brings, with the parts that can be taken off."""
    kinds = [problem.types[name] for name in names]
    grid = np.ogrid[: max(map(problem.age_limit, names)) + 1, : problem.periods]
    parts = max(
        sum(np.max(problem.components[part].resale_value) for part in kind.components) for kind in kinds
    )
    return np.max([kind.resale_value.at(*grid) for kind in kinds], axis=0) + parts


def _offers(problem: FleetProblem) -> dict[str, Offer]:
    offers = {}
    for family in kinships(problem):
        resale = _resale(problem, family.names)
        if family.resets_age:  # an asset may then be of any age
            resale = np.broadcast_to(resale.max(axis=0), resale.shape).copy()
        later = np.zeros_like(resale)  # the best resale at a later age, for an asset of this age and period
        for age in reversed(range(len(resale) - 1)):
            later[age, :-1] = np.maximum(resale, later)[age + 1, 1:]
        if family.resets_age:
            later[:, :-1] = np.maximum.accumulate(resale[0, :0:-1])[::-1]
        for name in family.names:
            kind = problem.types[name]
            ages = np.array(range(kind.life) if isinstance(kind.buy_ages, str) else kind.buy_ages, dtype=int)[
                :, None
            ]
            periods = np.flatnonzero(deliveries(problem, kind))
            if kind.price is None or not (ages.size and periods.size):
                continue
            price = (
                kind.price.at(ages, periods)
                - (ages == 0) * over_periods(kind.subsidy, problem.periods)[periods]
            )
            back = later[ages, periods]
            gain = np.divide(back, price, out=np.where(back > 0, math.inf, 0), where=price > 0).max()
            at_once = (((ages > 0) | family.resets_age) & (resale[ages, periods] > price)).any()
            offers[name] = Offer(price.min(), price.max(), math.inf if at_once else gain)
    return offers


def _part_offers(problem: FleetProblem) -> list[Offer]:
    """Those that can be bought and sold again."""
    offers = []
    for part in problem.components.values():
        if part.price is not None and np.any(part.resale_value):
            price, resale = (over_periods(each, problem.periods) for each in (part.price, part.resale_value))
            gain = resale.max() / price.min() if price.min() and (resale <= price).all() else math.inf
            offers.append(Offer(price.min(), price.max(), gain))
    return offers
