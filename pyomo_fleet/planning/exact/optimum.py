"""The further solves of a fleet's program. Every point that they return has been checked."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fleet.mip import highs
from pyomo_fleet.mip.deadline import Deadline
from pyomo_fleet.mip.program import Program
from pyomo_fleet.mip.task import Answer, Task, Watcher
from pyomo_fleet.solvers.schedule.memory import Memory
from pyomo_fleet.solvers.schedule.outcome import Settings, Stop
from pyomo_fleet.solvers.schedule.parameters import CoreParameters, Parameters
from pyomo_fleet.solvers.schedule.state import SolveState

# HiGHS's tolerances are absolute. At this cost for a typical asset they are far below any tie's weight.
SCALED_COST = 1e5
# A row holds if it is off by no more than HiGHS's tolerance, plus this share of its terms.
ABSOLUTE, RELATIVE = 1e-6, 1e-9
# The rest of the time is for making a relaxation's point whole.
COARSE_SHARE = 0.9
AS_IT_IS, IMPLIED = -1, -2
# Enough for a small fleet's optimum, which takes branch-and-bound seconds where costs come in large steps.
SEARCH_ITERATIONS = 150
RELAXATION_GAP = 1e-7  # what a vertex leaves, once the bound has allowed for rounding


def holds(program: Program, point: np.ndarray) -> bool:
    activity, slack = program.matrix @ point, ABSOLUTE + RELATIVE * (abs(program.matrix) @ np.abs(point))
    rows = (activity >= program.row_lower - slack) & (activity <= program.row_upper + slack)
    slack = ABSOLUTE + RELATIVE * np.abs(point)
    return bool(rows.all() and ((point >= program.lower - slack) & (point <= program.upper + slack)).all())


def minimise(
    program: Program, deadline: Deadline, start: np.ndarray | None = None, gap: float = 0.0
) -> Answer:
    """An answer that is `finished` is optimal if it has a point, and infeasible if not."""
    if deadline.passed:
        return Answer()
    if not program.columns:
        return Answer(np.empty(0), 0.0, True) if holds(program, np.empty(0)) else Answer(None, math.inf, True)
    scale, watcher = SCALED_COST / program.typical_cost, Watcher(lambda _: deadline.stop.is_set())
    try:
        answer = highs.solve(
            Task(replace(program, cost=scale * program.cost), deadline, start, gap, ABSOLUTE, watcher)
        )
    except ValueError:
        return Answer()
    bound = answer.bound / scale
    if answer.point is None:
        return Answer(None, bound, bound == math.inf)
    point = np.where(program.integer, np.rint(answer.point), answer.point)
    return Answer(point, bound, answer.finished) if holds(program, point) else Answer(None, bound)


def searched(
    program: Program, start: np.ndarray | None, deadline: Deadline, gap: float, crowded: bool = False
) -> Answer:
    """A good point and a bound by the search of ste_adam. The point is `start` if it finds nothing.

    No exact solve follows on a `crowded` program, so its search has all the threads, and HiGHS on its cores.
    """
    # Imported here, since they load the compiled kernels.
    from pyomo_fleet.solvers import pipeline
    from pyomo_fleet.solvers.exact.solver import ExactSolver
    from pyomo_fleet.solvers.interface.options import default_threads

    program = _without_zeros(program)
    settings = Settings(iterations=SEARCH_ITERATIONS, skip=frozenset({"descend"}))
    exact = ExactSolver(highs.NAME, named=False) if crowded else None
    if crowded:
        parameters = Parameters(cores=CoreParameters(brief=True))
        settings = replace(settings, iterations=None, threads=default_threads(), parameters=parameters)
    state = SolveState(program, deadline.share(1.0), relative_gap=gap)
    outcome = pipeline.run(state, settings, start, exact)
    point = outcome.point if outcome.point is not None and holds(program, outcome.point) else start
    return Answer(point, outcome.bound, outcome.bound == math.inf)


def relaxation(program: Program, deadline: Deadline, memory: Memory | None) -> Answer:
    """The optimum without integrality, by ste_adam from `memory`. An empty answer proves nothing."""
    from pyomo_fleet.solvers import pipeline

    program = _without_zeros(program.relaxed())
    state = SolveState(program, deadline.share(1.0), relative_gap=RELAXATION_GAP)
    outcome = pipeline.run(state, Settings(skip=frozenset({"descend", "search"})), memory=memory)
    if outcome.stop is not Stop.GAP or outcome.point is None or not holds(program, outcome.point):
        return Answer()
    return Answer(outcome.point, outcome.bound, True)


def _without_zeros(program: Program) -> Program:
    matrix = program.matrix.copy()
    matrix.eliminate_zeros()
    return replace(program, matrix=matrix)


def whole(program: Program, point: np.ndarray | None) -> np.ndarray | None:
    """A point of a relaxation, if it is one of the program too."""
    if point is None or np.abs(point - np.rint(point))[program.integer].max(initial=0) > ABSOLUTE:
        return None
    rounded = np.where(program.integer, np.rint(point), point)
    return rounded if holds(program, rounded) else None


def optimum(
    program: Program,
    totals: np.ndarray,
    deadline: Deadline,
    start: np.ndarray | None = None,
    gap: float = 0.0,
) -> Answer:
    """Tries two relaxations first, since a fleet is nearly a network and they often come out whole.

    In the second, a column has to be whole only if `totals` says `AS_IT_IS`. Of those with the same
    other number there, the sum has to be, unless that is `IMPLIED`. Branching on sums is far quicker.
    """
    answer = minimise(program.relaxed(), deadline)
    point, bound = whole(program, answer.point), answer.bound
    if answer.point is None or point is not None:
        return answer._replace(point=point)
    summed, kept = np.flatnonzero(totals >= 0), program.integer & (totals == AS_IT_IS)
    _, row = np.unique(totals[summed], return_inverse=True)
    count = row.max(initial=-1) + 1
    sums = sparse.csr_array((np.ones(len(summed)), (row, summed)), shape=(count, program.columns))
    coarse = replace(program, integer=kept).with_columns(count, integer=True)
    coarse = coarse.with_rows(sparse.hstack([sums, -sparse.eye_array(count)]), 0.0, 0.0)
    first = None if start is None else np.append(start, sums @ start)
    answer = minimise(coarse, deadline.share(COARSE_SHARE), first, gap)
    bound = max(bound, answer.bound)
    if answer.point is None:
        return Answer(None, bound, answer.finished)
    if (point := whole(program, answer.point[: program.columns])) is not None:
        return Answer(point, bound, answer.finished)
    point = minimise(program.fixed(np.flatnonzero(kept), answer.point), deadline, gap=gap).point
    answer = minimise(program, deadline, start if point is None else point, gap)
    return Answer(point if answer.point is None else answer.point, max(bound, answer.bound), answer.finished)
