"""What upgrading saves: the plan beside the best plan that converts nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.task import Answer
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.planning.exact.matrix import FleetMatrix, FurtherSolveError
from pyomo_fleet.planning.exact.optimum import searched
from pyomo_fleet.planning.exact.ties import SAME
from pyomo_fleet.planning.explaining.unlimited import Unlimited
from pyomo_fleet.problem.configurations import ModuleChange
from pyomo_fleet.problem.kinship import kinships
from pyomo_fleet.wording import NO_MONEY, Measure, joined, money, more_or_less

# As a share of the cost. The saving is a difference of two costs, so this is finer than the usual gap.
GAP = 1e-5
# Where ste_adam alone solves, this is near enough for a saving that is stated with its range.
SEARCH_GAP = 2e-3


@dataclass(frozen=True, repr=False)
class Upgrading:
    """A plan beside the best plan without upgrading, under the same limits and over the whole horizon.

    Attributes
    ----------
    without
        The best plan found that converts nothing. It may still move units, and fit modules to new ones. None
        if it is proved that there is no such plan. The figures are then None too.
    saving
        What the plan saves on that one, discounted.
    least
        What it is proved to save on every plan without upgrading. None without a bound.
    co2_saving
        The tonnes that it emits less than `without`.
    sentence
        All this in words.
    """

    without: FleetPlan | None
    saving: float | None
    least: float | None
    co2_saving: float | None
    sentence: str

    @property
    def proved(self) -> bool:
        """Whether `least` is within a thousandth of `saving`."""
        if self.saving is None or self.least is None:
            return False
        return self.saving - self.least <= max(abs(self.saving) / 1000, NO_MONEY)

    def __str__(self) -> str:
        return self.sentence


def upgrades_of(matrix: FleetMatrix) -> np.ndarray:
    """The columns of conversions, except those without which an asset cannot be bought or sold as it is."""
    problem = matrix.problem.expanded
    homeward = {edge for family in kinships(problem) for edge in family.homeward}
    fitting = {(x.source, x.target) for x in problem.conversions if isinstance(x, ModuleChange) and x.fits}
    return np.array(
        [
            column
            for (_, _, *edge, age, _), column in matrix.each("converted")
            if tuple(edge) not in homeward and (age or tuple(edge) not in fitting)
        ],
        dtype=int,
    )


def saving_of(upgrades: np.ndarray, free: Unlimited, deadline: Deadline) -> Upgrading:
    plan, matrix = free.plan, free.matrix
    if not (free.planned[upgrades] > 0.5).any():
        why = ": no upgrade pays" if plan.status == "optimal" else ""
        return Upgrading(plan, 0.0, None, 0.0, f"This plan upgrades nothing{why}.")
    answer = _without(upgrades, free, deadline)
    if answer.point is None:
        if not answer.finished or matrix.caveat:
            raise FurtherSolveError(
                "no plan without upgrading was found" + " in time" * (not answer.finished)
            )
        return Upgrading(None, None, None, None, "Without upgrading, no plan meets your demand and limits.")
    other = matrix.plan_of(answer.point)
    if other.violations:
        raise FurtherSolveError("the plan without upgrading did not pass the audit")
    other.status, saving = "feasible", matrix.objective(answer.point) - matrix.objective(free.planned)
    saving = saving if abs(saving) > SAME * abs(plan.objective) else 0.0
    least = None
    if math.isfinite(answer.bound) and not matrix.caveat:
        least = min(answer.bound + matrix.constant - matrix.objective(free.planned), saving)
    found = Upgrading(other, saving, least, other.whole.total_co2 - plan.whole.total_co2, "")
    return replace(found, sentence=_sentence(found, plan))


def _without(upgrades: np.ndarray, free: Unlimited, deadline: Deadline) -> Answer:
    program = free.program.fixed(upgrades, np.zeros(free.program.columns))
    if free.crowded and free.can_search:
        return searched(program, None, deadline, SEARCH_GAP, crowded=True)
    return free.blocks.near_optimum(program, None, deadline, GAP, free.can_search)


def _sentence(found: Upgrading, plan: FleetPlan) -> str:
    problem, saving, least = plan.problem, found.saving or 0.0, found.least
    currency, proved = problem.currency, found.proved
    parts = [Measure(problem.has_income).beside(-saving, currency)]
    if abs(found.co2_saving or 0.0) >= NO_MONEY:
        parts.append(f"emits {more_or_less(-(found.co2_saving or 0.0), 't')}")
    years = f" over {problem.horizon} years, with the look-ahead" if problem.look_ahead else ""
    text = (
        f"Beside the best plan {'found ' * (not proved)}without upgrading, this plan {joined(parts)}{years}."
    )
    if saving < 0:
        text += " So this plan is not the best possible, and upgrading is not shown to pay."
    elif not proved and least is not None and least > 0:
        text += f" At least {money(math.floor(least), currency)} of that is proved."
    elif not proved:
        text += " That upgrading pays is not proved: a better plan without it may exist."
    if problem.has_modules:
        text += " Without upgrading, only new units get modules."
    return text
