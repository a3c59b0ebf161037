"""The economic life of each type that has records, from the figures that its file has now."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pyomo_fleet.files.problem_file.fits import FitSummary
from pyomo_fleet.files.problem_file.study import Study
from pyomo_fleet.fitting.life import EconomicLife, Uncertain, economic_life
from pyomo_fleet.problem import AssetType, FleetProblem
from pyomo_fleet.problem.values import over_periods

# No life is tried beyond this, or beyond twice the life in use.
_LONGEST = 50
_RESTS_ON = ("price", "resale_value")


class LifeAdvice(NamedTuple):
    """``low`` to ``high`` is the range, and ``best`` the cheapest life of those that the records cover.

    ``covered`` is the longest such life, and ``high`` is None where the range goes past it.
    ``extra_cost`` is what the life in use costs a year beyond the best, for all the type's ``units``.
    ``guesses`` names the placeholders that this rests on.
    """

    type: str
    units: int
    life: int
    covered: int
    low: int
    high: int | None
    best: int
    extra_cost: float
    guesses: tuple[str, ...]


def _life(problem: FleetProblem, kind: AssetType, fits: Mapping[str, FitSummary]) -> EconomicLife:
    ages = np.arange(max(_LONGEST, 2 * kind.life, kind.min_sale_age) + 1)

    def figure(name: str, factor: float = 1) -> Uncertain:
        values = factor * getattr(kind, name).at(ages, 0)
        if name not in fits or not fits[name].in_use:
            return Uncertain(values)
        return Uncertain(values, fits[name].errors, name == "running_cost" and fits[name].form == "mean")

    running = [figure("running_cost")]
    if kind.energy:
        running.append(figure("energy_use", over_periods(problem.energy_prices[kind.energy], 1)[0]))
    price = (kind.price.of(0, 0) if kind.price else 0) - over_periods(kind.subsidy, 1)[0]
    rate = (1 + problem.discount_rate) / (1 + problem.inflation) - 1
    return economic_life(price, running, figure("resale_value"), rate, kind.min_sale_age)


def economic_lives(study: Study) -> Iterator[LifeAdvice]:
    """A type whose running cost is a placeholder gets none: that advice would rest on a made-up curve."""
    problem, by_type, sizes = study.problem, dict[str, dict[str, FitSummary]](), Counter[str]()
    for fit in study.fits:
        by_type.setdefault(fit.type, {})[fit.figure] = fit
    for held in problem.starting_fleet:
        sizes[held.type] += held.count
    guessed = {(each.name, each.column) for each in study.placeholders if each.table == "types"}
    for name, fits in by_type.items():
        kind = problem.types[name]
        if not kind.price or (name, "running_cost") in guessed:
            continue
        found, least = _life(problem, kind, fits), max(kind.min_sale_age, 1)
        # A unit that is sold at this age has served no year that the records lack.
        covered = max(fits.get("running_cost", next(iter(fits.values()))).oldest + 1, least)
        best = least + int(found.yearly_costs[least - 1 : covered].argmin())
        extra = max(found.yearly_costs[kind.life - 1] - found.yearly_costs[best - 1], 0) * sizes[name]
        low, high = min(found.low, best), found.high if found.high <= covered else None
        guesses = tuple(column for column in _RESTS_ON if (name, column) in guessed)
        yield LifeAdvice(name, sizes[name], kind.life, covered, low, high, best, float(extra), guesses)
