"""The assets that are bought for the parts on them, or to sell parts on.

Strike all assets that nothing else keeps, buy the parts that they gave, and sell those that they took.
If that never costs more, no such asset is needed. Otherwise it costs at most the spread between price
and resale value for each part that the rest of the fleet handles, and each struck asset saves a margin.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from pyomo_fleet.models.bounds.counts import Counts, NotCovered, nearby, related
from pyomo_fleet.models.bounds.sales import all_budgets
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.problem.arbitrage import NOISE, Market, least_onward, markets_of
from pyomo_fleet.problem.fields import Group
from pyomo_fleet.problem.kinship import kinships
from pyomo_fleet.problem.unit_costs import discount_factors, valued
from pyomo_fleet.problem.values import over_periods

#: By component and period, a discounted value.
Values = dict[str, np.ndarray]


def traded(problem: FleetProblem, kept: Counts, given: Counter[Group]) -> Counts:
    if not (problem.components and problem.conversions):
        return Counts.of(problem)
    worth, co2 = discount_factors(problem)[:-1], over_periods(problem.co2_price, problem.periods)
    buying, selling = {}, {}
    for name, part in problem.components.items():
        price, tonnes, resale = (
            over_periods(math.inf if each is None else each, problem.periods)
            for each in (part.price, part.production_emissions, part.resale_value)
        )
        buying[name] = np.where(
            np.isinf(price), math.inf, worth * np.nan_to_num(price + co2 * tonnes, posinf=0)
        )
        selling[name] = np.maximum.accumulate((worth * resale * valued(problem))[::-1])[::-1]
    lives = [life for market in markets_of(problem) for life in _lives(problem, market)]
    for name, strippable, *_ in lives:
        _check_replaceable(problem, name, strippable)
    if _margin(lives, buying, selling) >= 0:
        return Counts.of(problem)

    why = "it may pay to buy assets only for their parts, or only to sell parts on them"
    margin = _margin(lives, selling, selling)
    if margin <= 0:
        raise NotCovered(why)
    spreads = ((buying[part] - selling[part]).max() for _, strippable, *_ in lives for part in strippable)
    spread = max([0.0, *spreads])
    parts = max(len(kind.components) for kind in problem.types.values())
    assets = sum(each.sum() for each in kept.bought.values()) + given.total()
    fitted = parts * min(assets, sum(kept.held.values()) + given.total()) * (problem.periods + 1)
    most = math.floor(min(fitted * spread / margin, 1e300))
    donors = {name for name, strippable, *_ in lives if strippable}
    near = related(problem, donors)
    return Counts.of(
        problem, lambda group: (most, most) if near.intersection(nearby(problem, group)) else (0, 0)
    ).usable(why)


def _lives(problem: FleetProblem, market: Market) -> Iterator[tuple]:
    """For each type on sale: its name, the parts that can be taken off it, and what it can cost to buy,
    to run and to sell. Conversions are taken to be free.
    """
    parts = {name: Counter(problem.types[name].components) for name in market}
    for family in kinships(problem):
        carries = family.names[0] in market and any(parts[name] for name in family.names)
        for name in family.names if family.conversions and carries else ():
            cohorts, costs = market[name]
            if cohorts.bought.any():
                ends = family.onward[name]
                strippable = Counter[str]()
                for end in ends:
                    strippable |= parts[name] - parts[end]
                run = np.min(
                    [np.where(market[end][0].serving, market[end][1].run, np.inf) for end in ends], axis=0
                )
                sales = {
                    end: (
                        np.where(market[end][0].sold, market[end][1].sell, np.inf),
                        parts[end] - (parts[name] - strippable),
                    )
                    for end in ends
                }
                if family.resets_age:  # an asset may then be of any age
                    run = np.broadcast_to(run.min(axis=0), run.shape)
                    sales = {
                        end: (np.broadcast_to(x.min(axis=0), x.shape), more)
                        for end, (x, more) in sales.items()
                    }
                yield name, strippable, np.where(cohorts.bought, costs.buy, np.inf), run, sales


def _margin(lives: list[tuple], given: Values, taken: Values) -> float:
    """The least that striking an asset saves, at these values for the parts that it gives and takes."""
    least = math.inf
    for name, strippable, buy, run, sales in lives:
        ends = {
            end: sell + sum(taken[part] for part in parts.elements()) for end, (sell, parts) in sales.items()
        }
        onward = least_onward(run, np.min(list(ends.values()), axis=0))
        # Selling it at once, and as it came, moves no part.
        outcomes = [each for end, each in ends.items() if end != name]
        outcomes.append(run + np.pad(onward[1:, 1:], (0, 1), constant_values=np.inf))
        total = buy + np.min(outcomes, axis=0)
        possible = np.isfinite(total)
        gives = np.broadcast_to(sum(given[part] for part in strippable.elements()), total.shape)
        saved = total[possible] - gives[possible]
        saved[np.abs(saved) <= NOISE * np.abs(buy[possible])] = 0
        least = min(least, saved.min(initial=math.inf))
    return least


def _check_replaceable(problem: FleetProblem, name: str, strippable: Counter[str]) -> None:
    """Buying the parts in place of the asset must break no budget and no cap."""
    kind, parts = problem.types[name], [problem.components[part] for part in strippable.elements()]
    if not parts or kind.price is None:
        return
    if any(part.price is None for part in parts):
        raise NotCovered(f"{name!r} can be stripped of a part that is not on sale")
    ages = np.array(range(kind.life) if isinstance(kind.buy_ages, str) else kind.buy_ages)[:, None]
    periods = np.arange(problem.periods + 1)
    price = kind.price.at(ages, periods) - (ages == 0) * over_periods(kind.subsidy, problem.periods)
    prices, tonnes = (
        sum(over_periods(getattr(part, field), problem.periods) for part in parts)
        for field in ("price", "production_emissions")
    )
    budgets = [each for each in all_budgets(problem) if each.covers(None, None, None)]
    if any((prices > price).any() or (each.counts_sales and each.fund) for each in budgets):
        raise NotCovered(f"a budget may be met by buying {name!r} for its parts")
    capped = problem.co2_cap and problem.co2_cap_covers == "all"
    if capped and (tonnes > kind.production_emissions.at(ages, periods)).any():
        raise NotCovered(f"the CO2 cap may be met by buying {name!r} for its parts")
