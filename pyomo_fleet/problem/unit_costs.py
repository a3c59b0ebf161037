"""What one asset costs to buy, run and sell: discounted, with its emissions, by age and period."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from pyomo_fleet.problem.fields import Group, ProblemFields
from pyomo_fleet.problem.parts import AssetType, Conversion
from pyomo_fleet.problem.values import over_periods

#: The kinds of cost that steer a plan, and that nobody is paid.
PENALTIES = ("overdue", "overruns", "co2")


class UnitCosts(NamedTuple):
    buy: np.ndarray
    run: np.ndarray
    sell: np.ndarray


def discount_factors(problem: ProblemFields) -> np.ndarray:
    """The worth today of a payment at the start of each period, and at the end of the closing one."""
    return (1 + problem.discount_rate) ** -np.arange(problem.periods + 2.0)


def valued(problem: ProblemFields) -> np.ndarray:
    """By period, whether a sale brings money."""
    return (np.arange(problem.periods + 1) < problem.periods) | (problem.end_of_horizon != "write_off")


def disposed(problem: ProblemFields, kind: AssetType, age: Any, period: Any) -> Any:
    """Whether leaving emits. Assets that outlast the plan are disposed of only if its rule is to sell."""
    return (period < problem.periods) | (age >= kind.hard_age) | (problem.end_of_horizon == "sell")


def unearned_subsidy(problem: ProblemFields, kind: AssetType) -> np.ndarray:
    """By period of purchase, what the closing value loses for an asset still below its least age of sale."""
    served = problem.periods - np.arange(problem.periods + 1)
    share = np.maximum(1 - served / max(kind.min_sale_age, 1), 0) * valued(problem)[-1]
    return share * over_periods(kind.subsidy, problem.periods)


def parts_moved(problem: ProblemFields, conversion: Conversion) -> tuple[Counter[str], Counter[str]]:
    """The components that a conversion fits, and those that it removes."""
    before, after = (
        Counter(problem.types[name].components) for name in (conversion.source, conversion.target)
    )
    return after - before, before - after


def conversion_cost(problem: ProblemFields, conversion: Conversion) -> np.ndarray:
    """By period and undiscounted, with the fitting and the removal but not the components themselves."""
    fitted, removed = parts_moved(problem, conversion)
    work = [problem.components[name].fitting_cost for name in fitted.elements()]
    work += [problem.components[name].removal_cost for name in removed.elements()]
    return np.sum([over_periods(each, problem.periods) for each in (conversion.cost, *work)], axis=0)


def overdue_penalties(problem: ProblemFields, kind: AssetType, group: Group, ages: int) -> np.ndarray:
    """By age and period, undiscounted. A type that is not on sale is valued as the cheapest in its place."""
    age, period = np.ogrid[:ages, : problem.periods + 1]
    price = kind.price.at(0, period) if kind.price else np.zeros(period.shape)
    if problem.backlog_weight and not price.all():
        offers = (problem.types[name].price for name in problem.types_for(*group))
        if prices := [offer.at(0, period) for offer in offers if offer]:
            price = np.where(price > 0, price, np.min(prices, axis=0))
    rising = problem.backlog_weight * price * (age - kind.life + 1) ** 2
    flat = over_periods(kind.overdue_cost, problem.periods)
    return problem.priority_of(group) * (flat + rising) * (age >= kind.life)


def unit_costs(
    problem: ProblemFields, kind: AssetType, usage: float, ages: int, group: Group | None = None
) -> UnitCosts:
    """Without a group, the penalty for serving past its life is the least that it can be in any."""

    def series(values: Any) -> np.ndarray:
        return over_periods(values, problem.periods)

    at = age, period = np.ogrid[:ages, : problem.periods + 1]
    worth, co2 = discount_factors(problem), series(problem.co2_price)
    if group is None:
        priority = min((each.priority for each in problem.classes.values()), default=1.0)
        penalties = priority * series(kind.overdue_cost) * (age >= kind.life)
    else:
        penalties = overdue_penalties(problem, kind, group, ages)
    subsidy = worth[:-1] * series(kind.subsidy) - worth[-2] * unearned_subsidy(problem, kind)
    buy = (kind.price.at(*at) if kind.price else np.inf) + co2 * kind.production_emissions.at(*at)
    run = kind.running_cost.at(*at) + co2 * kind.operating_emissions.at(*at)
    if kind.energy is not None:
        run += series(problem.energy_prices[kind.energy]) * kind.energy_use.at(*at)
    sell = co2 * kind.disposal_emissions.at(*at) * disposed(problem, kind, age, period)
    return UnitCosts(
        worth[:-1] * buy - subsidy * (age == 0) if kind.price else buy,
        worth[1:] * (usage * run + penalties),
        worth[:-1] * (sell - kind.resale_value.at(*at) * valued(problem)),
    )
