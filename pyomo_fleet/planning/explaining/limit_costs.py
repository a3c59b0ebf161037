"""What each limit that binds costs: the saving from loosening it a little."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.limit_names import UNITS, LimitName
from pyomo_fleet.planning.exact.matrix import FurtherSolveError
from pyomo_fleet.planning.exact.ties import TIE
from pyomo_fleet.planning.explaining.unlimited import Unlimited
from pyomo_fleet.wording import Measure, counted, figure, money, sentence, two_digits

# "A little": a change that a budget meeting might grant.
LOOSENING = 0.05
# Finer than the solvers' usual gap, since a saving is a small difference of two large costs.
GAP = 1e-6


class LimitCost(NamedTuple):
    limit: str
    of: str
    name: str
    loosened_by: str
    saving: float
    least: float
    most: float
    within_noise: bool
    sentence: str


def table(rows: Iterable[LimitCost]) -> pd.DataFrame:
    return pd.DataFrame(sorted(rows, key=lambda row: -row.saving), columns=LimitCost._fields)


def binding(free: Unlimited) -> list[LimitName]:
    """Those that the best plan without limits breaks, and then those that the plan all but uses up."""
    broken, program = free.in_the_way(), free.program
    if program.cost @ (free.planned - free.best) <= TIE * program.typical_cost:
        return []

    def tight(limit: LimitName) -> bool:
        rows = free.matrix.limits[limit]
        use = program.matrix[rows] @ free.planned
        room = np.minimum(program.row_upper[rows] - use, use - program.row_lower[rows])
        return bool((room < _step(limit, free)).any())

    return broken + [limit for limit in free.matrix.limits if limit not in broken and tight(limit)]


def _step(limit: LimitName, free: Unlimited) -> float:
    """A share of the limit's mean amount, but enough for one more asset, since assets come whole."""
    terms = abs(free.program.matrix[free.matrix.limits[limit]])
    limits, funds = free.plan.whole.limits, free.plan.whole.fund
    amounts = limits["amount"][(limits["limit"] == limit.limit) & (limits["of"] == limit.of)]
    if limit.limit == "budget" and (funds["budget"] == limit.of).any():
        amounts = funds["paid_in"][funds["budget"] == limit.of]
    if limit.limit in ("share_rule", "constraint") or amounts.empty:
        size = float((terms @ np.abs(free.planned)).mean()) / (2 if limit.limit == "share_rule" else 1)
    else:
        size = float(amounts.mean())
    if limit.kind.measure != UNITS:
        counted_terms = terms.data[free.program.integer[terms.indices]]
        one = float(np.median(counted_terms)) if len(counted_terms) else 1.0
        scale = 10.0 ** (math.floor(math.log10(one)) - 1)
        return max(two_digits(LOOSENING * size), two_digits(math.ceil(one / scale - 1e-9) * scale))
    return max(round(LOOSENING * size), 1)


def _described(limit: LimitName, step: float, free: Unlimited) -> str:
    problem = free.plan.problem
    if limit.limit == "share_rule":
        once = problem.share_rules[limit.of].window is not None
        return f"{counted(int(step), 'unit')} {'over its window' if once else 'a year'}"
    if limit.limit == "constraint":
        return f"{figure(step)} in each row"
    if limit.kind.measure == UNITS:
        return f"{counted(int(step), 'unit')} a year"
    return f"{money(step, limit.kind.unit(problem.currency))} a year"


def cost_of(limit: LimitName, free: Unlimited, deadline: Deadline) -> LimitCost | None:
    """None if it turns out that the limit does not bind."""
    if not deadline.left:
        raise FurtherSolveError("time ran out")
    plan, matrix, problem = free.plan, free.matrix, free.plan.problem
    rows, step = matrix.limits[limit], _step(limit, free)
    extra = np.zeros(len(free.program.row_upper))
    extra[rows] = step
    if limit.limit == "budget" and (fund := (problem.budgets[limit.of] if limit.of else problem).fund):
        # A fund's rows add up the periods so far, with interest.
        periods = list(map(matrix.period_of, rows))
        extra[rows] *= np.cumsum((1 + fund.interest) ** np.arange(problem.horizon))[periods]
    looser = replace(
        free.program, row_lower=free.program.row_lower - extra, row_upper=free.program.row_upper + extra
    )
    answer = free.blocks.near_optimum(looser, free.planned, deadline, GAP, free.can_search)
    if answer.point is None and not math.isfinite(answer.bound):
        raise FurtherSolveError("time ran out")

    noise, cost = TIE * looser.typical_cost, matrix.objective(free.planned)
    found = cost if answer.point is None else min(matrix.objective(answer.point), cost)
    saving = cost - found if cost - found > noise else 0.0
    least = math.nan if plan.bound is None else min(max(plan.bound - found, 0.0), saving)
    most = math.nan if matrix.caveat else max(cost - matrix.constant - answer.bound, saving)
    nothing = most <= max(noise, GAP * abs(cost)) and not saving
    if nothing and limit not in free.in_the_way():
        return None
    by, within_noise = _described(limit, step, free), not nothing and not least > noise

    def amount(value: float) -> str:
        return money(value, problem.currency)

    save = Measure(problem.has_income).gain
    if nothing:
        result = f"would {save} nothing: it takes more than that, or another limit holds the plan too"
    elif within_noise:
        result = (
            f"{save}s {amount(saving)} in a further solve" if saving else f"{save}s nothing that was found"
        )
        result += ", which is within the solver's noise"
        result += f": the true saving is at most {amount(most)}" if math.isfinite(most) else ""
    else:
        result = f"would {save} {amount(saving)}"
        if not math.isfinite(most):
            result += f" (at least {amount(least)})"
        elif amount(least) != amount(most) and most - least > saving / 100:
            lowest = "perhaps up to" if figure(least) == figure(saving) else f"between {figure(least)} and"
            result += f" ({lowest} {figure(most)})"
    text = sentence(f"loosening {limit} by {by} {result}")
    if saving and answer.point is not None and plan.whole.penalties:
        text += _in_cash(plan, matrix.plan_of(answer.point))
    return LimitCost(*limit, str(limit), by, saving, least, most, within_noise, text)


def _in_cash(plan: FleetPlan, looser: FleetPlan) -> str:
    """What a saving that counts penalties comes to in the years shown."""
    problem = plan.problem
    cash = Measure(problem.has_income).beside(round(looser.cash_cost - plan.cash_cost, 2), problem.currency)
    before, after = (figure(each.backlog["count"].mean()) for each in (plan, looser))
    backlog = f", and has {after} units past their life in an average year, not {before}" * (before != after)
    last = problem.when(problem.periods - 1)
    return f" That counts penalties. In cash, up to {last}, that plan {cash}{backlog}."
