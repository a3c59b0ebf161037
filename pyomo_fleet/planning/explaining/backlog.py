"""The least level budget with which, from some year on, no unit serves past its life."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Program
from pyomo_fleet.plan.fates import Cohort
from pyomo_fleet.plan.limit_names import LimitName
from pyomo_fleet.planning.exact.matrix import FurtherSolveError
from pyomo_fleet.planning.exact.optimum import holds, minimise
from pyomo_fleet.planning.explaining.unlimited import Unlimited
from pyomo_fleet.problem import FleetProblem
from pyomo_fleet.wording import joined, money_rounded

# A budget is asked for in round figures.
GAP = 0.01


class Clearing(NamedTuple):
    """`budget` is infinite if none was found, and so is `least` if there is none. `obstacle` says why."""

    period: int
    budget: float
    least: float
    obstacle: str = ""


def _overdue(free: Unlimited) -> Iterator[tuple[tuple, int]]:
    types = free.plan.problem.expanded.types
    return ((key, column) for key, column in free.matrix.each("in_service") if key[3] >= types[key[2]].life)


def target_periods(free: Unlimited) -> list[int]:
    """The last period shown, the first and the middle one. None without a backlog that may serve on."""
    problem, columns = free.plan.problem, [column for _, column in _overdue(free)]
    if not (columns and (problem.overdue or free.planned[columns].any())):
        return []
    return list(dict.fromkeys((problem.periods - 1, 0, (problem.periods - 1) // 2)))


def _cleared(period: int, free: Unlimited, limits: Collection[LimitName], hire_more: bool) -> Program:
    """The plans that keep these limits and have no backlog from the period on, with a zero objective."""
    matrix, problem = free.matrix, free.plan.problem
    pinned = Counter[tuple]()
    for held in problem.starting_fleet:
        for kept in range(period, min(held.kept_periods, problem.horizon)):
            pinned[Cohort.of(problem, held).key(kept)] += held.count
    upper = free.program.upper.copy()
    for key, column in _overdue(free):
        if key[-1] >= period:
            upper[column] = min(upper[column], pinned[key])
    if not hire_more:
        hired = [column for name in ("leased", "rented") for _, column in matrix.each(name)]
        upper[hired] = free.planned[hired]
    holding = np.ones(len(free.program.row_upper), dtype=bool)
    for limit, rows in matrix.limits.items():
        holding[rows] = limit in limits
    return replace(free.program, upper=upper, cost=np.zeros(len(upper))).select(np.flatnonzero(holding))


def budget_for(period: int, free: Unlimited, deadline: Deadline) -> Clearing:
    """Budgets are dropped, and other limits hold. No more is leased or rented than in the plan."""
    matrix, limits = free.matrix, [limit for limit in free.matrix.limits if limit.limit != "budget"]
    program, (terms, constants) = _cleared(period, free, limits, hire_more=False), matrix.capital
    # In units of a typical price, so that the rows and the objective are of ordinary size.
    rows = sparse.hstack([terms / program.typical_cost, -np.ones((len(constants), 1))])
    program = program.with_columns(1, program.typical_cost).with_rows(
        rows, -np.inf, -constants / program.typical_cost
    )
    # The plan itself may clear it, and no greater budget should then be named.
    start = np.append(free.planned, max((terms @ free.planned + constants).max(), 0) / program.typical_cost)
    is_clear = holds(program, start)
    answer = free.blocks.near_optimum(program, start if is_clear else None, deadline, GAP, free.can_search)
    if is_clear and (answer.point is None or answer.point[-1] > start[-1]):
        answer = answer._replace(point=start)
    if answer.point is None and answer.bound == -math.inf:
        raise FurtherSolveError("time ran out")
    budget = math.inf if answer.point is None else max((terms @ answer.point[:-1] + constants).max(), 0.0)
    least = 0.0 if matrix.caveat else min(max(answer.bound, 0.0), budget)
    return Clearing(
        period, budget, least, _obstacle(period, free, limits, deadline) if least == math.inf else ""
    )


def _obstacle(period: int, free: Unlimited, limits: list[LimitName], deadline: Deadline) -> str:
    """What stands in the way, if no budget clears the backlog. Each cause that is named has been proved."""

    def possible(kept: Collection[LimitName]) -> bool | None:
        answer = minimise(_cleared(period, free, kept, hire_more=True), deadline)
        return answer.point is not None or (False if answer.finished else None)

    if (with_hire := possible(limits)) is None:
        return " with no more leased or rented than in this plan, and your other limits kept"
    if with_hire:
        kinds = [word for word in ("leased", "rented") if any(free.matrix.each(word))]
        return f" unless more is {' or '.join(kinds)} than in this plan"
    if not limits or possible(()) is False:
        return ": the overdue units cannot be replaced by then, given what is on offer and its lead times"
    for limit in list(limits):
        if len(limits) > 1 and possible(others := [each for each in limits if each != limit]) is False:
            limits = others
    return f": {joined(limits)} {'does' if len(limits) == 1 else 'together do'} not allow it"


def table(found: Iterable[Clearing], problem: FleetProblem) -> pd.DataFrame:
    rows, budget = [], math.inf
    for period, own, least, obstacle in sorted(found):
        if (1 - 2 * GAP) * budget <= least <= own < math.inf:
            continue
        budget = min(budget, own)  # what clears it sooner also does so by then
        when, amount = problem.when(period), partial(money_rounded, currency=problem.currency)
        if least == math.inf:
            text = f"No budget clears the backlog by {when}{obstacle}."
        elif budget == math.inf:
            floor = amount(least, up=False)
            text = f"Clearing the backlog by {when} takes at least {floor} a year. No such plan was found."
        else:
            enough = amount(budget, up=True)
            text = f"A budget of {enough} a year clears the backlog by {when} and keeps it clear."
            if least < (1 - 2 * GAP) * budget:
                text += f" Less may do, but not less than {amount(least, up=False)}."
        rows.append((problem.first_year + period, budget, least, text))
    return pd.DataFrame(rows, columns=["year", "budget", "least", "sentence"]).replace(math.inf, math.nan)
