"""Steady advice: of the cheapest plans, the one that spends latest and keeps the youngest units."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint, Var

from pyomo_fleet.components import own, own_name
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.plan import FleetPlan
from pyomo_fleet.plan.limit_names import LIMITS
from pyomo_fleet.planning.exact.blocks import SMALL_COLUMNS, Blocks
from pyomo_fleet.planning.exact.matrix import FleetMatrix, FurtherSolveError
from pyomo_fleet.planning.exact.optimum import minimise, optimum
from pyomo_fleet.problem.variables import SPENDING

# Spending in the first period rather than after the last weighs this share of a typical price: a few
# cents. That is far above the solver's tolerance, and below any difference that a planner would mind.
TIE = 1e-6
# Costs that differ by no more than this share are the same, but for the weights of ties.
SAME = 1e-7
# Beyond this many columns, solving every block again would add much to the run.
MOST_COLUMNS = 100_000
#: The limits that join all sites and classes.
SHARED_LIMITS = frozenset(rule for rule, kind in LIMITS.items() if not kind.named)


class Settled(NamedTuple):
    """`proved` says that the point is the one that the rule picks. `bound` is one on the true objective."""

    point: np.ndarray
    proved: bool
    bound: float


def tie_weights(matrix: FleetMatrix) -> np.ndarray:
    """Small costs that put spending off and, below that, sell the oldest first."""
    periods, weights = matrix.problem.horizon, np.zeros(matrix.program.columns)
    worth = ((1 + matrix.problem.discount_rate) ** -np.arange(periods + 1.0)).tolist()
    for name in SPENDING:
        for key, column in matrix.each(name):
            weights[column] = worth[key[-1]] * (periods + 1 - key[-1])
    # Waiting a period adds an old unit's age, and must still be preferred.
    oldest = max((key[-2] for key, _ in matrix.each("in_service")), default=0)
    for key, column in matrix.each("in_service"):
        weights[column] = worth[key[-1]] * key[-2] / (2 * oldest + 1)
    return weights * TIE * matrix.program.typical_cost / (periods + 1)


def settle(matrix: FleetMatrix, deadline: Deadline, with_bound: bool) -> Settled | None:
    """No earlier plan is used, so the answer follows from the problem alone. None if it is too large."""
    program, weights = matrix.program, tie_weights(matrix)
    blocks = Blocks(program, np.zeros_like(matrix.limit_rows), matrix.totals)
    if np.bincount(blocks.of).max(initial=0) > SMALL_COLUMNS:
        return None
    point, proved, bound = np.zeros(program.columns), True, matrix.constant
    for block in range(blocks.count):
        columns = blocks.columns(block)
        answer = blocks.best_alone(block, deadline, program.cost[columns] + weights[columns])
        if answer.point is None:
            return None
        point[columns], proved = answer.point, proved and answer.finished
        bound += answer.bound if with_bound else -math.inf
        if with_bound:
            # A cheaper point has no more weight than the relaxation can give one.
            alone = blocks.alone(block).relaxed()
            cheaper = alone.with_rows(
                alone.cost[None], -math.inf, alone.cost @ answer.point + TIE * alone.typical_cost
            )
            heaviest = replace(cheaper, cost=-weights[columns], typical_cost=TIE * alone.typical_cost)
            lightest = minimise(heaviest, deadline)
            bound += -math.inf if lightest.point is None else lightest.bound
    return Settled(point, proved, bound)


def within_reach(model: Any) -> bool:
    """A quick look, before the model is compiled: whether it is small, or falls into small blocks."""
    problem = own(model).origin.problem
    columns = sum(len(each) for each in model.component_objects(Var))
    if columns <= SMALL_COLUMNS or columns > min(MOST_COLUMNS, SMALL_COLUMNS * len(problem.groups)):
        return columns <= SMALL_COLUMNS
    return not any(
        own_name(rows) in SHARED_LIMITS and len(rows) for rows in model.component_objects(Constraint)
    )


def fewer_changes(matrix: FleetMatrix, plan: FleetPlan, deadline: Deadline) -> np.ndarray | None:
    """Solves each block in which advice changes exactly, within what the others leave of the limits.

    A solver's gap on a large fleet is many times what one change has to save.
    """
    try:
        point = matrix.point_of(plan, deadline)
    except FurtherSolveError:
        return None
    blocks = Blocks(matrix.program, matrix.limit_rows, matrix.totals)
    changing = sorted({blocks.of[column] for _, column in matrix.each("advice_changed") if point[column]})
    for done, block in enumerate(changing):
        columns, program = blocks.amid(block, blocks.linking, point, blocks.use(point))
        share = deadline.share((len(changing) - done) ** -0.5)  # most blocks need far less than their share
        found = optimum(program, matrix.totals[columns], share, point[columns]).point
        if (
            found is not None
            and program.cost @ found < program.cost @ point[columns] - TIE * program.typical_cost
        ):
            point[columns] = found
    return point
